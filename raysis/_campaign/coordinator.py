"""The coordinator: plans rounds a fixed lag behind the runs, and closes them in order."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from typing import Any

from raysis._campaign.dispatcher import Dispatcher, Pool
from raysis._campaign.failures import forget_mendable, reason_to_stop
from raysis._campaign.problem import Problem
from raysis._estimates.estimate import Estimate
from raysis._records import Outcome, Plan, Round
from raysis._store.ledger import Changes, Ledger

_LONGEST_STEP_SECONDS = 0.5

Estimating = Callable[[Round], Future[Estimate | None]]
"""Hands the estimator the next whole round, for the estimate from all rounds up to it."""


@dataclass(frozen=True)
class Step:
    changes: Changes
    estimate: Estimate | None
    workers: int
    done: bool
    stopped: str | None
    """Why the campaign cannot go on, if it cannot."""


class Coordinator:
    """Call `advance` until it is done, saving each step's changes before the next call.

    That next call is the acknowledgement: no run starts until its plan has been saved.
    """

    def __init__(
        self, problem: Problem, ledger: Ledger, pool: Pool, planner: Executor, estimate: Estimating
    ) -> None:
        self._problem = problem
        self._ledger = ledger.copy()
        self._pool = pool
        self._planner = planner
        self._estimate = estimate
        self._dispatcher = Dispatcher(pool, problem.retries)
        self._planning: Future[Plan] | None = None
        self._precise_enough = False
        self._estimates = [estimate(whole) for whole in ledger.rounds]
        self._resumed_from = self._estimates[-1:]
        forget_mendable(self._ledger, problem.on_failure)
        self._undispatched = list(self._ledger.open_plans.values())

    def advance(self) -> Step:
        self._dispatch_saved_plans()
        self._start_planning()
        self._dispatcher.feed()
        self._wait()
        changes = Changes(outcomes=self._by_round(self._dispatcher.collect()))
        # A plan that raised does so in a step that has no finished runs to lose.
        planning = self._planning
        if planning and planning.done() and not (changes.outcomes and planning.exception()):
            self._undispatched = changes.plans = [planning.result()]
            self._planning = None
        self._ledger.record(changes)
        failed = [end for ended in changes.outcomes.values() for end in ended if end.cause]
        stopped = reason_to_stop(self._ledger, failed, self._problem.on_failure)
        if not stopped:
            changes.rounds = self._close_rounds()
        done = not (self._ledger.open_plans or self._planning or self._wants_more())
        return Step(changes, self._latest_estimate(), self._pool.size, done, stopped)

    def _dispatch_saved_plans(self) -> None:
        for plan in self._undispatched:
            ended = self._ledger.outcomes[plan.index]
            self._dispatcher.add(run for run in plan.runs() if run.id not in ended)
        self._undispatched = []

    def _wants_more(self) -> bool:
        return self._ledger.planned < self._problem.budget and not self._precise_enough

    def _start_planning(self) -> None:
        """Round k sees rounds up to k−1−lag, even when later ones happen to have ended."""
        if self._planning or not self._wants_more():
            return
        index = len(self._ledger.rounds) + len(self._ledger.open_plans)
        known = self._problem.method.rounds_known(index)
        if len(self._ledger.rounds) < known:
            return
        if self._problem.precision is not None and known:
            estimate = self._estimates[known - 1].result()
            if estimate is not None and estimate.precision <= self._problem.precision:
                self._precise_enough = True
                return
        self._planning = self._planner.submit(
            self._problem.plan, self._ledger.plans, self._ledger.rounds[:known]
        )

    def _wait(self) -> None:
        if self._can_close() or not (self._planning or self._ledger.open_plans):
            return
        # The last future never ends: with no worker up yet, there is only time to wait for.
        awaited: list[Future[Any]] = [*self._dispatcher.in_flight, *self._pool.arrivals(), Future()]
        if self._planning:
            awaited.append(self._planning)
        wait(awaited, _LONGEST_STEP_SECONDS, FIRST_COMPLETED)

    def _by_round(self, outcomes: list[Outcome]) -> dict[int, list[Outcome]]:
        by_round = {}
        for index, plan in self._ledger.open_plans.items():
            ids = plan.ids
            if ended := [outcome for outcome in outcomes if outcome.id in ids]:
                by_round[index] = ended
        return by_round

    def _can_close(self) -> bool:
        index = len(self._ledger.rounds)
        plan = self._ledger.open_plans.get(index)
        return plan is not None and len(self._ledger.outcomes[index]) == len(plan)

    def _close_rounds(self) -> list[Round]:
        closed = []
        while self._can_close():
            index = len(self._ledger.rounds)
            whole = Round.of(self._ledger.open_plans[index], self._ledger.outcomes[index])
            self._ledger.record(Changes(rounds=[whole]))
            self._estimates.append(self._estimate(whole))
            closed.append(whole)
        return closed

    def _latest_estimate(self) -> Estimate | None:
        wait(self._resumed_from)  # a resumed campaign has an estimate from its first step
        self._resumed_from = []
        return next((each.result() for each in reversed(self._estimates) if each.done()), None)
