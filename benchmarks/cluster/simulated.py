"""A stand-in cluster on a clock of its own, under the real coordinator, dispatcher and planner."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import raysis
from raysis._core.rounds import Outcome, Run
from raysis._engine.coordinator import Coordinator, ended
from raysis._engine.workers import Place, Returned
from raysis._store.ledger import Ledger

RunTime = Callable[[dict[str, float], np.random.Generator], float]
"""Seconds, from a run's inputs and outputs and a generator of its own."""


class Campaign(NamedTuple):
    estimates: dict[str, raysis.Estimate]
    busy: float
    ledger: Ledger


def simulate(
    study: raysis.Study,
    budget: int,
    workers: int,
    run_time: RunTime,
    planning_seconds: float = 2.0,
    precision: float | None = None,
) -> Campaign:
    """Each plan and each search is charged `planning_seconds`, so the seed decides everything."""
    setup, clock, ledger = study._setup, _Clock(), Ledger()
    problem = setup.problem(None, budget, precision)
    pool = _Workers(clock, workers, setup.runner(), run_time)
    coordinator = Coordinator(problem, ledger, pool, _Analysts(clock, problem, planning_seconds))
    while True:
        step = coordinator.advance()
        ledger.record(step.changes)
        if step.stopped:
            raise raysis.CampaignStopped(step.stopped)
        if step.done:
            break
    started = np.concatenate([each.started for each in ledger.rounds])
    seconds = np.concatenate([each.seconds for each in ledger.rounds])
    estimates = problem.estimators().update(ledger.rounds)
    return Campaign(estimates, busy_share(started, seconds, workers), ledger)


def busy_share(started: Any, seconds: Any, workers: int) -> float:
    """From when all are first at work (or, if never, from the first start) until the last start."""
    order = np.sort(started)
    at_work = np.arange(1, len(order) + 1) - np.searchsorted(
        np.sort(started + seconds), order, "right"
    )
    begin, end = order[np.argmax(at_work >= workers)], order[-1]
    worked = np.clip(started + seconds, begin, end) - np.clip(started, begin, end)
    return float(worked.sum() / workers / (end - begin))


class _Clock:
    """It stands for the workers' `activity`: waiting moves it on to the next event."""

    def __init__(self) -> None:
        self.now, self._lull, self._is_set = 0.0, 0.0, False
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (self.now + seconds, next(self._order), action))

    def wait(self, timeout: float) -> None:
        """In a long lull it times out less often than asked, or a hang would take hours."""
        if not self._events or self._is_set:
            return
        if (woken := self.now + max(timeout, self._lull / 4)) < self._events[0][0]:
            self.now, self._lull = woken, self._lull + woken - self.now
        else:
            self._lull = 0.0
            self.now, _, action = heapq.heappop(self._events)
            action()

    def set(self) -> None:
        self._is_set = True

    def clear(self) -> None:
        self._is_set = False


class _Workers:
    starting = False

    def __init__(self, clock: _Clock, size: int, runner: Any, run_time: RunTime) -> None:
        self.activity, self.size = clock, size
        self._runner, self._run_time = runner, run_time
        self._idle = [Place("simulated", "simulated", number + 1) for number in range(size)]
        self._queued: dict[Place, list[Run]] = {place: [] for place in self._idle}
        self._returned: list[Returned] = []

    def now(self) -> float:
        return self.activity.now

    def submit(self, runs: Sequence[Run], queue_ahead: bool, avoid: Collection[Place] = ()) -> bool:
        if not self._idle:
            return False
        self._start(self._idle.pop(), runs)
        return True

    def submit_to(self, place: Place, run: Run) -> bool:
        if place in self._idle:
            self._idle.remove(place)
            self._start(place, [run])
        else:
            self._queued[place].append(run)
        return True

    def _start(self, place: Place, runs: Sequence[Run]) -> None:
        (outcome,) = self._runner.run_chunk(runs[:1])
        values = runs[0].x | outcome.outputs
        seconds = self._run_time(values, np.random.default_rng([runs[0].seed, 1]))
        timed: Outcome = outcome._replace(started=self.activity.now, seconds=seconds)

        def finish() -> None:
            self._returned.append(Returned(place, runs, [timed]))
            if self._queued[place]:
                self._start(place, [self._queued[place].pop(0)])
            else:
                self._idle.append(place)

        self.activity.after(seconds, finish)

    def collect(self, waiting: int) -> list[Returned]:
        returned, self._returned = self._returned, []
        return returned


@dataclass
class _Analysts:
    clock: _Clock
    problem: Any
    planning_seconds: float
    overlapping = True

    def plan(self, earlier: Any, known: Any, found: Future[Any], demand: Any) -> Future[Any]:
        future: Future[Any] = Future()
        found.add_done_callback(
            lambda _: self._later(self.problem.plan(earlier, known, found.result(), demand), future)
        )
        return future

    def search(self, index: int, known: Any, underway: Any) -> Future[Any]:
        return self._later(self.problem.search(index, known, underway), Future())

    def estimate(self, known: Any) -> Future[Any]:
        return ended(self.problem.estimators().update(known) if self.problem.precisions else {})

    def _later(self, value: Any, future: Future[Any]) -> Future[Any]:
        self.clock.after(self.planning_seconds, lambda: future.set_result(value))
        return future
