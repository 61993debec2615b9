"""The simulator pool: one actor per worker, replaced when it dies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError

from raysis._campaign.dispatcher import WorkerLost
from raysis._campaign.runner import Runner
from raysis._errors import SetupError
from raysis._ray.cluster import Environment, set_environment
from raysis._ray.parcel import Parcel
from raysis._records import Outcome, Run

_MOST_FAILED_STARTS = 5


class _SimulatorActor:
    _runner: Runner

    def load(self, runner: Parcel, environment: Environment) -> None:
        set_environment(environment)
        self._runner = runner.open()

    def run_chunk(self, runs: Sequence[Run]) -> list[Outcome]:
        return self._runner.run_chunk(runs)


SimulatorActor: Any = ray.remote(_SimulatorActor)


@dataclass
class _Worker:
    actor: Any
    loaded: Future[None]
    chunks: list[Future[list[Outcome]]] = field(default_factory=list)


class RayPool:
    def __init__(self, runner: Parcel, environment: Environment, workers: int | None) -> None:
        cpus = ray.cluster_resources().get("CPU", 0)
        count = workers or max(int(cpus), 1)
        # More workers than cores share them; Ray counts in ten-thousandths.
        self._cpus_each = min(1, math.floor(1e4 * (cpus or 1) / count) / 1e4)
        self._runner, self._environment = runner, environment
        self._failed_starts = 0
        self._starting = [self._start() for _ in range(count)]
        self._ready: list[_Worker] = []

    @property
    def size(self) -> int:
        return len(self._ready)

    def arrivals(self) -> list[Future[None]]:
        self._admit()
        return [worker.loaded for worker in self._starting]

    def submit(self, runs: Sequence[Run], queue_ahead: bool) -> Future[list[Outcome]] | None:
        self._admit()
        self._replace_dead()
        worker = min(self._ready, key=lambda worker: len(worker.chunks), default=None)
        if worker is None or len(worker.chunks) > queue_ahead:
            return None
        chunk: Future[list[Outcome]] = Future()
        call = worker.actor.run_chunk.remote(runs).future()
        call.add_done_callback(lambda call: _relay(call, chunk))
        worker.chunks.append(chunk)
        return chunk

    def _start(self) -> _Worker:
        actor = SimulatorActor.options(num_cpus=self._cpus_each).remote()
        return _Worker(actor, actor.load.remote(self._runner, self._environment).future())

    def _admit(self) -> None:
        for worker in [worker for worker in self._starting if worker.loaded.done()]:
            self._starting.remove(worker)
            error = worker.loaded.exception()
            if error is None:
                self._ready.append(worker)
                self._failed_starts = 0
            elif isinstance(error, SetupError):
                raise getattr(error, "cause", error)
            elif self._failed_starts >= _MOST_FAILED_STARTS and not self._ready:
                raise SetupError("Ray's workers keep dying while they load the simulator")
            else:
                self._failed_starts += 1
                self._starting.append(self._start())

    def _replace_dead(self) -> None:
        for worker in list(self._ready):
            ended = [chunk for chunk in worker.chunks if chunk.done()]
            worker.chunks = [chunk for chunk in worker.chunks if chunk not in ended]
            if any(chunk.exception() for chunk in ended):
                ray.kill(worker.actor)
                self._ready.remove(worker)
                self._starting.append(self._start())


def _relay(call: Future[list[Outcome]], chunk: Future[list[Outcome]]) -> None:
    error = call.exception()
    if error is None:
        chunk.set_result(call.result())
    elif isinstance(error, RayError):
        chunk.set_exception(WorkerLost(f"the worker process died ({type(error).__name__})"))
    else:
        chunk.set_exception(error)
