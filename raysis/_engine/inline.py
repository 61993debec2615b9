"""The inline executor: the coordinator's collaborators, all in this process and thread."""

from __future__ import annotations

import os
import platform
import time
from collections.abc import Collection, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Event, Thread

from raysis._core.errors import FolderError, RaysisWarning
from raysis._core.rounds import Plan, Round, Run
from raysis._engine.coordinator import Coordinator, Step, ended
from raysis._engine.problem import Found, Problem
from raysis._engine.rerunner import Errand, Rerunner
from raysis._engine.runner import Runner
from raysis._engine.transcripts import EchoTranscript
from raysis._engine.workers import SECONDS_BETWEEN_LOOKS, Look, Place, Returned, Running
from raysis._estimates.choice import Estimates
from raysis._store.ledger import Ledger
from raysis.methods._method import Demand


@dataclass(frozen=True)
class InlineExecutor:
    problem: Problem
    runner: Runner
    watched: bool

    def steps(
        self, ledger: Ledger, errand: Errand | None, look: Look
    ) -> Generator[Step, None, None]:
        workers, problem = _OneWorker(self.runner), self.problem
        leader = (
            Rerunner(problem, ledger, workers, errand)
            if errand
            else Coordinator(problem, ledger, workers, _Analysts(problem, self.watched))
        )
        with _looking(workers, look):
            while True:
                yield leader.advance()

    def close(self) -> None:
        return


@contextmanager
def _looking(workers: _OneWorker, look: Look) -> Iterator[None]:
    """From another thread, since this one is inside the run."""
    over = Event()

    def keep_looking() -> None:
        while not over.wait(SECONDS_BETWEEN_LOOKS):
            # The campaign's next write reports the one, and the other is a warning made an error.
            with suppress(FolderError, RaysisWarning):
                look(workers.longest())

    (thread := Thread(target=keep_looking, daemon=True)).start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def planning_steps(problem: Problem, ledger: Ledger) -> Iterator[Step]:
    """Plan as far ahead as the lag allows, with nobody to carry the runs out."""
    coordinator = Coordinator(problem, ledger, _OneWorker(None), _Analysts(problem, watched=False))
    while (step := coordinator.advance()).changes.plans or step.changes.rounds:
        yield step


class _Analysts:
    overlapping = False
    planning_seconds = 0.0

    def __init__(self, problem: Problem, watched: bool) -> None:
        self._problem = problem
        self._estimator = problem.estimators()
        self._estimated = 0
        self._wanted = watched or problem.may_stop_early

    def plan(
        self, earlier: list[Plan], known: list[Round], found: Future[Found], demand: Demand | None
    ) -> Future[Plan]:
        return ended(self._problem.plan(earlier, known, found.result(), demand))

    def search(self, index: int, known: list[Round], underway: list[Round]) -> Future[Found]:
        return ended(self._problem.search(index, known, underway))

    def estimate(self, known: list[Round]) -> Future[Estimates]:
        """With nobody watching and no precision to reach, estimates wait until the end."""
        more, self._estimated = known[self._estimated :], len(known)
        return ended(self._estimator.update(more) if self._wanted else {})


class _OneWorker:
    starting = False
    now = staticmethod(time.monotonic)

    def __init__(self, runner: Runner | None) -> None:
        self.activity = Event()
        self.size = int(runner is not None)
        self._runner = runner
        self._place = Place("", platform.node(), os.getpid())
        self._returned: list[Returned] = []
        self._transcript = EchoTranscript()
        self._chunk: Sequence[Run] = ()

    def submit(self, runs: Sequence[Run], queue_ahead: bool, avoid: Collection[Place] = ()) -> bool:
        """One chunk a step, so that each is saved before the next starts."""
        self.activity.set()
        return not self._returned and self._carry_out(runs)

    def submit_to(self, place: Place, run: Run) -> bool:
        self.activity.set()
        return self._carry_out([run])

    def set_aside(self, place: Place) -> bool:
        self.size, self._runner = 0, None
        return True

    def collect(self, waiting: int) -> list[Returned]:
        returned, self._returned = self._returned, []
        return returned

    def longest(self) -> list[Running]:
        run_id, began = self._transcript.present
        run = next((each for each in self._chunk if each.id == run_id >= 0), None)
        seconds = time.monotonic() - began
        return [Running(run, self._place, seconds, self._transcript.end())] if run else []

    def _carry_out(self, runs: Sequence[Run]) -> bool:
        if self._runner is None:
            return False
        self._chunk = runs
        with self._transcript.listening():
            outcomes = self._runner.run_chunk(runs, self._transcript)
        self._chunk = ()
        self._returned.append(Returned(self._place, runs, outcomes))
        return True
