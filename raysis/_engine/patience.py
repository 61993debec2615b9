"""With `lag="auto"` and chains: how long the last round is waited for."""

from __future__ import annotations

import math

from raysis._engine.problem import Problem
from raysis._store.ledger import Ledger
from raysis.methods._method import Demand


class Patience:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._planned = 0
        self._deadline: float | None = None

    def demand(self, ledger: Ledger, workers: int, youngest_seconds: float) -> Demand | None:
        """None if the next round must wait. No unended run is younger than `youngest_seconds`."""
        problem, method = self._problem, self._problem.method
        if ledger.planned != self._planned:
            self._planned = ledger.planned
            self._deadline = method.deadline([*ledger.rounds, *ledger.open_rounds()])
        if self._deadline is None or workers < 2:
            return None if ledger.open_plans else Demand(workers)
        last = ledger.plans[-1]
        unended = last.index in ledger.outcomes and len(ledger.outcomes[last.index]) < len(last)
        if unended and youngest_seconds <= self._deadline:
            return None
        underway = ledger.open_rounds()
        targets = problem.targets.with_spreads(last.design.notes.spreads or {})
        if math.isfinite(self._deadline) and not method.keeps_deadline(
            [*ledger.rounds, *underway], targets, self._deadline, problem.on_failure == "exceed"
        ):
            self._deadline = math.inf
            if unended:
                return None
        return Demand(workers, underway=underway, deadline=self._deadline)
