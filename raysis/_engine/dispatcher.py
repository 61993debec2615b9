"""Keeping the workers fed: chunk sizes, retries and workers that die."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from raysis._core.rounds import Outcome, Run
from raysis._engine.transcripts import joined
from raysis._engine.vetting import Vetting
from raysis._engine.workers import Place, Returned, Workers

_CHUNK_SECONDS = 0.05  # long beside the cost of an actor call, short beside a user's patience
_QUEUE_AHEAD_BELOW_SECONDS = 0.2  # with longer runs, waiting behind a slow one costs more
_LOST_WORKER_ALLOWANCE = 2  # a lost node is not the run's fault, so it earns more attempts
_MOST_PASSED_OVER = 16  # retries that are waiting for another worker, in one feeding


@dataclass
class _Attempts:
    """Those of one run that did not succeed."""

    failed_at: list[Place] = field(default_factory=list)
    """Where each failure that still counts was."""
    losses: int = 0
    places: list[Place] = field(default_factory=list)
    cause: str = ""
    log: str = ""
    ended_a_worker: bool = False

    @property
    def failures(self) -> int:
        return len(self.failed_at)

    @property
    def may_be_local(self) -> bool:
        """Whether its failures were all in one worker, or on one of several nodes that it tried."""
        nodes = {place.node for place in self.failed_at}
        tried_others = any(place.node not in nodes for place in self.places)
        return len(set(self.failed_at)) == 1 or (len(nodes) == 1 and tried_others)


class Dispatcher:
    """`proof` is a run that has succeeded, if one has."""

    def __init__(
        self, workers: Workers, retries: int, batch: int | None, proof: Run | None
    ) -> None:
        self._workers = workers
        self._retries = retries
        self._batch = batch
        self._vetting = Vetting(workers, proof)
        self._waiting: deque[Run] = deque()
        self._singly: deque[Run] = deque()  # to go elsewhere, and so that a crash has one culprit
        self._attempts: dict[int, _Attempts] = {}
        self._sent = 0
        self._sent_at = math.inf
        self._in_flight: dict[int, int] = {}  # each chunk's number, by its first run
        self._seconds_per_run: float | None = None

    @property
    def stopped(self) -> str | None:
        return self._vetting.stopped

    @property
    def load(self) -> int:
        """The runs that wait, and one for each worker that may be busy, however long its chunk."""
        busy = min(len(self._in_flight), self._workers.size)
        return len(self._waiting) + len(self._singly) + busy

    @property
    def youngest_seconds(self) -> float:
        """The time since the latest run was sent to a worker, or 0 while one still waits."""
        if self._waiting or self._singly:
            return 0.0
        return max(self._workers.now() - self._sent_at, 0.0)

    def add(self, runs: Iterable[Run]) -> None:
        self._waiting.extend(runs)

    def feed(self) -> None:
        latest = next(reversed(self._in_flight.values()), 0)
        for trial in self._vetting.review(idle=not self._waiting, latest_sent=latest):
            self._note_sent([trial])
        if self._vetting.booked or self._vetting.again:
            self._workers.activity.set()
        passed_over: list[Run] = []
        while self._singly and len(passed_over) < _MOST_PASSED_OVER:
            run = self._singly.popleft()
            before = self._attempts.get(run.id, _Attempts())
            ahead = self._chunks_are_short and bool(before.failures) and not before.losses
            if self._workers.submit([run], ahead, before.places):
                self._note_sent([run])
            else:
                passed_over.append(run)
        self._singly.extendleft(reversed(passed_over))
        while self._waiting:
            chunk = [self._waiting.popleft() for _ in range(self._chunk_size())]
            if not self._workers.submit(chunk, self._chunks_are_short and not self._singly):
                self._waiting.extendleft(reversed(chunk))
                return
            self._note_sent(chunk)

    def collect(self, to_come: int = 0) -> list[Outcome]:
        """The runs that have ended for good since the last call.

        `to_come` are those that would be planned at once for more workers.
        """
        final, vetting = [], self._vetting
        for returned in self._workers.collect(len(self._waiting) + len(self._singly) + to_come):
            sent = self._in_flight.pop(returned.runs[0].id, 0) if returned.runs else 0
            if vetting.is_trial(returned):
                vetting.tried(returned, sent)
            elif returned.lost:
                self._after_loss(returned)
            else:
                final += self._after_return(returned, sent)
        for run_id in vetting.cleared:
            if before := self._attempts.get(run_id):
                del before.failed_at[:1]
        for run in vetting.again:
            self._attempts[run.id] = replace(
                self._attempts.get(run.id, _Attempts()), failed_at=[], losses=0, places=[]
            )
        self._waiting.extendleft(reversed(vetting.again))
        for outcome in vetting.booked:
            self._attempts.pop(outcome.id, None)
        final += vetting.booked
        vetting.cleared, vetting.again, vetting.booked = [], [], []
        return final

    def take_notices(self) -> list[str]:
        """The places that have been set aside since the last call."""
        notices, self._vetting.notices = self._vetting.notices, []
        return notices

    def _note_sent(self, chunk: Sequence[Run]) -> None:
        self._sent, self._sent_at = self._sent + 1, self._workers.now()
        self._in_flight[chunk[0].id] = self._sent

    @property
    def _chunks_are_short(self) -> bool:
        seconds = self._seconds_per_run
        return seconds is not None and seconds * (self._batch or 1) < _QUEUE_AHEAD_BELOW_SECONDS

    def _chunk_size(self) -> int:
        fair_share = -(-len(self._waiting) // max(self._workers.size, 1))
        affordable = int(_CHUNK_SECONDS / self._seconds_per_run) if self._seconds_per_run else 1
        return max(1, min(self._batch or affordable, fair_share))

    def _after_return(self, returned: Returned, sent: int) -> list[Outcome]:
        place, runs, outcomes, *_ = returned
        if self._vetting.is_aside(place):
            outcomes = []
        self._waiting.extendleft(reversed(runs[len(outcomes) :]))
        final, again = [], []
        for run, outcome in zip(runs, outcomes, strict=False):
            if outcome.cause and not outcome.misnamed:
                again += self._after_failure(place, run, outcome)
                continue
            if not outcome.cause:
                self._vetting.succeeded(place, run, sent)
            if before := self._attempts.pop(run.id, None):
                self._vetting.succeeded_after(place, before.places, before.cause)
                attempts, log = 1 + before.failures + before.losses, joined(before.log, outcome.log)
                outcome = outcome._replace(attempts=attempts, log=log)
            final.append(outcome)
        if final:  # a failure is often instant, and would make chunks far too long
            seconds = max(sum(outcome.seconds for outcome in final) / len(final), 1e-6)
            self._seconds_per_run = 0.8 * (self._seconds_per_run or seconds) + 0.2 * seconds
        (self._singly if self._workers.size > 1 else self._waiting).extendleft(reversed(again))
        return final

    def _after_failure(self, place: Place, run: Run, outcome: Outcome) -> list[Run]:
        """The run, if it has an attempt left."""
        before = self._noted(run, place, outcome.cause, outcome.log)
        before.failed_at.append(place)
        self._vetting.failed(place, run)
        if before.failures <= self._retries:
            return [run]
        log = before.log if before.ended_a_worker else outcome.log  # or each would say the same
        outcome = outcome._replace(attempts=before.failures + before.losses, log=log)
        self._vetting.hold(place if before.may_be_local else None, run, outcome, self._sent)
        return []

    def _after_loss(self, returned: Returned) -> None:
        self._vetting.gone(returned.place)
        run, *others = returned.runs
        run_id, printed = returned.last_words or (run.id, "")
        if others and printed:
            before = self._attempts.setdefault(run_id, _Attempts())
            before.log = joined(before.log, printed, _ending(returned.place, returned.lost))
            before.ended_a_worker = True
        elif not others:
            before = self._noted(run, returned.place, returned.lost, printed)
            before.ended_a_worker = True
            before.failed_at += [returned.place] * returned.hung
            before.losses += not returned.hung
            allowed = self._retries + _LOST_WORKER_ALLOWANCE
            if before.failures > self._retries or before.losses > allowed:
                attempts = before.failures + before.losses
                outcome = Outcome(run.id, {}, time.time(), 0.0, returned.lost, before.log, attempts)
                self._vetting.hold(None, run, outcome, self._sent)
                return
        self._singly.extend(returned.runs)

    def _noted(self, run: Run, place: Place, cause: str, log: str) -> _Attempts:
        before = self._attempts.setdefault(run.id, _Attempts())
        before.places.append(place)
        before.cause, before.log = cause, joined(before.log, log, _ending(place, cause))
        return before


def _ending(place: Place, cause: str) -> str:
    return f"[that attempt failed in {place}: {cause}]"
