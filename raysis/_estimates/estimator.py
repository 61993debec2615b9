"""The incremental estimator: one output's curve, with failed runs accounted for."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from raysis._estimates.curve import Curve
from raysis._estimates.estimate import Estimate
from raysis._estimates.intervals import poe_estimate, quantile_estimate
from raysis._records import Round
from raysis._targets import Quantile, Target, tail_sign

OnFailure = Literal["bound", "exceed", "stop"]


class Estimator:
    """Takes whole rounds in order, and answers for any level of the target's output and tail."""

    def __init__(self, target: Target, on_failure: OnFailure) -> None:
        self.target = target
        self._sign = tail_sign(target)
        self._count_failures = on_failure == "exceed"
        self._hopeful = self._worst = Curve()

    @property
    def curve(self) -> Curve:
        """The curve behind the estimates' values, for outputs turned to an upper tail."""
        return self._worst if self._count_failures else self._hopeful

    def add(self, whole: Round) -> None:
        y = self._sign * whole.values(self.target.output)
        failed = np.isnan(y)
        same = self._worst is self._hopeful and not failed.any()
        design = whole.plan.design
        self._hopeful = self._hopeful.with_round(design, np.where(failed, -np.inf, y))
        worst = np.where(failed, np.inf, y)
        self._worst = self._hopeful if same else self._worst.with_round(design, worst)

    def update(self, whole: Round) -> Estimate | None:
        """Add a round, and estimate the study's own target."""
        self.add(whole)
        return self.estimate(self.target)

    def estimate(self, target: Target, confidence: float = 0.95) -> Estimate | None:
        """None until a round with a share has landed. The interval allows for failed runs."""
        if not len(self.curve):
            return None
        estimate = self._on(self.curve, target, confidence)
        if self.curve is self._worst:
            return estimate
        worst = self.if_failures_exceeded(target, confidence)
        return replace(
            estimate, low=min(estimate.low, worst.low), high=max(estimate.high, worst.high)
        )

    def if_failures_exceeded(self, target: Target, confidence: float = 0.95) -> Estimate:
        return self._on(self._worst, target, confidence)

    def if_no_failure_exceeded(self, target: Target, confidence: float = 0.95) -> Estimate:
        return self._on(self._hopeful, target, confidence)

    def _on(self, curve: Curve, target: Target, confidence: float) -> Estimate:
        if not isinstance(target, Quantile):
            return poe_estimate(curve, self._sign * target.threshold, confidence)
        upper = quantile_estimate(curve, target.poe, confidence)
        if curve.above(np.finfo(float).max).poe > target.poe:  # failed runs alone outweigh it
            upper = replace(upper, value=np.inf, high=np.inf)
        if self._sign > 0:
            return upper
        return Estimate(-upper.value, -upper.high, -upper.low, confidence)
