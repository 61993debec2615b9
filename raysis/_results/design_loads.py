"""The table of design loads: a row for each target."""

from __future__ import annotations

import math
from typing import NamedTuple

from raysis._core.estimate import Estimate
from raysis._estimates.extrapolation import Extrapolation
from raysis._results.safety_factor import SafetyFactor
from raysis._results.summary import Basis, Summary


class DesignLoad(NamedTuple):
    target: str
    channel: str
    unit: str
    statistic: str
    return_period: str
    estimate: Estimate
    basis: Basis
    safety_factor: SafetyFactor | None
    warnings: list[str]

    @classmethod
    def of(cls, name: str, summary: Summary) -> DesignLoad:
        analysis, target, warnings = summary.analysis, summary.analysis.target, [*summary.warnings]
        found, basis = summary.quoted
        if basis == "extrapolated" and isinstance(summary.extrapolation, Extrapolation):
            warnings = list(dict.fromkeys([*warnings, *summary.extrapolation.warnings]))
        return cls(
            name,
            analysis.output,
            analysis.unit if target._answers_with_level else "",
            target._in_brief(),
            target._return_period(analysis.about.state_duration),
            found,
            basis,
            SafetyFactor.of(target),
            warnings,
        )

    @property
    def design(self) -> Estimate | None:
        return self.safety_factor.applied(self.estimate) if self.safety_factor else None

    @property
    def factor_applied(self) -> str:
        return self.safety_factor.in_words(self.estimate) if self.safety_factor else ""

    def design_in_words(self) -> str:
        """Its value, or else its bound."""
        if self.design is None:
            return ""
        value, interval = in_words(self.design)
        return interval if math.isnan(self.design.value) else value

    def as_row(self) -> dict[str, str | float]:
        found, design = self.estimate, self.design or Estimate(math.nan, math.nan, math.nan)
        return {
            "target": self.target,
            "channel": self.channel,
            "unit": self.unit,
            "statistic": self.statistic,
            "return_period": self.return_period,
            "value": found.value,
            "low": found.low,
            "high": found.high,
            "basis": self.basis,
            "safety_factor": self.safety_factor.factor if self.safety_factor else math.nan,
            "design_value": design.value,
            "design_low": design.low,
            "design_high": design.high,
            "warnings": " ".join(self.warnings),
            "factor_applied": self.factor_applied,
        }


def in_words(estimate: Estimate) -> tuple[str, str]:
    """The value and the interval, to the digits that the interval's width supports."""
    ends = [each for each in (estimate.low, estimate.high) if math.isfinite(each)]
    size = max((abs(each) for each in (estimate.value, *ends) if math.isfinite(each)), default=0)
    width = ends[1] - ends[0] if len(ends) == 2 else 0.0
    step = min(width / 10 or size, size / (1000 if size >= 1 else 100))
    decimals = min(-math.floor(math.log10(step)), 300) if step else 0

    def shown(number: float) -> str:
        if not math.isfinite(number):
            return "none" if math.isnan(number) else "infinite"
        if size and not 1e-2 <= size < 1e9:
            return f"{number:.{min(max(decimals + math.floor(math.log10(size)), 2), 14)}e}"
        return f"{round(number, decimals):,.{min(max(decimals, 0), 14)}f}"

    interval = f"{shown(estimate.low)} to {shown(estimate.high)}"
    if len(ends) < 2:
        side = "at least" if math.isfinite(estimate.low) else "at most"
        interval = f"{side} {shown(ends[0])}" if ends else "unbounded"
    return shown(estimate.value), interval
