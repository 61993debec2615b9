"""Running recorded runs again: failed ones to mend them, or good ones to compare."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from raysis._core.rounds import Run
from raysis._engine.coordinator import Step, await_activity
from raysis._engine.dispatcher import Dispatcher
from raysis._engine.problem import Problem
from raysis._engine.workers import Workers
from raysis._store.ledger import Changes, Ledger


class Errand(NamedTuple):
    replayed: list[Run] | None = None
    """Their outcomes come back as `retried`, and change no round. None mends the failed runs."""


class Rerunner:
    """Advanced like a coordinator. Runs keep their inputs, weights and seeds, and plans stand."""

    def __init__(self, problem: Problem, ledger: Ledger, workers: Workers, errand: Errand) -> None:
        self._rounds = list(ledger.rounds)
        self._workers = workers
        self._mending = errand.replayed is None
        proof = ledger.good_run() if self._mending else None
        self._dispatcher = Dispatcher(workers, problem.retries, None, proof)
        failed = (run_id for whole in self._rounds for run_id in whole.causes)
        runs = errand.replayed or ledger.runs_by_id(failed)
        self._dispatcher.add(runs)
        self._left = len(runs)

    def advance(self) -> Step:
        if self._left:
            self._dispatcher.feed()
            await_activity(self._workers)
        changes, changed = Changes(retried=self._dispatcher.collect()), {}
        self._left -= len(changes.retried)
        for outcome in changes.retried if self._mending else ():
            index = bisect_right(self._rounds, outcome.id, key=lambda each: each.plan.first_id) - 1
            changed[index] = self._rounds[index] = self._rounds[index].with_outcome(outcome)
        changes.rounds = list(changed.values())
        stopped, set_aside = self._dispatcher.stopped, self._dispatcher.take_notices()
        return Step(changes, {}, self._workers.size, not self._left, stopped, set_aside)
