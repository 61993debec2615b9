"""Ray's workers: as many as the cluster holds, and replaced when they die or hang."""

from __future__ import annotations

import heapq
import time
from collections import Counter, deque
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from itertools import chain
from queue import SimpleQueue
from threading import Event
from typing import Any, NamedTuple

import ray

from raysis._core.errors import SetupError
from raysis._core.rounds import Outcome, Run
from raysis._engine.ray.last_words import Ends, fetch, words_in
from raysis._engine.ray.sizing import Sizing
from raysis._engine.ray.worker_factory import WorkerFactory
from raysis._engine.workers import MOST_NAMED, Place, Returned, Running

_MOST_FAILED_STARTS = 5
_REVIEW_SECONDS = 0.5
_IDLE_SECONDS = 300.0  # then a worker is let go, so that an autoscaler can give its node back
_TIMEOUT_GRACE_SECONDS = 0.5  # a chunk's last run may start this late
_INQUEST_SECONDS = 30.0
_FIRST_HEARING_SECONDS = 2.0
_ASIDE_SECONDS = 600.0  # then a fresh worker may try again there


@dataclass(eq=False)
class _Worker:
    actor: Any
    place: Place | None = None
    """Known once it is up."""
    transcript: str = ""
    aside: bool = False
    """It then keeps its slot, so that Ray starts no other worker in it."""
    has_succeeded: bool = False
    since: float = 0.0
    """When it last answered, or was given work while idle."""
    chunks: deque[Sequence[Run]] = field(default_factory=deque)
    words: Future[Ends] | None = None
    heard_at: float = 0.0
    """The age of its chunk when those were asked for."""


class _Inquest(NamedTuple):
    """A chunk that was lost, until its worker's last words have come."""

    lost: Returned
    words: Future[Ends]
    deadline: float


