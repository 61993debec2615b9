"""The coordinator: plans rounds, at a fixed lag or on demand, and closes them in order."""

from __future__ import annotations

from concurrent.futures import Future
from dataclasses import dataclass
from typing import Protocol, TypeVar

from raysis._core.rounds import Outcome, Plan, Round
from raysis._engine.dispatcher import Dispatcher
from raysis._engine.failures import forget_mendable, reason_to_stop
from raysis._engine.pacing import Pacing
from raysis._engine.patience import Patience
from raysis._engine.problem import Found, Problem
from raysis._engine.workers import Workers
from raysis._estimates.choice import Estimates
from raysis._store.ledger import Changes, Ledger
from raysis.methods._method import Demand

_LONGEST_STEP_SECONDS = 0.5

T = TypeVar("T")


class Analysts(Protocol):
    """Who does the statistics. Each works through its calls in order, apart from the others."""

    overlapping: bool
    """Whether they work while runs do, so that starting a search early is any use."""

    @property
    def planning_seconds(self) -> float:
        """How long runs may go on before a plan that is asked for now is ready."""

    def plan(
        self, earlier: list[Plan], known: list[Round], found: Future[Found], demand: Demand | None
    ) -> Future[Plan]:
        """The next round, once the search that it adopts has ended."""

    def search(self, index: int, known: list[Round], underway: list[Round]) -> Future[Found]:
        """The search that round `index` adopts."""

    def estimate(self, known: list[Round]) -> Future[Estimates]:
        """The estimates from these rounds, which continue those of the call before."""


def await_activity(workers: Workers) -> None:
    workers.activity.wait(_LONGEST_STEP_SECONDS)
    workers.activity.clear()


def ended(value: T) -> Future[T]:
    future: Future[T] = Future()
    future.set_result(value)
    return future


@dataclass(frozen=True)
class Step:
    changes: Changes
    estimates: Estimates
    workers: int
    done: bool
    stopped: str | None
    """Why the campaign cannot go on, if it cannot."""
    set_aside: list[str]
    """Workers and nodes that failed runs through a fault of their own."""


