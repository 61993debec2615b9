"""Running the failed runs of whole rounds again, once their cause is put right."""

from __future__ import annotations

from bisect import bisect_right

from raysis._engine.coordinator import Step, await_activity
from raysis._engine.dispatcher import Dispatcher, Workers
from raysis._engine.problem import Problem
from raysis._store.ledger import Changes, Ledger


class Retrier:
    """Advanced like a coordinator. Runs keep their inputs, weights and seeds, and plans stand."""

    def __init__(self, problem: Problem, ledger: Ledger, workers: Workers) -> None:
        self._rounds = list(ledger.rounds)
        self._workers = workers
        self._dispatcher = Dispatcher(workers, problem.retries, batch=None)
        self._left = 0
        for whole in self._rounds:
            if whole.causes:
                self._dispatcher.add(
                    run for run in ledger.runs_of(whole.plan) if run.id in whole.causes
                )
                self._left += len(whole.causes)

    def advance(self) -> Step:
        if self._left:
            self._dispatcher.feed()
            await_activity(self._workers)
        changes, changed = Changes(), {}
        for outcome in self._dispatcher.collect():
            index = bisect_right(self._rounds, outcome.id, key=lambda each: each.plan.first_id) - 1
            changed[index] = self._rounds[index] = self._rounds[index].with_outcome(outcome)
            changes.retried.append(outcome)
            self._left -= 1
        changes.rounds = list(changed.values())
        return Step(changes, None, self._workers.size, not self._left, None)
