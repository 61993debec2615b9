"""The coordinator actor, which reserves no CPU, and the driver's side of the campaign."""

from __future__ import annotations

import time
from collections.abc import Generator
from contextlib import ExitStack
from functools import cached_property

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
from raysis._engine.rerunner import Errand, Rerunner
from raysis._engine.runner import Runner
from raysis._engine.workers import SECONDS_BETWEEN_LOOKS, Look, Running
from raysis._store.ledger import Ledger


@ray.remote(num_cpus=0)
class CoordinatorActor:
    _leader: Coordinator | Rerunner

    def load(
        self, problem: CodeBundle, ledger: Ledger, factory: WorkerFactory, errand: Errand | None
    ) -> None:
        self._workers = workers = RayWorkers(factory)
        self._next_look = 0.0
        opened = problem.open()
        if errand:
            self._leader = Rerunner(opened, ledger, workers, errand)
        else:
            self._leader = Coordinator(opened, ledger, workers, RayAnalysts(opened, problem))

    def advance(self) -> tuple[Step, list[Running] | None]:
        step = self._leader.advance()
        if time.monotonic() < self._next_look:
            return step, None
        self._next_look = time.monotonic() + SECONDS_BETWEEN_LOOKS
        return step, self._workers.longest()


class RayExecutor:
    """It connects, and freezes the user's code, when it is first needed."""

    def __init__(self, problem: Problem, runner: Runner, execution: Execution) -> None:
        self._problem, self._runner, self._execution = problem, runner, execution
        self._connection = ExitStack()

    def steps(
        self, ledger: Ledger, errand: Errand | None, look: Look
    ) -> Generator[Step, None, None]:
        """A dead coordinator is rebuilt from `ledger`."""
        bundle, factory = self._connected
        deaths = 0
        while deaths < MOST_DEATHS_IN_A_ROW:
            coordinator = CoordinatorActor.options(**beside_this_process()).remote()  # type: ignore[attr-defined]
            try:
                ray.get(coordinator.load.remote(bundle, ledger, factory, errand))
                while True:
                    step, running = ray.get(coordinator.advance.remote())
                    deaths = 0 if step.changes.outcomes or step.changes.rounds else deaths
                    yield step
                    if running is not None:
                        look(running)
            except DEATHS:
                deaths += 1
            except RayTaskError as error:
                if isinstance(error.cause, RaysisError):
                    raise error.cause from None
                raise
            finally:
                ray.kill(coordinator)  # the actors it started go with it
        raise CampaignStopped("the coordinator keeps dying; is its node short of memory?")

    def close(self) -> None:
        vars(self).pop("_connected", None)
        self._connection.close()

    @cached_property
    def _connected(self) -> tuple[CodeBundle, WorkerFactory]:
        simulator = CodeBundle.of("the simulator", self._runner)
        bundle = simulator.holding("the inputs or the method", self._problem)
        execution = self._execution
        cpus = (execution.workers or 0) * execution.needs["CPU"]
        environment = self._connection.enter_context(connected(execution.address, cpus))
        return bundle, WorkerFactory(simulator, environment, execution)