class Coordinator:
    """Call `advance` until it is done, saving each step's changes before the next call.

    That next call is the acknowledgement: no run starts until its plan has been saved.
    """

    def __init__(
        self, problem: Problem, ledger: Ledger, workers: Workers, analysts: Analysts
    ) -> None:
        self._problem = problem
        self._ledger = ledger.copy()
        self._workers = workers
        self._analysts = analysts
        self._dispatcher = Dispatcher(workers, problem.retries, problem.batch, ledger.good_run())
        self._planning: Future[Plan] | None = None
        self._searches: dict[int, Future[Found]] = {}
        self._search_is_due = False
        on_demand, splits = problem.method.lag == "auto", problem.method._splits
        self._pacing = Pacing(problem) if on_demand and not splits else None
        self._patience = Patience(problem) if on_demand and splits else None
        self._precise_enough = False
        self._estimates: dict[int, Future[Estimates]] = {}  # by the number of rounds in them
        whole = len(ledger.rounds)
        for count in range(max(problem.method.rounds_known(whole), 1), whole + 1):
            self._estimates[count] = analysts.estimate(ledger.rounds[:count])
        self._resumed_from = self._estimates.get(whole)
        forget_mendable(self._ledger, problem.on_failure)
        self._undispatched = list(self._ledger.open_plans.values())

    def advance(self) -> Step:
        self._dispatch_saved_plans()
        self._start_planning()
        self._dispatcher.feed()
        if (self._planning or self._ledger.open_plans) and not self._ledger.can_close:
            await_activity(self._workers)
        changes = Changes(outcomes=self._by_round(self._collect()))
        # A plan that raised does so in a step that has no finished runs to lose.
        planning = self._planning
        if planning and planning.done() and not (changes.outcomes and planning.exception()):
            self._undispatched = changes.plans = [planning.result()]
            self._planning = None
        self._ledger.record(changes)
        failed = [end for ended in changes.outcomes.values() for end in ended if end.cause]
        stopped = reason_to_stop(self._ledger, failed, self._problem) or self._dispatcher.stopped
        if not stopped:
            changes.rounds = self._close_rounds()
        done = not (self._ledger.open_plans or self._planning or self._wants_more())
        set_aside = self._dispatcher.take_notices()
        return Step(changes, self._latest_estimate(), self._workers.size, done, stopped, set_aside)

    def _dispatch_saved_plans(self) -> None:
        for plan in self._undispatched:
            ended = self._ledger.outcomes[plan.index]
            self._dispatcher.add(run for run in self._ledger.runs_of(plan) if run.id not in ended)
        self._undispatched = []

    def _wants_more(self) -> bool:
        return self._ledger.planned < self._problem.budget and not self._precise_enough

    def _collect(self) -> list[Outcome]:
        if not self._pacing:
            return self._dispatcher.collect()
        to_come = self._pacing.runs_for_more_workers(self._ledger, self._dispatcher.load)
        self._pacing.note(outcomes := self._dispatcher.collect(to_come * self._wants_more()))
        return outcomes

    def _start_planning(self) -> None:
        if self._planning or not self._wants_more():
            return
        index = len(self._ledger.rounds) + len(self._ledger.open_plans)
        if self._pacing:
            self._plan_on_demand(index, self._pacing)
        elif self._patience:
            self._plan_by_deadline(index, self._patience)
        else:
            self._plan_at_lag(index)

    def _plan_at_lag(self, index: int) -> None:
        """Round k sees rounds up to k−1−lag, even when later ones happen to have ended."""
        method = self._problem.method
        known = method.rounds_known(index)
        if len(self._ledger.rounds) < known or self._holds_back(known, index):
            return
        self._start_search(index)
        self._plan(self._ledger.rounds[:known], self._searches.pop(index, ended(None)), None)
        if self._analysts.overlapping:
            self._start_search(index + 1)

    def _plan_on_demand(self, index: int, pacing: Pacing) -> None:
        """It waits for nothing: not for a round, an estimate or a search."""
        ledger, workers = self._ledger, self._workers.size
        load, planning_seconds = self._dispatcher.load, self._analysts.planning_seconds
        if not (runs := pacing.runs_wanted(ledger, load, workers, planning_seconds)):
            return
        estimated = max(
            (count for count, each in self._estimates.items() if each.done()), default=0
        )
        if self._holds_back(estimated, index):
            return
        known, underway = pacing.lessons(ledger)
        self._search_is_due |= self._problem.rounds_searched(index + 1) is not None
        found = self._take_search()
        if (known or underway) and self._search_is_due and not self._searches:
            self._searches[index] = self._analysts.search(index, known, underway)
            self._search_is_due = False
        self._plan(known, ended(self._take_search() or found), Demand(workers, runs, underway))

    def _plan_by_deadline(self, index: int, patience: Patience) -> None:
        known = self._ledger.rounds
        demand = patience.demand(
            self._ledger, self._workers.size, self._dispatcher.youngest_seconds
        )
        if demand and not self._holds_back(len(known), index):
            self._plan(list(known), ended(None), demand)

    def _take_search(self) -> Found:
        done = [index for index, search in self._searches.items() if search.done()]
        return self._searches.pop(done[0]).result() if done else None

    def _plan(self, known: list[Round], found: Future[Found], demand: Demand | None) -> None:
        self._planning = self._analysts.plan(self._ledger.plans, known, found, demand)
        self._planning.add_done_callback(lambda _: self._workers.activity.set())

    def _holds_back(self, known: int, index: int) -> bool:
        """Once the known rounds are precise enough, those under way must bear it out."""
        if not self._is_precise(known):
            return False
        if len(self._ledger.rounds) < index:
            return True
        self._precise_enough = self._is_precise(index)
        return self._precise_enough

    def _is_precise(self, rounds: int) -> bool:
        if not (self._problem.may_stop_early and rounds):
            return False
        return self._problem.is_precise(self._estimates[rounds].result())

    def _start_search(self, index: int) -> None:
        count = self._problem.rounds_searched(index)
        if count is not None and count <= len(self._ledger.rounds) and index not in self._searches:
            self._searches[index] = self._analysts.search(index, self._ledger.rounds[:count], [])

    def _by_round(self, outcomes: list[Outcome]) -> dict[int, list[Outcome]]:
        by_round = {}
        for index, plan in self._ledger.open_plans.items():
            ids = plan.ids
            if ended := [outcome for outcome in outcomes if outcome.id in ids]:
                by_round[index] = ended
        return by_round

    def _close_rounds(self) -> list[Round]:
        closed = self._ledger.close_rounds()
        for count in (whole.plan.index + 1 for whole in closed):
            self._estimates[count] = self._analysts.estimate(self._ledger.rounds[:count])
        return closed

    def _latest_estimate(self) -> Estimates:
        if self._resumed_from:  # a resumed campaign's first report waits for what it already knows
            self._resumed_from.result()
        ready = (each for each in reversed(self._estimates.values()) if each.done())
        return next((each.result() for each in ready), {})
