"""The incremental estimator: one output's curve, with failed runs accounted for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.estimate import Estimate
from raysis._core.notes import Convention
from raysis._core.rounds import Round
from raysis._core.targets import Target
from raysis._core.targets.target import Readings
from raysis._estimates.curve import Curve
from raysis._estimates.evidence import LOG, Evidence, holding
from raysis._estimates.interval_choice import Interval, IntervalRefused
from raysis._estimates.intervals import next_weight, quantile
from raysis._estimates.order_statistics import approximated_quantile

OnFailure = Literal["bound", "exceed", "stop"]


def upper_outputs(whole: Round, target: Target, *, failures_exceed: bool) -> Floats:
    """The target's output turned to an upper tail, with failed runs at one infinity."""
    y = target._values(whole.values)
    return np.where(np.isnan(y), np.inf if failures_exceed else -np.inf, y)


class Estimator:
    """Takes whole rounds in order, and answers for any level of the target's output and tail.

    `steered` is false for an output other than the one that the runs were aimed at.
    """

    def __init__(self, target: Target, on_failure: OnFailure, *, steered: bool = True) -> None:
        self.target = target
        self._failures_exceed = on_failure == "exceed"
        self._steered = steered
        self._hopeful = self._worst = Evidence()

    @property
    def curve(self) -> Curve:
        """The curve behind the estimates' values, for outputs turned to an upper tail."""
        return self._evidence.curve

    @property
    def convention(self) -> Convention:
        return self._evidence.convention or Convention()

    def outputs(self, whole: Round) -> Floats:
        """A round's outputs as that curve has them."""
        return upper_outputs(whole, self.target, failures_exceed=self._failures_exceed)

    def add(self, whole: Round) -> None:
        design = whole.plan.design
        y = upper_outputs(whole, self.target, failures_exceed=False)
        same = self._worst is self._hopeful and (design.share == 0 or np.isfinite(y).all())
        self._hopeful = self._hopeful.with_round(design, y)
        worst = upper_outputs(whole, self.target, failures_exceed=True)
        self._worst = self._hopeful if same else self._worst.with_round(design, worst)

    def update(self, rounds: Sequence[Round]) -> Estimate | None:
        """Add the next rounds, and estimate the study's own target."""
        for whole in rounds:
            self.add(whole)
        return self.estimate(self.target)

    def level(self, target: Target) -> float:
        """Where on the curve a target lies."""
        return target._level(lambda poe: quantile(self.curve, poe))

    def poe(self, target: Target) -> float:
        return target._given_poe or float(self.curve.above(self.level(target)).poe)

    def estimate(
        self,
        target: Target,
        confidence: float = 0.95,
        *,
        aimed: bool = True,
        interval: Interval | None = None,
    ) -> Estimate | None:
        """None until a round with a share has landed. The interval allows for failed runs.

        Where the runs were not `aimed`, the log interval also allows for a heavy run that has
        yet to exceed. An `interval` that is asked for by name may be refused.
        """
        if not len(self.curve):
            return None
        unseen = 0.0 if aimed else next_weight(self.curve, self.poe(target))
        if not self._steered:  # nothing says where another output's heavy runs stand in line
            unseen = max(unseen, 1 / self.curve.scrutiny)
        if interval is None:
            interval = self.usual_interval(target)
            estimate = self._or_log(self._evidence, target, interval, confidence, unseen)
        else:
            interval.require_for(target)
            estimate = self._on(self._evidence, target, interval, confidence, unseen)
        if self._evidence is self._worst:
            return estimate
        worst = self._or_log(self._worst, target, interval, confidence, unseen)
        low, high = min(estimate.low, worst.low), max(estimate.high, worst.high)
        return replace(estimate, low=low, high=high)

    def usual_interval(self, target: Target) -> Interval:
        """The one that the method was given, or else its paper's, or else the log interval."""
        convention = self.convention
        if convention.interval is not None and type(target) is type(self.target):
            return Interval.of(convention.interval)
        if convention.central_limit and "central_limit" in target._intervals:
            return Interval("central_limit")
        return LOG

    def bounds_quantile(self, poe: float) -> bool:
        """Whether the runs that ended bound a quantile on both sides."""
        estimate = self._hopeful.quantile(poe, LOG, 0.95, 0.0)
        return bool(np.isfinite([estimate.low, estimate.high]).all())

    def is_below_design(self, target: Target) -> bool:
        """Whether inputs that the runs were steered away from may bear on this question."""
        level = self.convention.design_level
        return level is not None and (not self._steered or self.level(target) < level)

    def if_failures_exceeded(self, target: Target) -> Estimate:
        return self._or_log(self._worst, target, self.usual_interval(target), 0.95, 0.0)

    def if_no_failure_exceeded(self, target: Target) -> Estimate:
        return self._or_log(self._hopeful, target, self.usual_interval(target), 0.95, 0.0)

    @property
    def _evidence(self) -> Evidence:
        return self._worst if self._failures_exceed else self._hopeful

    def _or_log(
        self, runs: Evidence, target: Target, interval: Interval, confidence: float, unseen: float
    ) -> Estimate:
        try:
            interval.require_for(target)
            return self._on(runs, target, interval, confidence, unseen)
        except IntervalRefused:
            return self._on(runs, target, LOG, confidence, unseen)

    def _on(
        self, runs: Evidence, target: Target, interval: Interval, confidence: float, unseen: float
    ) -> Estimate:
        below = self.is_below_design(target)

        def poe_of(level: float) -> Estimate:
            poe = runs.poe(level, interval, confidence, unseen)
            hidden = runs.hidden_poe(confidence) if below else 0.0
            return replace(poe, high=min(poe.high + hidden, 1.0))

        def level_with(poe: float) -> Estimate:
            level = runs.quantile(poe, interval, confidence, unseen)
            if (steps := self.convention.approximation) and self._steered and target == self.target:
                level = holding(level, approximated_quantile(runs.rounds, poe, *steps))
            return replace(level, high=max(level.high, self._trusted_high())) if below else level

        return target._estimate(Readings(poe_of, level_with))

    def _trusted_high(self) -> float:
        """A quantile that is estimated below the design level may lie anywhere up to that level."""
        level = self.convention.design_level
        return level if self._steered and level is not None else np.inf
