"""Keeping the workers fed: chunk sizes, retries and workers that die."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from threading import Event
from typing import NamedTuple, Protocol

from raysis._core.rounds import Outcome, Run

_CHUNK_SECONDS = 0.05  # long beside the cost of an actor call, short beside a user's patience
_QUEUE_AHEAD_BELOW_SECONDS = 0.2  # with longer runs, waiting behind a slow one costs more
_LOST_WORKER_ALLOWANCE = 2  # a lost node is not the run's fault, so it earns more attempts


class Returned(NamedTuple):
    """A chunk that has left its worker. Runs beyond the outcomes were not carried out."""

    runs: Sequence[Run]
    outcomes: list[Outcome]
    lost: str = ""
    """Why the worker died, if it did so on this chunk."""
    hung: bool = False


class Workers(Protocol):
    activity: Event
    """Set whenever there is something to collect, or room for more."""

    @property
    def size(self) -> int:
        """The number of workers that are up."""

    def submit(self, runs: Sequence[Run], queue_ahead: bool) -> bool:
        """Start a chunk, unless no worker has room.

        With `queue_ahead`, a chunk may wait at a worker that is still running another.
        """

    def collect(self, waiting: int) -> list[Returned]:
        """What has come back. Their number also follows this many waiting runs."""


class Dispatcher:
    def __init__(self, workers: Workers, retries: int, batch: int | None) -> None:
        self._workers = workers
        self._retries = retries
        self._batch = batch
        self._waiting: deque[Run] = deque()
        self._suspects: deque[Run] = deque()  # run alone, so a crash has only one culprit
        self._failures: Counter[int] = Counter()
        self._losses: Counter[int] = Counter()
        self._seconds_per_run: float | None = None

    def add(self, runs: Iterable[Run]) -> None:
        self._waiting.extend(runs)

    def feed(self) -> None:
        while source := self._suspects or self._waiting:
            alone = source is self._suspects
            chunk = [source.popleft() for _ in range(1 if alone else self._chunk_size())]
            if not self._workers.submit(chunk, queue_ahead=self._chunks_are_short and not alone):
                source.extendleft(reversed(chunk))
                return

    def collect(self) -> list[Outcome]:
        """The runs that have ended for good since the last call."""
        final = []
        for returned in self._workers.collect(len(self._waiting) + len(self._suspects)):
            final += self._after_loss(returned) if returned.lost else self._after_return(returned)
        return final

    @property
    def _chunks_are_short(self) -> bool:
        seconds = self._seconds_per_run
        return seconds is not None and seconds * (self._batch or 1) < _QUEUE_AHEAD_BELOW_SECONDS

    def _chunk_size(self) -> int:
        fair_share = -(-len(self._waiting) // max(self._workers.size, 1))
        affordable = int(_CHUNK_SECONDS / self._seconds_per_run) if self._seconds_per_run else 1
        return max(1, min(self._batch or affordable, fair_share))

    def _after_return(self, returned: Returned) -> list[Outcome]:
        runs, outcomes, *_ = returned
        self._waiting.extendleft(reversed(runs[len(outcomes) :]))
        if outcomes:
            seconds = max(sum(outcome.seconds for outcome in outcomes) / len(outcomes), 1e-6)
            self._seconds_per_run = 0.8 * (self._seconds_per_run or seconds) + 0.2 * seconds
        final, again = [], []
        for run, outcome in zip(runs, outcomes, strict=False):
            if outcome.cause and not outcome.misnamed and self._failures[run.id] < self._retries:
                self._failures[run.id] += 1
                again.append(run)
            elif run.id in self._failures or run.id in self._losses:
                final.append(outcome._replace(attempts=1 + self._earlier_attempts(run)))
            else:
                final.append(outcome)
        self._waiting.extendleft(reversed(again))
        return final

    def _after_loss(self, returned: Returned) -> list[Outcome]:
        run, *others = returned.runs
        if not others:
            (self._failures if returned.hung else self._losses)[run.id] += 1
            allowed = self._retries + _LOST_WORKER_ALLOWANCE
            if self._failures[run.id] > self._retries or self._losses[run.id] > allowed:
                attempts = self._earlier_attempts(run)
                return [Outcome(run.id, {}, time.time(), 0.0, returned.lost, "", attempts)]
        self._suspects.extend(returned.runs)
        return []

    def _earlier_attempts(self, run: Run) -> int:
        return self._failures.pop(run.id, 0) + self._losses.pop(run.id, 0)
