"""The estimator for a mean: a metamodel's total, corrected by what the runs show it to miss.

That is a control variate (Owen, 2013, section 8.9), and unbiased whatever the metamodel.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from raysis._core.arrays import Floats, Ints
from raysis._core.estimate import Estimate
from raysis._core.rounds import Design, Round
from raysis._core.targets import Target
from raysis._core.targets.target import Forecasts
from raysis._estimates.diagnostics import Diagnostics, pareto_shape
from raysis._estimates.estimator import OnFailure
from raysis._estimates.independent import IndependentEstimator
from raysis._estimates.interval_choice import Interval
from raysis._estimates.intervals import unseen_bound

FEWEST_TERMS = 15
_LOOSE_ERROR = 0.15  # of the value; with less, a good metamodel has tamed the few terms
_NO_MEAN_INDEX = 0.9  # a tail with an index of 1 has no mean, and the estimate of it is rough
_MISSED_ALLOWANCE = 1.3  # times Student's quantile: the metamodel knows what it missed only roughly


class Moment(NamedTuple):
    """Of (output / unit)^power."""

    unit: float
    value: float
    errors: Floats
    """Independent terms of mean zero, whose squares add up to the variance."""
    misses: Floats
    """Each run's weighted difference from what was expected of it."""
    parts: Floats
    """Each run's weighted value."""
    spread: float
    """The variance of one crude run."""
    missed: float
    """About how much the value lacks, or has too much if this is negative. It may be infinite."""

    @property
    def effective_terms(self) -> float:
        sizes = np.abs(self.parts)
        return float(sizes.sum() ** 2 / (sizes @ sizes)) if sizes.any() else 0.0

    @property
    def rests_on_few(self) -> bool:
        """Whether it is mostly a few terms, which say nothing of how large the next may be."""
        is_loose = math.sqrt(self.errors @ self.errors) >= _LOOSE_ERROR * abs(self.value)
        return (is_loose and self.effective_terms < FEWEST_TERMS) or math.isinf(self.missed)


class MeanEstimator(IndependentEstimator):
    """Further questions about the output's tail are answered from the same runs."""

    def __init__(self, target: Target, on_failure: OnFailure) -> None:
        super().__init__(target, on_failure, steered=False)
        self._rounds: list[tuple[Design, Floats]] = []

    def add(self, whole: Round) -> None:
        design = whole.plan.design
        if design.share and not design.notes.rung:
            super().add(whole)
            self._rounds.append((design, whole.values(self.target.output)))

    def weights(self, whole: Round) -> Floats:
        return super().weights(whole) * (whole.plan.design.notes.rung is None)

    def estimate(
        self,
        target: Target,
        confidence: float = 0.95,
        *,
        aimed: bool = True,
        interval: Interval | None = None,
    ) -> Estimate | None:
        if target._is_of_tail or not self._rounds:
            return super().estimate(target, confidence, aimed=aimed, interval=interval)
        if self._failures_exceed:
            return self._read(target, confidence, np.inf)
        typical = self._read(target, confidence, None)
        if not self.unusable(target):
            return typical
        low = min(self._read(target, confidence, -np.inf).low, typical.low)
        return Estimate(typical.value, low, np.inf, confidence)

    def if_failures_exceeded(self, target: Target) -> Estimate:
        """For a mean: had they given the largest output seen."""
        if target._is_of_tail:
            return super().if_failures_exceeded(target)
        return self._read(target, 0.95, np.inf)

    def if_no_failure_exceeded(self, target: Target) -> Estimate:
        """For a mean: had they given what was expected of them."""
        if target._is_of_tail:
            return super().if_no_failure_exceeded(target)
        return self._read(target, 0.95, None)

    def unusable(self, target: Target) -> int:
        """The runs that failed, and those whose negative output has no such power."""
        return sum(int(np.isnan(_usable(y, target._power or 1)).sum()) for _, y in self._rounds)

    def diagnostics(self, target: Target) -> Diagnostics:
        if target._power is None:
            return super().diagnostics(target)
        moment = self.moment(target._power)
        variance = float(moment.errors @ moment.errors)
        return Diagnostics(
            exceedances=len(moment.parts),
            effective_exceedances=moment.effective_terms,
            largest_share=float(np.max(moment.errors**2) / variance) if variance else 0.0,
            tail_index=pareto_shape(np.abs(moment.misses)),
            crude_runs=moment.spread / variance if variance else 0.0,
            unseen_poe=unseen_bound(self.curve.scrutiny, 0.95),
        )

    def forecasts(self, designs: Sequence[Design]) -> Forecasts:
        spent = sum(len(design.u) for design in designs)

        def for_mean(power: float, precision: float | None) -> int:
            reached = self.if_no_failure_exceeded(self.target).precision
            if (moment := self.moment(power)).rests_on_few and moment.effective_terms:
                return math.ceil(spent * max(2 * FEWEST_TERMS / moment.effective_terms, 2))
            if precision is None or not math.isfinite(reached):
                return spent
            return max(math.ceil(spent * (reached / precision) ** 2), spent)

        return super().forecasts(designs)._replace(mean=for_mean)

    def moment(self, power: float, failures: float | None = None) -> Moment:
        """Failed runs stand as near to `failures` as any output, or with None as expected."""
        outputs = [_usable(y, power) for _, y in self._rounds]
        every = np.concatenate(outputs)
        finite = every[np.isfinite(every)] if np.isfinite(every).any() else np.zeros(1)
        controls = [design.notes.control for design, _ in self._rounds]
        unit = max([np.abs(finite).max(), *(each.unit for each in controls if each)]) or 1.0
        ends = np.sort((finite / unit) ** power)[[0, -1]]
        powers = [((y / unit) ** power).clip(*ends) for y in outputs]
        total = sum(design.share for design, _ in self._rounds)
        weights = [design.weight * design.share / total for design, _ in self._rounds]
        weight, z = np.concatenate(weights), np.concatenate(powers)
        known = ~np.isnan(z)
        level = float(np.average(z[known], weights=weight[known])) if known.any() else 0.0
        value, errors, misses = 0.0, [], []
        for (design, _), each, control in zip(self._rounds, powers, controls, strict=True):
            share, expected, guess = design.share / total, np.full(len(each), level), level
            if control:
                ratio = (control.unit / unit) ** power
                expected, guess = ratio * np.array(control.expected), ratio * control.total
                errors.append(np.array([share * ratio * control.error]))
            stand_in = expected if failures is None else np.clip(failures, *ends)
            miss = np.where(np.isnan(each), stand_in, each) - expected
            misses.append(share * design.weight * miss)
            value += share * guess + misses[-1].sum()
            errors.append(_within_strata(misses[-1], design.stratum, design.unit))
            errors.append(np.array([share * design.shared_error @ miss]))
        spread = float(np.average((z[known] - level) ** 2, weights=weight[known])) if level else 0.0
        parts = weight[known] * z[known]
        # Each pooled study has its own last round, and the next begins with a pilot.
        lasts = [each for each, after in pairwise([*controls, None]) if each and not after]
        missed = [each.missed * (each.unit / unit) ** power for each in lasts]
        missed = missed or [_beyond_the_largest(parts)]
        joined = np.concatenate(errors), np.concatenate(misses)
        return Moment(unit, value, *joined, parts, spread, max(missed, key=abs))

    def _read(self, target: Target, confidence: float, failures: float | None) -> Estimate:
        power = target._power or 1
        y = np.concatenate([_usable(y, power) for _, y in self._rounds])
        if np.isnan(y).all():
            return Estimate(np.nan, -np.inf, np.inf, confidence)
        if np.isinf(y).any():
            with np.errstate(invalid="ignore"):
                value = float(np.sum(y[np.isinf(y)] ** power))
            return Estimate(value, -np.inf, np.inf, confidence)
        moment = self.moment(power, failures)
        ends = np.array([moment.value, *_ends(moment, confidence)])
        if np.nanmin(y) == np.nanmax(y):  # a rare run may give anything else
            ends[1:] = moment.value * (1 - unseen_bound(self.curve.scrutiny, confidence)), np.inf
            ends[1] = ends[1] if moment.value >= 0 else -np.inf
        elif self.untried or moment.rests_on_few:
            ends[1] = -np.inf if power % 2 == 1 and np.nanmin(y) < 0 else ends[1]
            ends[2] = np.inf if power % 2 != 1 or np.nanmax(y) > 0 or self.untried else ends[2]
        if power % 2 != 1 or np.nanmin(y) >= 0:
            ends = np.maximum(ends, 0)
        value, low, high = moment.unit * np.sign(ends) * np.abs(ends) ** (1 / power)
        return Estimate(float(value), float(low), float(high), confidence)


