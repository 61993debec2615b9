"""`Result`: the answers that a study's whole rounds give."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

from raysis._errors import RaysisWarning
from raysis._estimates.diagnostics import Diagnostics
from raysis._estimates.estimate import Estimate
from raysis._findings import Findings
from raysis._store.ledger import Ledger
from raysis._summary import Summary
from raysis._targets import Exceedance, Quantile, Target, checked_precision

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """Get one from `Study.run` or `Study.result`. It does not change as the study goes on."""

    def __init__(self, manifest: dict[str, Any], ledger: Ledger) -> None:
        self._findings = Findings(manifest, ledger)
        self._summary = Summary(self._findings)
        self.target: Target = self._findings.target

    @cached_property
    def estimate(self) -> Estimate:
        """The study's target with its 95% interval."""
        return self._findings.estimate(self.target)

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

    def runs_needed(self, precision: float) -> int:
        """A forecast of the total budget at which `estimate.precision` falls to `precision`."""
        return self._findings.runs_needed(checked_precision(precision))

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return self._findings.diagnostics(self.target)

    @property
    def warnings(self) -> dict[str, str]:
        """Reasons to doubt the estimate, by name."""
        return dict(self._summary.warnings)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row per finished run. Summing `weight` over the rows above a level gives its POE."""
        from raysis._run_table import run_table

        findings = self._findings
        return run_table(findings.ledger, list(findings.manifest["definition"]["inputs"]))

    @property
    def complete(self) -> bool:
        """Whether the budget is spent, or the precision that was asked for is reached."""
        return bool(self._findings.manifest["finished"])

    def to_dict(self) -> dict[str, Any]:
        """The summary as strict JSON, in which an unbounded end of an interval is None."""
        return self._summary.as_dict()

    def __repr__(self) -> str:
        return str(self._summary)

    def _answer(self, target: Target, confidence: float) -> Estimate:
        estimate = self._findings.estimate(target, confidence)
        for name, text in self._findings.doubts(target).items():
            warnings.warn(f"{name}: {text}", RaysisWarning, stacklevel=3)
        return estimate
