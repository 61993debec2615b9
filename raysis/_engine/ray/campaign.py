"""The coordinator actor, which reserves no CPU, and the driver's side of the campaign."""

from __future__ import annotations

from collections.abc import Generator

import ray
from ray.exceptions import RayTaskError

from raysis._core.errors import CampaignStopped, RaysisError
from raysis._engine.coordinator import Coordinator, Step
from raysis._engine.execution import Execution
from raysis._engine.problem import Problem
from raysis._engine.ray.analysts import DEATHS, MOST_DEATHS_IN_A_ROW, RayAnalysts
from raysis._engine.ray.cluster import beside_this_process, connected
from raysis._engine.ray.code_bundle import CodeBundle
from raysis._engine.ray.worker_factory import WorkerFactory
from raysis._engine.ray.workers import RayWorkers
from raysis._engine.retrier import Retrier
from raysis._engine.runner import Runner
from raysis._store.ledger import Ledger


@ray.remote(num_cpus=0)
class CoordinatorActor:
    _leader: Coordinator | Retrier

    def load(
        self, problem: CodeBundle, ledger: Ledger, factory: WorkerFactory, retry_failed: bool
    ) -> None:
        workers = RayWorkers(factory)
        opened = problem.open()
        if retry_failed:
            self._leader = Retrier(opened, ledger, workers)
        else:
            self._leader = Coordinator(opened, ledger, workers, RayAnalysts(opened, problem))

    def advance(self) -> Step:
        return self._leader.advance()


def ray_steps(
    problem: Problem, ledger: Ledger, runner: Runner, execution: Execution, *, retry_failed: bool
) -> Generator[Step, None, None]:
    """The caller records each step in `ledger`, from which a dead coordinator is rebuilt."""
    simulator = CodeBundle.of("the simulator", runner)
    bundle = CodeBundle.of("the inputs or the method", problem)
    cpus = (execution.workers or 0) * execution.needs["CPU"]
    with connected(execution.address, cpus) as environment:
        factory = WorkerFactory(simulator, environment, execution)
        deaths = 0
        while deaths < MOST_DEATHS_IN_A_ROW:
            coordinator = CoordinatorActor.options(**beside_this_process()).remote()  # type: ignore[attr-defined]
            try:
                ray.get(coordinator.load.remote(bundle, ledger, factory, retry_failed))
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
