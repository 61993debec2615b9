"""The inline executor: the coordinator's collaborators, all in this process and thread."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future
from threading import Event

from raysis._core.estimate import Estimate
from raysis._core.rounds import Plan, Round, Run
from raysis._engine.coordinator import Coordinator, Step, ended
from raysis._engine.dispatcher import Returned
from raysis._engine.problem import Found, Problem
from raysis._engine.retrier import Retrier
from raysis._engine.runner import Runner
from raysis._store.ledger import Ledger


def inline_steps(
    problem: Problem, ledger: Ledger, runner: Runner, *, watched: bool, retry_failed: bool
) -> Generator[Step, None, None]:
    workers = _OneWorker(runner)
    leader = (
        Retrier(problem, ledger, workers)
        if retry_failed
        else Coordinator(problem, ledger, workers, _Analysts(problem, watched))
    )
    while True:
        yield leader.advance()


def planning_steps(problem: Problem, ledger: Ledger) -> Iterator[Step]:
    """Plan as far ahead as the lag allows, with nobody to carry the runs out."""
    coordinator = Coordinator(problem, ledger, _OneWorker(None), _Analysts(problem, watched=False))
    while (step := coordinator.advance()).changes.plans or step.changes.rounds:
        yield step


class _Analysts:
    overlapping = False

    def __init__(self, problem: Problem, watched: bool) -> None:
        self._problem = problem
        self._estimator = problem.estimator()
        self._estimated = 0
        self._wanted = watched or problem.precision is not None

    def plan(self, earlier: list[Plan], known: list[Round], found: Future[Found]) -> Future[Plan]:
        return ended(self._problem.plan(earlier, known, found.result()))

    def search(self, index: int, known: list[Round]) -> Future[Found]:
        return ended(self._problem.search(index, known))

    def estimate(self, known: list[Round]) -> Future[Estimate | None]:
        """With nobody watching and no precision to reach, estimates wait until the end."""
        more, self._estimated = known[self._estimated :], len(known)
        return ended(self._estimator.update(more) if self._wanted else None)


class _OneWorker:
    size = 1

    def __init__(self, runner: Runner | None) -> None:
        self.activity = Event()
        self._runner = runner
        self._returned: list[Returned] = []

    def submit(self, runs: Sequence[Run], queue_ahead: bool) -> bool:
        """One chunk a step, so that each is saved before the next starts."""
        self.activity.set()
        if self._returned or self._runner is None:
            return False
        self._returned = [Returned(runs, self._runner.run_chunk(runs))]
        return True

    def collect(self, waiting: int) -> list[Returned]:
        returned, self._returned = self._returned, []
        return returned
