"""The coordinator and estimator actors, and the driver's side of the campaign.

Neither actor reserves a CPU, and both are rebuilt from the ledger when they die.
"""

from __future__ import annotations

from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayActorError, RayTaskError

from raysis._campaign.coordinator import Coordinator, Step
from raysis._campaign.problem import Problem
from raysis._campaign.runner import Runner
from raysis._errors import CampaignStopped, RaysisError
from raysis._estimates.estimate import Estimate
from raysis._estimates.estimator import Estimator
from raysis._ray.cluster import Environment, connected
from raysis._ray.parcel import Parcel
from raysis._ray.pool import RayPool
from raysis._records import Round
from raysis._store.ledger import Ledger

_DEATHS = (RayActorError, OutOfMemoryError)
_MOST_DEATHS_IN_A_ROW = 5

EstimatorActor: Any = ray.remote(num_cpus=0)(type("EstimatorActor", (Estimator,), {}))


class _RemoteEstimator:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rounds: list[Round] = []
        self._in_order = ThreadPoolExecutor(1)
        self._actor = self._start()

    def __call__(self, whole: Round) -> Future[Estimate | None]:
        return self._in_order.submit(self._update, whole)

    def _start(self) -> Any:
        actor = EstimatorActor.remote(self._problem.target, self._problem.on_failure)
        for whole in self._rounds:
            actor.add.remote(whole)
        return actor

    def _update(self, whole: Round) -> Estimate | None:
        for _ in range(_MOST_DEATHS_IN_A_ROW):
            try:
                estimate: Estimate | None = ray.get(self._actor.update.remote(whole))
            except _DEATHS:
                self._actor = self._start()
            else:
                self._rounds.append(whole)
                return estimate
        raise CampaignStopped("the estimator keeps dying; is its node short of memory?")


class _CoordinatorActor:
    _coordinator: Coordinator

    def load(
        self,
        problem: Parcel,
        ledger: Ledger,
        runner: Parcel,
        environment: Environment,
        workers: int | None,
    ) -> None:
        pool = RayPool(runner, environment, workers)
        opened = problem.open()
        planner = ThreadPoolExecutor(1)
        self._coordinator = Coordinator(opened, ledger, pool, planner, _RemoteEstimator(opened))

    def advance(self) -> Step:
        return self._coordinator.advance()


CoordinatorActor: Any = ray.remote(num_cpus=0)(_CoordinatorActor)


def ray_steps(
    problem: Problem, ledger: Ledger, runner: Runner, workers: int | None, address: str | None
) -> Generator[Step, None, None]:
    """The caller records each step in `ledger`, from which a dead coordinator is rebuilt."""
    simulator = Parcel.of("the simulator", runner)
    parcel = Parcel.of("the inputs or the method", problem)
    with connected(address) as environment:
        deaths = 0
        while deaths < _MOST_DEATHS_IN_A_ROW:
            coordinator = CoordinatorActor.remote()
            try:
                ray.get(coordinator.load.remote(parcel, ledger, simulator, environment, workers))
                while True:
                    step: Step = ray.get(coordinator.advance.remote())
                    deaths = 0 if step.changes.outcomes else deaths
                    yield step
            except _DEATHS:
                deaths += 1
            except RayTaskError as error:
                if isinstance(error.cause, RaysisError):
                    raise error.cause from None
                raise
            finally:
                ray.kill(coordinator)  # the actors it started go with it
    raise CampaignStopped("the coordinator keeps dying; is its node short of memory?")
