"""The driver: the process the user started. It saves each step, which acknowledges it."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

from raysis._core.errors import CampaignStopped, RaysisWarning
from raysis._core.rounds import Outcome, Run
from raysis._engine.coordinator import Step
from raysis._engine.execution import Execution
from raysis._engine.inline import InlineExecutor
from raysis._engine.lookout import Lookout, Post
from raysis._engine.miscalls import require_callable
from raysis._engine.problem import Problem
from raysis._engine.progress import watching
from raysis._engine.rerunner import Errand
from raysis._engine.runner import Runner
from raysis._engine.workers import Look
from raysis._store.ledger import Changes, Ledger
from raysis._store.running import LongRun

_PATIENCE_SECONDS = 120
_SMALLEST_TELLING_ROUND = 8


class Executor(Protocol):
    def steps(
        self, ledger: Ledger, errand: Errand | None, look: Look
    ) -> Generator[Step, None, None]:
        """Of the campaign, or of an errand. The caller records each in `ledger`."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Driver:
    problem: Problem
    executor: Executor
    execution: Execution | None
    """None runs inline."""
    progress: bool

    @classmethod
    def of(
        cls, problem: Problem, runner: Runner, execution: Execution | None, *, progress: bool
    ) -> Driver:
        require_callable(runner.simulator, problem)
        if execution is None:
            return cls(problem, InlineExecutor(problem, runner, progress), None, progress)
        from raysis._engine.ray.campaign import RayExecutor

        return cls(problem, RayExecutor(problem, runner, execution), execution, progress)

    def close(self) -> None:
        self.executor.close()

    def drive(
        self,
        ledger: Ledger,
        save: Callable[[Changes, list[str]], None],
        logs: str,
        errand: Errand | None = None,
        post: Post | None = None,
    ) -> None:
        """Until the campaign or the errand ends. `save` also gets the places set aside."""
        advised, staffed_at = False, time.monotonic()
        watcher = watching(self.problem, ledger, enabled=self.progress and not errand)

        def spread(runs: Sequence[LongRun], printed: Mapping[int, str]) -> None:
            if post:
                post(runs, printed)
            display.show_running(runs)

        lookout = Lookout(ledger, self.problem.inputs.form, spread)
        with (
            watcher as display,
            closing(self.executor.steps(ledger, errand, lookout.look)) as steps,
        ):
            for step in steps:
                save(step.changes, step.set_aside)
                lookout.note(step.changes)
                display.show(step.estimates, step.workers)
                for place in step.set_aside:
                    _warn(f"set aside {place}; the runs that it failed go to other workers")
                if step.stopped:
                    raise CampaignStopped(step.stopped + (logs and f"\nLogs are in {logs}"))
                if step.done:
                    break
                staffed_at = time.monotonic() if step.workers else staffed_at
                if not advised and (advice := self._advice(step, staffed_at)):
                    _warn(advice)
                    advised = True
        lookout.look([])

    def replay(self, ledger: Ledger, runs: list[Run]) -> dict[int, Outcome]:
        """Carry out recorded runs again, and record nothing."""
        ended: dict[int, Outcome] = {}

        def keep(changes: Changes, set_aside: list[str]) -> None:
            ended.update((outcome.id, outcome) for outcome in changes.retried)

        if self.progress:
            why = "keep their time series" if runs[0].keep else "check the simulator"
            print(f"Replaying {len(runs)} of the runs, to {why}", file=sys.stderr)
        self.drive(ledger, keep, "", Errand(runs))
        return ended

    def _advice(self, step: Step, staffed_at: float) -> str | None:
        if self.execution and time.monotonic() - staffed_at > _PATIENCE_SECONDS:
            needs = ", ".join(f"{amount:g} {name}" for name, amount in self.execution.needs.items())
            return f"still waiting for a worker; does any node have {needs} free?"
        for whole in step.changes.rounds:
            if len(whole.causes) == len(whole.plan) >= _SMALLEST_TELLING_ROUND:
                run_id, cause = min(whole.causes.items())
                return f"all the runs of round {whole.plan.index} failed. Run {run_id}: {cause}"
        return self.problem.method.advice(step.workers, self.problem.budget)


def _warn(text: str) -> None:
    warnings.warn(text, RaysisWarning, stacklevel=4)
