"""The coordinator actor, which reserves no CPU, and the driver's side of the campaign."""

from __future__ import annotations

from collections.abc import Generator

import ray
from ray.exceptions import RayTaskError

from raysis._campaign.coordinator import Coordinator, Step
from raysis._campaign.mender import Mender
from raysis._campaign.placement import Placement
from raysis._campaign.problem import Problem
from raysis._campaign.runner import Runner
from raysis._errors import CampaignStopped, RaysisError
from raysis._ray.analysts import DEATHS, MOST_DEATHS_IN_A_ROW, RayAnalysts
from raysis._ray.cluster import beside_this_process, connected
from raysis._ray.parcel import Parcel
from raysis._ray.pool import RayPool
from raysis._ray.workers import Hiring
from raysis._store.ledger import Ledger


@ray.remote(num_cpus=0)
class CoordinatorActor:
    _leader: Coordinator | Mender

    def load(self, problem: Parcel, ledger: Ledger, hiring: Hiring, mend: bool) -> None:
        pool = RayPool(hiring)
        opened = problem.open()
        if mend:
            self._leader = Mender(opened, ledger, pool)
        else:
            self._leader = Coordinator(opened, ledger, pool, RayAnalysts(opened, problem))

    def advance(self) -> Step:
        return self._leader.advance()


def ray_steps(
    problem: Problem, ledger: Ledger, runner: Runner, placement: Placement, *, mend: bool
) -> Generator[Step, None, None]:
    """The caller records each step in `ledger`, from which a dead coordinator is rebuilt."""
    simulator = Parcel.of("the simulator", runner)
    parcel = Parcel.of("the inputs or the method", problem)
    cpus = (placement.workers or 0) * placement.needs["CPU"]
    with connected(placement.address, cpus) as environment:
        hiring = Hiring(simulator, environment, placement)
        deaths = 0
        while deaths < MOST_DEATHS_IN_A_ROW:
            coordinator = CoordinatorActor.options(**beside_this_process()).remote()  # type: ignore[attr-defined]
            try:
                ray.get(coordinator.load.remote(parcel, ledger, hiring, mend))
                while True:
                    step: Step = ray.get(coordinator.advance.remote())
                    deaths = 0 if step.changes.outcomes or step.changes.rounds else deaths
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
