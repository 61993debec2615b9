"""Keeping the simulator pool fed: chunk sizes, retries and workers that die."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from typing import Protocol

from raysis._records import Outcome, Run

_CHUNK_SECONDS = 0.05  # long beside the cost of an actor call, short beside a user's patience
_QUEUE_AHEAD_BELOW_SECONDS = 0.5
_LOST_WORKER_ALLOWANCE = 2  # a lost node is not the run's fault, so it earns more attempts


class WorkerLost(Exception):
    """The process running a chunk died."""


class Pool(Protocol):
    @property
    def size(self) -> int:
        """The number of workers that can take runs now."""

    def arrivals(self) -> list[Future[None]]:
        """Futures that end when a starting worker becomes ready."""

    def submit(self, runs: Sequence[Run], queue_ahead: bool) -> Future[list[Outcome]] | None:
        """Start a chunk, or return None if no worker has room.

        With `queue_ahead`, a chunk may wait at a worker that is still running another.
        """


class Dispatcher:
    def __init__(self, pool: Pool, retries: int) -> None:
        self._pool = pool
        self._retries = retries
        self._waiting: deque[Run] = deque()
        self._suspects: deque[Run] = deque()  # run alone, so a crash has only one culprit
        self._failures: Counter[int] = Counter()
        self._losses: Counter[int] = Counter()
        self._seconds_per_run: float | None = None
        self.in_flight: dict[Future[list[Outcome]], list[Run]] = {}

    def add(self, runs: Iterable[Run]) -> None:
        self._waiting.extend(runs)

    def feed(self) -> None:
        while source := self._suspects or self._waiting:
            alone = source is self._suspects
            chunk = [source.popleft() for _ in range(1 if alone else self._chunk_size())]
            future = self._pool.submit(chunk, queue_ahead=self._runs_are_short and not alone)
            if future is None:
                source.extendleft(reversed(chunk))
                return
            self.in_flight[future] = chunk
            if future.done():  # save it before starting more
                return

    def collect(self) -> list[Outcome]:
        """The runs that have ended for good since the last call."""
        final = []
        for future in [future for future in self.in_flight if future.done()]:
            chunk = self.in_flight.pop(future)
            try:
                outcomes = future.result()
            except WorkerLost as error:
                final += self._after_loss(chunk, str(error))
            else:
                final += self._after_return(chunk, outcomes)
        return final

    @property
    def _runs_are_short(self) -> bool:
        seconds = self._seconds_per_run
        return seconds is not None and seconds < _QUEUE_AHEAD_BELOW_SECONDS

    def _chunk_size(self) -> int:
        if self._seconds_per_run is None:
            return 1
        fair_share = -(-len(self._waiting) // max(self._pool.size, 1))
        return max(1, min(int(_CHUNK_SECONDS / max(self._seconds_per_run, 1e-6)), fair_share))

    def _after_return(self, chunk: list[Run], outcomes: list[Outcome]) -> list[Outcome]:
        self._waiting.extendleft(reversed(chunk[len(outcomes) :]))
        if outcomes:
            seconds = sum(outcome.seconds for outcome in outcomes) / len(outcomes)
            self._seconds_per_run = 0.8 * (self._seconds_per_run or seconds) + 0.2 * seconds
        final = []
        for run, outcome in zip(chunk, outcomes, strict=False):
            if outcome.cause and not outcome.misnamed and self._failures[run.id] < self._retries:
                self._failures[run.id] += 1
                self._waiting.appendleft(run)
            elif run.id in self._failures or run.id in self._losses:
                final.append(outcome._replace(attempts=1 + self._earlier_attempts(run)))
            else:
                final.append(outcome)
        return final

    def _after_loss(self, chunk: list[Run], cause: str) -> list[Outcome]:
        run = chunk[0]
        if len(chunk) == 1:
            self._losses[run.id] += 1
            if self._losses[run.id] > self._retries + _LOST_WORKER_ALLOWANCE:
                return [
                    Outcome(run.id, {}, time.time(), 0.0, cause, "", self._earlier_attempts(run))
                ]
        self._suspects.extend(chunk)
        return []

    def _earlier_attempts(self, run: Run) -> int:
        return self._failures.pop(run.id, 0) + self._losses.pop(run.id, 0)