def _usable(y: Floats, power: float) -> Floats:
    return y if float(power).is_integer() else np.where(y < 0, np.nan, y)


def _beyond_the_largest(parts: Floats) -> float:
    """What terms larger than any seen would add, by a Pareto tail with Hill's (1975) index."""
    order = np.argsort(-np.abs(parts), kind="stable")[: 2 * math.isqrt(len(parts))]
    sizes = np.abs(parts[order])
    if len(sizes) < 2 or not sizes[-1]:
        return 0.0
    index = float(np.mean(np.log(sizes[:-1] / sizes[-1])))
    return float(parts[order[0]]) * (index / (1 - index) if index < _NO_MEAN_INDEX else np.inf)


def _within_strata(misses: Floats, stratum: Ints, unit: Ints) -> Floats:
    """Each unit's part in the unbiased variance of its stratum (Cochran, 1977, chapter 5)."""
    _, first, unit = np.unique(unit, return_index=True, return_inverse=True)
    sums, stratum = np.bincount(unit, misses), stratum[first]
    count = np.bincount(stratum)[stratum]
    centred = sums - np.bincount(stratum, sums)[stratum] / count
    return np.where(count > 1, centred * np.sqrt(count / np.maximum(count - 1, 1)), sums)


def _ends(moment: Moment, confidence: float) -> tuple[float, float]:
    """Student's interval, bent for skew by Hall's (1992) transformation.

    A sum of skewed terms is low just when its variance is, so the far end must reach further. It
    also allows for what the metamodel thinks that the runs have missed.
    """
    size = float(np.abs(moment.errors).max())
    if not size:
        return moment.value, moment.value
    squares = (moment.errors / size) ** 2
    error = size * math.sqrt(squares.sum())
    freedom = max(squares.sum() ** 2 / (squares @ squares) * 1.5, 2.0)
    t = special.stdtrit(freedom, (1 + confidence) / 2) * np.array([1.0, -1.0])
    misses = (moment.misses - moment.misses.mean()) / error
    skew = float(np.clip((misses**3).sum() / max(misses @ misses, 1.0) ** 1.5, -1, 1))
    # The transformation's inverse to second order, which unlike the exact one is steady.
    bent = t - skew * (2 * t**2 + 1) / 6
    low, high = moment.value - error * np.where(bent * t > t * t, bent, (bent + t) / 2)
    excess = math.sqrt(max((moment.missed / error) ** 2 - 1, 0))  # over what chance would give
    missed = math.copysign(_MISSED_ALLOWANCE * t[0] * error * excess, moment.missed)
    below = math.hypot(max(moment.value - low, 0), min(missed, 0))
    above = math.hypot(max(high - moment.value, 0), max(missed, 0))
    return moment.value - below, moment.value + above
