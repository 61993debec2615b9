"""The rounds that count, and the estimate that their method's convention draws from them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.estimate import Estimate
from raysis._core.notes import Convention
from raysis._core.rounds import Design
from raysis._estimates.curve import Curve
from raysis._estimates.interval_choice import Interval, IntervalRefused
from raysis._estimates.intervals import (
    log_interval,
    poe_estimate,
    quantile_estimate,
    unseen_bound,
)
from raysis._estimates.order_statistics import Ranked, lower_quantile, upper_quantile
from raysis._estimates.published_intervals import central_limit, quantile_interval
from raysis._estimates.self_normalised import self_normalised

LOG = Interval("log")


@dataclass(frozen=True)
class Evidence:
    """Outputs are turned to an upper tail. A method with no convention is read by the curve."""

    rounds: tuple[tuple[Design, Floats], ...] = ()
    convention: Convention | None = None
    _pooled: Curve = field(default_factory=Curve)

    def with_round(self, design: Design, y: Floats) -> Evidence:
        if design.share == 0:
            return self
        pooled = self._pooled.with_round(design, y)
        return Evidence((*self.rounds, (design, y)), design.notes.convention, pooled)

    @cached_property
    def curve(self) -> Curve:
        return self_normalised(self._pooled, self.rounds) if self._normalised else self._pooled

    def poe(self, level: float, interval: Interval, confidence: float, unseen: float) -> Estimate:
        tail = self.curve.above(level)
        # Runs aimed only at failures may all exceed although the POE is tiny.
        focused = self.convention is not None and self.convention.design_level is not None
        if tail.runs == 0 or (tail.runs == len(self.curve) and not focused):
            return poe_estimate(self.curve, level, confidence, unseen)
        if interval.name == "central_limit":
            estimate = central_limit(float(tail.poe), float(tail.variance), confidence)
        elif tail.runs < len(self.curve):
            return poe_estimate(self.curve, level, confidence, unseen)
        else:
            ends = np.minimum([tail.poe, *log_interval(tail, confidence, unseen)], 1.0)
            estimate = Estimate(float(ends[0]), float(ends[1]), float(ends[2]), confidence)
        if tail.runs == len(self.curve):  # their spread then hides how often a run would not
            low = estimate.value * (1 - min(1, -np.log((1 - confidence) / 2) / self._ranked.units))
            estimate = replace(estimate, low=min(estimate.low, float(low)))
        return estimate

    def quantile(
        self, poe: float, interval: Interval, confidence: float, unseen: float
    ) -> Estimate:
        if interval.name != "log":
            if reason := interval.refusal(self.convention or Convention(adaptive=True)):
                raise IntervalRefused(reason)
            value = self._order_statistic(poe)
            return quantile_interval(interval, self._ranked, self.curve, value, poe, confidence)
        estimate = quantile_estimate(self.curve, poe, confidence, unseen)
        if self.curve.above(np.finfo(float).max).poe > poe:  # failed runs alone outweigh it
            return replace(estimate, value=np.inf, high=np.inf)
        value = self._order_statistic(poe) if self.convention else np.nan
        return holding(estimate, value) if np.isfinite(value) else estimate

    def hidden_poe(self, confidence: float) -> float:
        """The most that the inputs which the runs were steered away from can add to a POE."""
        return unseen_bound(self.curve.scrutiny, confidence)

    @property
    def _normalised(self) -> bool:
        return self.convention is not None and self.convention.self_normalised

    @cached_property
    def _ranked(self) -> Ranked:
        return Ranked.of(self.rounds, self_normalised=self._normalised)

    def _order_statistic(self, poe: float) -> float:
        lower = self.convention is not None and self.convention.order_statistic == "lower"
        return (lower_quantile if lower else upper_quantile)(self._ranked, poe)


def holding(estimate: Estimate, value: float) -> Estimate:
    """Another estimator's value, in an interval that is widened if need be to hold it."""
    return replace(
        estimate, value=value, low=min(estimate.low, value), high=max(estimate.high, value)
    )