class RayWorkers:
    """Every call costs the same however many workers there are, but for a review twice a second."""

    now = staticmethod(time.monotonic)

    def __init__(self, factory: WorkerFactory) -> None:
        self.activity = Event()
        self._factory, self._timeout = factory, factory.timeout
        self._workers: dict[_Worker, None] = {}  # the newest last
        self._sizing = Sizing(factory.room)
        self._inquests: list[_Inquest] = []
        self._longest_chunk = 0.0
        self._serving: dict[Place, _Worker] = {}
        self._per_node: Counter[str] = Counter()
        self._replaced_on: set[str] = set()
        self._barred_until: dict[str, float] = {}
        self._unsent: list[Returned] = []
        self._by_load: list[dict[_Worker, None]] = [{}, {}]  # idle, and with one chunk
        self._answers: SimpleQueue[tuple[_Worker, Future[Any]]] = SimpleQueue()
        self._failed_starts = 0
        self._last_loss = self._next_review = 0.0
        self._resize(waiting=factory.room()[0])

    @property
    def size(self) -> int:
        return len(self._serving)

    @property
    def starting(self) -> bool:
        return any(worker.place is None for worker in self._workers)

    def submit(self, runs: Sequence[Run], queue_ahead: bool, avoid: Collection[Place] = ()) -> bool:
        idle, busy = self._by_load
        while idle and (worker := next(iter(idle))).since < self._last_loss:
            # It may have been on the same node, and would cost an innocent run an attempt.
            self._send(worker, [])
        free: Iterator[_Worker] = chain(idle, busy if queue_ahead else ())
        if avoid and (idle or queue_ahead):
            nodes = {place.node for place in avoid}
            if sum(self._per_node[node] for node in nodes) < self.size:
                free = (each for each in free if each.place and each.place.node not in nodes)
            elif len(self._serving.keys() & avoid) < self.size:
                free = (each for each in free if each.place not in avoid)
        if chosen := next(free, None):
            self._send(chosen, runs)
        return chosen is not None

    def submit_to(self, place: Place, run: Run) -> bool:
        if worker := self._serving.get(place):
            self._send(worker, [run])
        return worker is not None

    def set_aside(self, place: Place) -> bool:
        """A process that has gone bad is replaced. Where a fresh one fails too, it is the node."""
        if not place.process:
            self._barred_until[place.node] = time.monotonic() + _ASIDE_SECONDS
            for each in [each for each in self._serving if each.node == place.node]:
                self._park(self._serving[each])
            return self._factory.has_node(place.node)
        if (worker := self._serving.get(place)) is None:
            return False
        if worker.has_succeeded or place.node not in self._replaced_on:
            self._replaced_on.add(place.node)
            self._unsent += self._dismiss(worker)
            self._resize(waiting=1)
        else:
            self._park(worker)
        return True

    def collect(self, waiting: int) -> list[Returned]:
        returned, self._unsent = self._unsent, []
        while not self._answers.empty():
            worker, call = self._answers.get()
            if worker in self._workers:
                returned += self._heard(worker, call)
        if time.monotonic() >= self._next_review:
            self._next_review = time.monotonic() + _REVIEW_SECONDS
            returned += self._end_hung()
            self._resize(waiting)
        return returned + self._close_inquests()

    def longest(self) -> list[Running]:
        busy = (
            each
            for each in self._workers
            if each.chunks and each.chunks[0] and each.chunks[0][0].id >= 0
        )
        oldest = heapq.nsmallest(MOST_NAMED, busy, key=lambda each: each.since)
        return [running for worker in oldest if (running := self._running(worker))]

    def _running(self, worker: _Worker) -> Running | None:
        """A slow worker's transcript says which run of its chunk it is on, and what that prints."""
        assert worker.place
        age, chunk = time.monotonic() - worker.since, worker.chunks[0]
        words = words_in(worker.words)
        usual = self._longest_chunk if len(chunk) == 1 else 0.0  # several runs make a short chunk
        is_due = age > max(2 * usual, 2 * worker.heard_at, _FIRST_HEARING_SECONDS)
        if is_due and (worker.words is None or worker.words.done()):
            worker.words, worker.heard_at = fetch(worker.place.node, worker.transcript), age
            words = words_in(worker.words) or words
        if words and (run := next((each for each in chunk if each.id == words.run_id), None)):
            return Running(run, worker.place, age, words.text)
        return Running(chunk[0], worker.place, age) if len(chunk) == 1 else None

    def _close_inquests(self) -> list[Returned]:
        closed, inquests, self._inquests = [], self._inquests, []
        for inquest in inquests:
            if not inquest.words.done() and time.monotonic() < inquest.deadline:
                self._inquests.append(inquest)
                continue
            words, ids = words_in(inquest.words), [run.id for run in inquest.lost.runs]
            closed.append(
                inquest.lost._replace(last_words=words if words and words.run_id in ids else None)
            )
        return closed

    def _send(self, worker: _Worker, runs: Sequence[Run]) -> None:
        worker.since = worker.since if worker.chunks else time.monotonic()
        worker.chunks.append(runs)
        self._file(worker)
        self._listen(worker, worker.actor.run_chunk.remote(runs))

    def _listen(self, worker: _Worker, call: Any) -> None:
        def answered(future: Future[Any]) -> None:
            self._answers.put((worker, future))
            self.activity.set()

        call.future().add_done_callback(answered)

    def _heard(self, worker: _Worker, call: Future[Any]) -> list[Returned]:
        error = call.exception()
        if error is not None and not worker.place:
            self._failed_starts += 1
            if isinstance(error, SetupError):
                raise getattr(error, "cause", error)
            if self._failed_starts > _MOST_FAILED_STARTS + self._sizing.room and not self.size:
                raise SetupError("Ray's workers keep dying while they load the simulator")
        if error is not None:
            self._last_loss = time.monotonic()
            return self._dismiss(worker, f"the worker process died ({type(error).__name__})")
        if worker.place:
            self._longest_chunk = max(self._longest_chunk, time.monotonic() - worker.since)
        worker.since, worker.words, worker.heard_at = time.monotonic(), None, 0.0
        self._failed_starts = 0
        returned = [self._match(worker, worker.place, call.result())] if worker.place else []
        if not worker.place:
            place, worker.transcript = call.result()
            worker.place = place
            self._serving[place] = worker
            self._per_node[place.node] += 1
            if worker.since < self._barred_until.get(place.node, 0):
                self._park(worker)
        self._file(worker)
        return returned

    def _match(self, worker: _Worker, place: Place, outcomes: list[Outcome]) -> Returned:
        """Answers need not arrive in the order that their chunks were sent."""
        first = outcomes[0].id if outcomes else None
        chunk = next(c for c in worker.chunks if (c[0].id if c else None) == first)
        worker.chunks.remove(chunk)
        self._sizing.note(outcomes)
        worker.has_succeeded |= any(not outcome.cause for outcome in outcomes)
        return Returned(place, chunk, outcomes)

    def _file(self, worker: _Worker) -> None:
        """One that is only being asked whether it lives takes nothing more."""
        takes_runs = worker.place in self._serving and all(worker.chunks)
        for load, workers in enumerate(self._by_load):
            workers.pop(worker, None)
            if len(worker.chunks) == load and takes_runs:
                workers[worker] = None

    def _park(self, worker: _Worker) -> None:
        if worker.place and self._serving.pop(worker.place, None):
            self._per_node[worker.place.node] -= 1
        worker.aside = True
        self._file(worker)

    def _dismiss(self, worker: _Worker, cause: str = "", *, hung: bool = False) -> list[Returned]:
        """Only the chunk that it was running takes the blame."""
        ray.kill(worker.actor)
        del self._workers[worker]
        self._park(worker)
        self._next_review = 0.0
        if not (worker.place and worker.chunks):
            return []
        running, *queued = worker.chunks
        if running and cause:
            words = fetch(worker.place.node, worker.transcript)
            words.add_done_callback(lambda _: self.activity.set())
            lost = Returned(worker.place, running, [], cause, hung)
            self._inquests.append(_Inquest(lost, words, time.monotonic() + _INQUEST_SECONDS))
        elif running:
            queued = [running, *queued]
        return [Returned(worker.place, chunk, []) for chunk in queued]

    def _end_hung(self) -> list[Returned]:
        if self._timeout is None:
            return []
        started_by = time.monotonic() - self._timeout - _TIMEOUT_GRACE_SECONDS
        hung = [worker for worker in self._workers if worker.chunks and worker.since < started_by]
        cause = f"it did not finish within the timeout of {self._timeout:g} s"
        return [each for worker in hung for each in self._dismiss(worker, cause, hung=True)]

    def _resize(self, waiting: int) -> None:
        aside = [worker for worker in self._workers if worker.aside]
        for worker in aside:
            if not worker.chunks and worker.since < time.monotonic() - _ASIDE_SECONDS:
                self._dismiss(worker)
        taken = self.size - len(self._by_load[0]) + len(aside)
        waiting = waiting or int(not self.size)
        wanted, kept = self._sizing.wanted(taken, waiting, time.monotonic())
        for _ in range(wanted - len(self._workers)):
            actor, loaded = self._factory.start()
            self._workers[worker := _Worker(actor)] = None
            self._listen(worker, loaded)
        pending = [worker for worker in reversed(self._workers) if worker.place is None]
        for worker in pending[: max(len(self._workers) - kept, 0)]:
            self._dismiss(worker)
        if not waiting:
            idle_by = time.monotonic() - _IDLE_SECONDS
            for worker in [each for each in self._by_load[0] if each.since < idle_by]:
                self._dismiss(worker)
