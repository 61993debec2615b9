"""The estimator for rounds that are each an unbiased estimate. It adds them one at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.estimate import Estimate
from raysis._core.notes import Convention
from raysis._core.rounds import Design, Round
from raysis._core.targets import Target
from raysis._core.targets.target import Forecasts, Readings
from raysis._estimates.curve import Curve
from raysis._estimates.diagnostics import Diagnostics, diagnose
from raysis._estimates.estimator import Estimator, OnFailure, allowing_for, upper_outputs
from raysis._estimates.evidence import LOG, Evidence, holding
from raysis._estimates.forecast import runs_for_poe, runs_for_quantile
from raysis._estimates.interval_choice import Interval, IntervalRefused
from raysis._estimates.intervals import next_weight, unseen_bound
from raysis._estimates.order_statistics import approximated_quantile


class IndependentEstimator(Estimator):
    """`steered` is false for an output other than the one that the runs were aimed at."""

    def __init__(self, target: Target, on_failure: OnFailure, *, steered: bool = True) -> None:
        super().__init__(target, on_failure)
        self._steered = steered
        self._hopeful = self._worst = Evidence()

    @property
    def curve(self) -> Curve:
        return self._evidence.curve

    @property
    def convention(self) -> Convention:
        return self._evidence.convention or Convention()

    def weights(self, whole: Round) -> Floats:
        design = whole.plan.design
        return design.weight * design.share / (self.curve.total_share or 1.0)

    def diagnostics(self, target: Target) -> Diagnostics:
        level = self.level(target)
        weights = [design.share * design.weight[y > level] for design, y in self._evidence.rounds]
        return diagnose(self.curve.above(level), weights)

    def forecasts(self, designs: Sequence[Design]) -> Forecasts:
        return Forecasts(
            partial(runs_for_poe, self.curve, designs),
            partial(runs_for_quantile, self.curve, designs),
        )

    def add(self, whole: Round) -> None:
        design = whole.plan.design
        self._note_untried(design)
        y = upper_outputs(whole, self.target, failures_exceed=False)
        worst = upper_outputs(whole, self.target, failures_exceed=True)
        same = self._worst is self._hopeful and (design.share == 0 or np.array_equal(y, worst))
        self._hopeful = self._hopeful.with_round(design, y)
        self._worst = self._hopeful if same else self._worst.with_round(design, worst)

    def estimate(
        self,
        target: Target,
        confidence: float = 0.95,
        *,
        aimed: bool = True,
        interval: Interval | None = None,
    ) -> Estimate | None:
        """Where the runs were not `aimed`, the log interval allows for a heavy run yet to exceed.

        An `interval` that is asked for by name may be refused.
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
        estimate = self._hopeful.quantile(poe, LOG, 0.95, 0.0)
        return bool(np.isfinite([estimate.low, estimate.high]).all())

    def is_below_design(self, target: Target) -> bool:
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

        untried = self.untried.probability if self.untried else 0.0
        hidden = min(untried, unseen_bound(runs.curve.scrutiny, confidence))
        return target._estimate(allowing_for(Readings(poe_of, level_with), hidden))

    def _trusted_high(self) -> float:
        """A quantile that is estimated below the design level may lie anywhere up to that level."""
        level = self.convention.design_level
        return level if self._steered and level is not None else np.inf
