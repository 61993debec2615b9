"""Ray's workers: as many as the cluster holds, and replaced when they die or hang."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from queue import SimpleQueue
from threading import Event
from typing import Any

import ray

from raysis._core.errors import SetupError
from raysis._core.rounds import Run
from raysis._engine.dispatcher import Returned
from raysis._engine.ray.worker_factory import WorkerFactory

_MOST_FAILED_STARTS = 5
_REVIEW_SECONDS = 0.5
_IDLE_SECONDS = 300.0  # then a worker is let go, so that an autoscaler can give its node back
_TIMEOUT_GRACE_SECONDS = 0.5  # a chunk's last run may start this late


@dataclass(eq=False)
class _Worker:
    actor: Any
    up: bool = False
    since: float = 0.0
    """When it last answered, or was given work while idle."""
    chunks: deque[Sequence[Run]] = field(default_factory=deque)


class RayWorkers:
    """Every call costs the same however many workers there are, but for a review twice a second."""

    def __init__(self, factory: WorkerFactory) -> None:
        self.activity = Event()
        self.size = 0
        self._factory, self._timeout = factory, factory.timeout
        self._workers: set[_Worker] = set()
        self._by_load: list[dict[_Worker, None]] = [{}, {}]  # idle, and with one chunk
        self._answers: SimpleQueue[tuple[_Worker, Future[Any]]] = SimpleQueue()
        self._failed_starts = 0
        self._last_loss = self._next_review = 0.0
        self._resize(waiting=10**9)

    def submit(self, runs: Sequence[Run], queue_ahead: bool) -> bool:
        idle, busy = self._by_load
        while idle and (worker := next(iter(idle))).since < self._last_loss:
            # It may have been on the same node, and would cost an innocent run an attempt.
            del idle[worker]
            worker.chunks.append([])
            self._listen(worker, worker.actor.run_chunk.remote([]))
        source = idle or (busy if queue_ahead else {})
        if not source:
            return False
        worker = next(iter(source))
        worker.since = worker.since if worker.chunks else time.monotonic()
        worker.chunks.append(runs)
        self._file(worker)
        self._listen(worker, worker.actor.run_chunk.remote(runs))
        return True

    def collect(self, waiting: int) -> list[Returned]:
        returned = []
        while not self._answers.empty():
            worker, call = self._answers.get()
            if worker in self._workers:
                returned += self._heard(worker, call)
        if time.monotonic() >= self._next_review:
            self._next_review = time.monotonic() + _REVIEW_SECONDS
            returned += self._end_hung()
            self._resize(waiting)
        return returned

    def _listen(self, worker: _Worker, call: Any) -> None:
        def answered(future: Future[Any]) -> None:
            self._answers.put((worker, future))
            self.activity.set()

        call.future().add_done_callback(answered)

    def _heard(self, worker: _Worker, call: Future[Any]) -> list[Returned]:
        error = call.exception()
        if error is not None and not worker.up:
            self._failed_starts += 1
            if isinstance(error, SetupError):
                raise getattr(error, "cause", error)
            if self._failed_starts > _MOST_FAILED_STARTS + len(self._workers) and not self.size:
                raise SetupError("Ray's workers keep dying while they load the simulator")
        if error is not None:
            self._last_loss = time.monotonic()
            return self._dismiss(worker, f"the worker process died ({type(error).__name__})")
        returned = [self._match(worker, call.result())] if worker.up else []
        self.size += not worker.up
        worker.up, worker.since, self._failed_starts = True, time.monotonic(), 0
        self._file(worker)
        return returned

    def _match(self, worker: _Worker, outcomes: list[Any]) -> Returned:
        """Answers need not arrive in the order that their chunks were sent."""
        first = outcomes[0].id if outcomes else None
        chunk = next(c for c in worker.chunks if (c[0].id if c else None) == first)
        worker.chunks.remove(chunk)
        return Returned(chunk, outcomes)

    def _file(self, worker: _Worker) -> None:
        for load, workers in enumerate(self._by_load):
            workers.pop(worker, None)
            if len(worker.chunks) == load and worker in self._workers:
                workers[worker] = None

    def _dismiss(self, worker: _Worker, cause: str = "", *, hung: bool = False) -> list[Returned]:
        """Only the chunk that it was running takes the blame."""
        ray.kill(worker.actor)
        self._workers.remove(worker)
        self._file(worker)
        self.size -= worker.up
        self._next_review = 0.0
        running, *queued = [*worker.chunks] or [[]]
        blamed = [Returned(running, [], cause, hung)] if running else []
        return blamed + [Returned(chunk, []) for chunk in queued]

    def _end_hung(self) -> list[Returned]:
        if self._timeout is None:
            return []
        started_by = time.monotonic() - self._timeout - _TIMEOUT_GRACE_SECONDS
        hung = [worker for worker in self._workers if worker.chunks and worker.since < started_by]
        cause = f"it did not finish within the timeout of {self._timeout:g} s"
        return [each for worker in hung for each in self._dismiss(worker, cause, hung=True)]

    def _resize(self, waiting: int) -> None:
        if waiting:
            busy = self.size - len(self._by_load[0])
            for _ in range(min(self._factory.wanted(), busy + waiting) - len(self._workers)):
                actor, loaded = self._factory.start()
                self._workers.add(worker := _Worker(actor))
                self._listen(worker, loaded)
        else:
            idle_by = time.monotonic() - _IDLE_SECONDS
            for worker in [each for each in self._by_load[0] if each.since < idle_by]:
                self._dismiss(worker)
