"""The estimator and cross-validator actors. Neither reserves a CPU."""

from __future__ import annotations

import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import ray
from ray.exceptions import OutOfMemoryError, RayActorError

from raysis._core.errors import CampaignStopped
from raysis._core.rounds import Plan, Round
from raysis._engine.ray.cluster import beside_this_process
from raysis._engine.ray.code_bundle import CodeBundle
from raysis._estimates.choice import Estimates, Estimators

if TYPE_CHECKING:  # the estimator's process starts twice as fast without these
    from raysis._engine.problem import Found, Problem
    from raysis.methods._method import Demand

DEATHS = (RayActorError, OutOfMemoryError)
MOST_DEATHS_IN_A_ROW = 5
_FIRST_PLAN_SECONDS = 1.0  # a guess, which outlasts the quick plans of a pilot
_PLANS_TIMED = 5
_HANDOVER_SECONDS = 0.05  # for the driver to save a plan


class _EstimatorActor:
    def __init__(self, estimator: Estimators) -> None:
        self._estimator = estimator

    def answer(self, more: list[Round]) -> Estimates:
        return self._estimator.update(more)


class _CrossValidatorActor:
    def __init__(self, problem: CodeBundle) -> None:
        self._problem: Problem = problem.open()
        self._rounds: list[Round] = []

    def answer(self, more: list[Round], index: int, underway: list[Round]) -> Found:
        self._rounds += more
        return self._problem.search(index, self._rounds, underway)


class _Follower:
    """An actor that is sent each round once, or all of them again if it has to be replaced."""

    def __init__(self, role: str, actor_class: type, *arguments: Any) -> None:
        self._role = role
        self._class: Any = ray.remote(num_cpus=0, **beside_this_process())(actor_class)
        self._arguments = arguments
        self._in_order = ThreadPoolExecutor(1)
        self._start()

    def ask(self, known: list[Round], *question: Any) -> Future[Any]:
        return self._in_order.submit(self._ask, known, question)

    def _start(self) -> None:
        self._actor, self._sent = self._class.remote(*self._arguments), 0

    def _ask(self, known: list[Round], question: tuple[Any, ...]) -> Any:
        for _ in range(MOST_DEATHS_IN_A_ROW):
            more, self._sent = known[self._sent :], len(known)
            try:
                return ray.get(self._actor.answer.remote(more, *question))
            except DEATHS:
                self._start()
        raise CampaignStopped(f"the {self._role} keeps dying; is its node short of memory?")


class RayAnalysts:
    overlapping = True

    def __init__(self, problem: Problem, bundle: CodeBundle) -> None:
        self._problem = problem
        self._planner = ThreadPoolExecutor(1)
        self._took = deque([_FIRST_PLAN_SECONDS], maxlen=_PLANS_TIMED)
        self._estimator = _Follower("estimator", _EstimatorActor, problem.estimators())
        if any(map(problem.rounds_searched, range(problem.method._lag + 3))):
            self._validator = _Follower("cross-validator", _CrossValidatorActor, bundle)

    @property
    def planning_seconds(self) -> float:
        return max(list(self._took)) + _HANDOVER_SECONDS

    def plan(
        self, earlier: list[Plan], known: list[Round], found: Future[Found], demand: Demand | None
    ) -> Future[Plan]:
        def timed() -> Plan:
            start = time.monotonic()
            plan = self._problem.plan(earlier, known, found.result(), demand)
            self._took.append(time.monotonic() - start)
            return plan

        return self._planner.submit(timed)

    def search(self, index: int, known: list[Round], underway: list[Round]) -> Future[Found]:
        return self._validator.ask(known, index, underway)

    def estimate(self, known: list[Round]) -> Future[Estimates]:
        return self._estimator.ask(known)
