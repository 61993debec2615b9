"""With `lag="auto"`: when workers are about to idle, and how many runs would prevent that."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Iterable

from raysis._core.rounds import Outcome, Round
from raysis._engine.problem import Problem
from raysis._store.ledger import Ledger

_RECENT_RUNS = 101
_PLANS_AHEAD = 2  # runs wait for as long as this many plans take, since a fit's time varies
# Runs of one length end together, and workers then idle until a plan is made. Keeping this many
# times the usual queue, up to a run for each, holds that loss to 1 / (4 × this).
_FOR_WAVES = 12
_LONGEST_QUEUE = 4  # for each worker; runs quicker than that leave planning the bottleneck anyway


class Pacing:
    """Every run that waits in the queue was planned from less, so the queue is kept short."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._most = problem.method.most_at_once(problem.budget)
        self._seconds: deque[float] = deque(maxlen=_RECENT_RUNS)

    def note(self, outcomes: Iterable[Outcome]) -> None:
        self._seconds.extend(each.seconds for each in outcomes if not each.cause)

    def runs_wanted(self, ledger: Ledger, load: int, workers: int, planning_seconds: float) -> int:
        """At least so many in a round planned now, or 0 if it can wait.

        With no worker yet, or none of ours as in ask and tell, two rounds are kept open.
        """
        if not workers:
            return int(not ledger.open_plans or load <= len(ledger.plans[-1]))
        each = self._runs_per_plan(planning_seconds)
        steady = math.ceil(workers * min(_PLANS_AHEAD * each, _LONGEST_QUEUE))
        queue = max(steady, int(planning_seconds > 0))
        if self._may_learn(ledger):  # blind runs are planned quickly, and count for little
            queue = max(queue, math.ceil(workers * min(_FOR_WAVES * each, 1)))
        lacking = min(workers + queue, self._most) - load
        return min(lacking + steady, max(self._most // 2, lacking)) if lacking > 0 else 0

    def lessons(self, ledger: Ledger) -> tuple[list[Round], list[Round]]:
        """The whole rounds and the open ones that the next plan is to see.

        The runs that end first may be the mild ones. Waiting for a fair sample costs more, though.
        """
        return (list(ledger.rounds), ledger.open_rounds()) if self._may_learn(ledger) else ([], [])

    def runs_for_more_workers(self, ledger: Ledger, load: int) -> int:
        """Those that it would plan at once, if the workers were there."""
        return max(min(self._most - load, self._problem.budget - ledger.planned), 0)

    def _may_learn(self, ledger: Ledger) -> bool:
        return self._problem.method.may_learn(ledger.planned, ledger.finished)

    def _runs_per_plan(self, planning_seconds: float) -> float:
        """That one worker carries out while a plan is made."""
        if not self._seconds:
            return 0.0
        return planning_seconds / max(statistics.median(self._seconds), 1e-9)
