"""The incremental estimator: one output's curve, with failed runs accounted for."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from raysis._arrays import Floats
from raysis._estimates.curve import Curve
from raysis._estimates.estimate import Estimate
from raysis._estimates.intervals import next_weight, poe_estimate, quantile, quantile_estimate
from raysis._records import Round
from raysis._targets import Quantile, Target, tail_sign

OnFailure = Literal["bound", "exceed", "stop"]


def upper_outputs(whole: Round, target: Target, *, failures_exceed: bool) -> Floats:
    """The target's output turned to an upper tail, with failed runs at one infinity."""
    y = tail_sign(target) * whole.values(target.output)
    return np.where(np.isnan(y), np.inf if failures_exceed else -np.inf, y)


class Estimator:
    """Takes whole rounds in order, and answers for any level of the target's output and tail."""

    def __init__(self, target: Target, on_failure: OnFailure) -> None:
        self.target = target
        self._sign = tail_sign(target)
        self._failures_exceed = on_failure == "exceed"
        self._hopeful = self._worst = Curve()

    @property
    def curve(self) -> Curve:
        """The curve behind the estimates' values, for outputs turned to an upper tail."""
        return self._worst if self._failures_exceed else self._hopeful

    def outputs(self, whole: Round) -> Floats:
        """A round's outputs as that curve has them."""
        return upper_outputs(whole, self.target, failures_exceed=self._failures_exceed)

    def add(self, whole: Round) -> None:
        design = whole.plan.design
        y = upper_outputs(whole, self.target, failures_exceed=False)
        same = self._worst is self._hopeful and np.isfinite(y).all()
        self._hopeful = self._hopeful.with_round(design, y)
        worst = upper_outputs(whole, self.target, failures_exceed=True)
        self._worst = self._hopeful if same else self._worst.with_round(design, worst)

    def update(self, whole: Round) -> Estimate | None:
        """Add a round, and estimate the study's own target."""
        self.add(whole)
        return self.estimate(self.target)

    def level(self, target: Target) -> float:
        """Where on the curve a target lies."""
        if isinstance(target, Quantile):
            return quantile(self.curve, target.poe)
        return self._sign * target.threshold

    def poe(self, target: Target) -> float:
        if isinstance(target, Quantile):
            return target.poe
        return float(self.curve.above(self.level(target)).poe)

    def estimate(
        self, target: Target, confidence: float = 0.95, *, aimed: bool = True
    ) -> Estimate | None:
        """None until a round with a share has landed. The interval allows for failed runs.

        Where the runs were not `aimed`, it also allows for a heavy run that has yet to exceed.
        """
        if not len(self.curve):
            return None
        unseen = 0.0 if aimed else next_weight(self.curve, self.poe(target))
        estimate = self._on(self.curve, target, confidence, unseen)
        if self.curve is self._worst:
            return estimate
        worst = self._on(self._worst, target, confidence, unseen)
        low, high = min(estimate.low, worst.low), max(estimate.high, worst.high)
        return replace(estimate, low=low, high=high)

    def if_failures_exceeded(self, target: Target) -> Estimate:
        return self._on(self._worst, target, 0.95, 0.0)

    def if_no_failure_exceeded(self, target: Target) -> Estimate:
        return self._on(self._hopeful, target, 0.95, 0.0)

    def _on(self, curve: Curve, target: Target, confidence: float, unseen: float) -> Estimate:
        if not isinstance(target, Quantile):
            return poe_estimate(curve, self._sign * target.threshold, confidence, unseen)
        upper = quantile_estimate(curve, target.poe, confidence, unseen)
        if curve.above(np.finfo(float).max).poe > target.poe:  # failed runs alone outweigh it
            upper = replace(upper, value=np.inf, high=np.inf)
        if self._sign > 0:
            return upper
        return Estimate(-upper.value, -upper.high, -upper.low, confidence)
