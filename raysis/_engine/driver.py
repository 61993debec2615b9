"""The driver: the process the user started. It saves each step, which acknowledges it."""

from __future__ import annotations

import time
import warnings
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

from raysis._core.errors import CampaignStopped, RaysisWarning
from raysis._engine.coordinator import Step
from raysis._engine.execution import Execution
from raysis._engine.inline import inline_steps
from raysis._engine.problem import Problem
from raysis._engine.progress import watching
from raysis._engine.runner import Runner
from raysis._store.folder import Folder
from raysis._store.ledger import Ledger

_PATIENCE_SECONDS = 120


@dataclass(frozen=True)
class Driver:
    problem: Problem
    ledger: Ledger
    folder: Folder | None
    runner: Runner
    execution: Execution | None
    """None runs inline."""
    progress: bool

    def drive(self, *, retry_failed: bool) -> None:
        """Until the campaign ends; or with `retry_failed`, until each failed run is retried."""
        advised, staffed_at = False, time.monotonic()
        watcher = watching(self.problem, self.ledger, enabled=self.progress and not retry_failed)
        with closing(self._steps(retry_failed)) as steps, watcher as show:
            for step in steps:
                if self.folder:
                    self.folder.record(step.changes)
                self.ledger.record(step.changes)
                show(step.estimate)
                if step.stopped:
                    logs = f"\nLogs are in {self.folder.path / 'logs'}" if self.folder else ""
                    raise CampaignStopped(step.stopped + logs)
                if step.done:
                    return
                staffed_at = time.monotonic() if step.workers else staffed_at
                if not advised and (advice := self._advice(step.workers, staffed_at)):
                    warnings.warn(advice, RaysisWarning, stacklevel=3)
                    advised = True

    def _steps(self, retry_failed: bool) -> Generator[Step, None, None]:
        campaign = self.problem, self.ledger, self.runner
        if self.execution is None:
            return inline_steps(*campaign, watched=self.progress, retry_failed=retry_failed)
        from raysis._engine.ray.campaign import ray_steps

        return ray_steps(*campaign, self.execution, retry_failed=retry_failed)

    def _advice(self, workers: int, staffed_at: float) -> str | None:
        if self.execution and time.monotonic() - staffed_at > _PATIENCE_SECONDS:
            needs = ", ".join(f"{amount:g} {name}" for name, amount in self.execution.needs.items())
            return f"still waiting for a worker; does any node have {needs} free?"
        return self.problem.method.advice(workers)
