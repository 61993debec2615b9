"""The coordinator actor, which reserves no CPU, and the driver's side of the campaign."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import ray
from ray.exceptions import RayTaskError

from raysis._campaign.coordinator import Coordinator, Step
from raysis._campaign.problem import Problem
from raysis._campaign.runner import Runner
from raysis._errors import CampaignStopped, RaysisError
from raysis._ray.analysts import DEATHS, MOST_DEATHS_IN_A_ROW, RayAnalysts
from raysis._ray.cluster import Environment, connected
from raysis._ray.parcel import Parcel
from raysis._ray.pool import RayPool
from raysis._store.ledger import Ledger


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
        self._coordinator = Coordinator(opened, ledger, pool, RayAnalysts(opened, problem))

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
        while deaths < MOST_DEATHS_IN_A_ROW:
            coordinator = CoordinatorActor.remote()
            try:
                ray.get(coordinator.load.remote(parcel, ledger, simulator, environment, workers))
                while True:
                    step: Step = ray.get(coordinator.advance.remote())
                    deaths = 0 if step.changes.outcomes else deaths
                    yield step
            except DEATHS:
                deaths += 1
            except RayTaskError as error:
                if isinstance(error.cause, RaysisError):
                    raise error.cause from None
                raise
            finally:
                ray.kill(coordinator)  # the actors it started go with it
    raise CampaignStopped("the coordinator keeps dying; is its node short of memory?")
