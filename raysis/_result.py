"""`Result`: the answers that a study's whole rounds give."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from raysis._errors import SetupError
from raysis._estimates.estimate import Estimate
from raysis._estimates.estimator import Estimator
from raysis._store.ledger import Ledger
from raysis._suggest import unknown
from raysis._targets import Exceedance, Quantile, Target, target_from_table

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """Get one from `Study.run` or `Study.result`. It does not change as the study goes on."""

    def __init__(self, manifest: dict[str, Any], ledger: Ledger) -> None:
        self._manifest = manifest
        self._ledger = ledger
        self._estimators: dict[str | None, Estimator] = {}
        self.target: Target = target_from_table(manifest["definition"]["target"])

    @cached_property
    def estimate(self) -> Estimate:
        """The study's target with its 95% interval."""
        return self._answer(self.target, 0.95)

    def poe(
        self, threshold: float, *, output: str | None = None, confidence: float = 0.95
    ) -> Estimate:
        """The probability that an output passes a level, in the target's tail."""
        target = Exceedance(threshold, tail=self.target.tail, output=output or self.target.output)
        return self._answer(target, confidence)

    def quantile(
        self, poe: float, *, output: str | None = None, confidence: float = 0.95
    ) -> Estimate:
        """The level that an output passes with a given probability, in the target's tail."""
        target = Quantile(poe, tail=self.target.tail, output=output or self.target.output)
        return self._answer(target, confidence)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row per finished run. Summing `weight` over the rows above a level gives its POE."""
        from raysis._run_table import run_table

        return run_table(self._ledger, list(self._manifest["definition"]["inputs"]))

    @property
    def complete(self) -> bool:
        """Whether the budget is spent, or the precision that was asked for is reached."""
        return bool(self._manifest["finished"])

    @cached_property
    def warnings(self) -> dict[str, str]:
        """Reasons to doubt the estimate, by name."""
        found = {}
        if self._failed and self._has_estimate:
            found["failed_runs"] = self._about_failures()
        if len(self._manifest["code"]) > 1:
            found["simulator_edited"] = (
                "The simulator's code was edited during the study, so its runs may not all "
                "come from one model."
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        """The summary as strict JSON, in which an unbounded end of an interval is None."""
        summary = {
            "target": asdict(self.target),
            "estimate": asdict(self.estimate) if self._has_estimate else None,
            "runs": {
                "budget": self._manifest["budget"],
                "finished": self._ledger.finished,
                "in_estimate": self._ledger.counted,
                "failed": self._failed,
            },
            "warnings": self.warnings,
        }
        return dict(_finite(summary))

    def __str__(self) -> str:
        runs = f"Runs: {self._ledger.finished} of {self._manifest['budget']}"
        if self._ledger.counted < self._ledger.finished:
            runs += f", {self._ledger.counted} of them in the estimate"
        lines = [
            f"{self._question()}: {self.estimate if self._has_estimate else 'no estimate yet'}",
            runs + (f", {self._failed} failed" if self._failed else ""),
        ]
        return "\n".join(lines + [f"Warning ({k}): {text}" for k, text in self.warnings.items()])

    __repr__ = __str__

    @cached_property
    def _outputs(self) -> list[str]:
        return list(dict.fromkeys(name for whole in self._ledger.rounds for name in whole.outputs))

    @cached_property
    def _failed(self) -> int:
        rounds = [*self._ledger.rounds, *self._ledger.open_rounds()]
        return sum(len(whole.causes) for whole in rounds)

    @property
    def _has_estimate(self) -> bool:
        return any(whole.plan.design.share for whole in self._ledger.rounds)

    def _estimator(self, output: str | None) -> Estimator:
        if output not in self._estimators:
            if output != self.target.output and output not in self._outputs:
                raise SetupError(unknown("output", str(output), self._outputs))
            estimator = Estimator(replace(self.target, output=output), self._manifest["on_failure"])
            for whole in self._ledger.rounds:
                estimator.add(whole)
            self._estimators[output] = estimator
        return self._estimators[output]

    def _answer(self, target: Target, confidence: float) -> Estimate:
        if not 0 < confidence < 1:
            raise SetupError(f"confidence must be between 0 and 1, not {confidence!r}")
        estimate = self._estimator(target.output).estimate(target, confidence)
        if estimate is None:
            raise SetupError("there is no estimate yet: no round that counts has finished")
        return estimate

    def _question(self) -> str:
        output = self.target.output or next(iter(self._outputs), "the output")
        upper = self.target.tail == "upper"
        if isinstance(self.target, Quantile):
            verb = "exceeds" if upper else "falls below"
            return f"Level that {output} {verb} with probability {self.target.poe:.3g}"
        return f"Probability that {output} {'>' if upper else '<'} {self.target.threshold:g}"

    def _about_failures(self) -> str:
        estimator = self._estimator(self.target.output)
        rounds = [*self._ledger.rounds, *self._ledger.open_rounds()]
        run_id, cause = next(item for whole in rounds for item in whole.causes.items())
        policy = "they are counted as exceedances"
        if self._manifest["on_failure"] != "exceed":
            policy = "the interval allows for both"
        return (
            f"{self._failed} of the runs failed (run {run_id}: {cause}). Had they all exceeded, "
            f"the answer would be {estimator.if_failures_exceeded(self.target)}; had none, "
            f"{estimator.if_no_failure_exceeded(self.target)}; {policy}."
        )


def _finite(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    return None if isinstance(content, float) and not math.isfinite(content) else content
