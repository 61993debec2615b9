"""The inline executor: the coordinator's collaborators, all in this process and thread."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future
from typing import ParamSpec, TypeVar

from raysis._campaign.coordinator import Coordinator, Step
from raysis._campaign.problem import Problem
from raysis._campaign.runner import Runner
from raysis._estimates.estimate import Estimate
from raysis._estimates.estimator import Estimator
from raysis._records import Outcome, Round, Run
from raysis._store.ledger import Ledger

P = ParamSpec("P")
T = TypeVar("T")


def inline_steps(
    problem: Problem, ledger: Ledger, runner: Runner, *, watched: bool
) -> Generator[Step, None, None]:
    """With nobody watching and no precision to reach, estimates wait until the end."""
    estimator = Estimator(problem.target, problem.on_failure)
    now = _Immediately()

    def estimate(whole: Round) -> Estimate | None:
        return estimator.update(whole) if watched or problem.precision is not None else None

    coordinator = Coordinator(
        problem, ledger, _OneWorker(runner), now, lambda whole: now.submit(estimate, whole)
    )
    while True:
        yield coordinator.advance()


class _Immediately(Executor):
    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


class _OneWorker:
    size = 1

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def arrivals(self) -> list[Future[None]]:
        return []

    def submit(self, runs: Sequence[Run], queue_ahead: bool) -> Future[list[Outcome]]:
        return _Immediately().submit(self._runner.run_chunk, runs)
