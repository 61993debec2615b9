"""Estimates and intervals from an exceedance curve, for an upper tail."""

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.estimate import Estimate
from raysis._estimates.curve import Curve, Tail

_ANCHOR_EXCEEDANCES = 10
_NEXT_IN_LINE = 3
_CLOSE_CALLS = 2.5
_SHORTFALL_ALLOWANCE = 1.1


def log_interval(tail: Tail, confidence: float, unseen: float = 0.0) -> tuple[Floats, Floats]:
    """An interval for the POE that follows the skew of a sum of few weights.

    The lower end is a gamma quantile (Fay and Feuer, 1997; by Wilson and Hilferty, 1931), and the
    upper end the central-limit one for log POE. An estimate is too low, with too small a variance,
    just when its heavy runs happened not to exceed. So the upper end also allows for the shortfall
    that the metamodel thinks likely, and for one more exceedance of weight `unseen`.
    """
    z = special.ndtri((1 + confidence) / 2)
    error = _relative_error(tail.poe, tail.variance)
    effective = np.maximum(tail.effective_count, 1)
    if tail.shortfall:  # steered strata may all agree, and hide runs that could go either way
        error = np.maximum(error, np.minimum(_CLOSE_CALLS / effective, effective**-0.5))
    low = tail.poe * np.maximum(1 - error**2 / 9 - z * error / 3, 0) ** 3
    poe = tail.poe + unseen
    margin = poe * np.expm1(z * _relative_error(poe, tail.variance + unseen**2))
    settled = (tail.shortfall > 1) & (effective >= exceedances_to_settle(tail.shortfall))
    shortfall = np.where(settled, 2 / np.sqrt(effective), tail.shortfall)
    # The allowance is relative to the geometric mean of the estimate and the upper end itself:
    # (high − poe)² = margin² + allowance² × poe × high.
    half = (_SHORTFALL_ALLOWANCE * z * shortfall) ** 2 * poe / 2
    rise = half + np.sqrt(margin**2 + half * (2 * poe + half))
    return low, poe + np.minimum(rise, margin + unseen_bound(tail.scrutiny, confidence))


def exceedances_to_settle(shortfall: float) -> float:
    """A shortfall above 1 means unknown, until there are ten effective ones for each million."""
    return _ANCHOR_EXCEEDANCES * max(shortfall / 1e6, 1)


def _relative_error(poe: Floats, variance: Floats) -> Floats:
    return np.minimum(np.sqrt(variance) / np.where(poe > 0, poe, 1.0), 10)


def next_weight(curve: Curve, poe: float) -> float:
    """The typical weight, by mass, of the runs down to a level a few times likelier than `poe`."""
    tail = curve.above(np.nextafter(_next_in_line(curve, poe), -np.inf))
    return float(tail.squared_weights / tail.poe) if tail.poe > 0 else 0.0


def unseen_bound(scrutiny: float, confidence: float) -> float:
    """The most probability that a region no run fell in can hold: the rule of three, weighted."""
    return min(1.0, -float(np.log((1 - confidence) / 2)) / scrutiny)


def poe_estimate(curve: Curve, level: float, confidence: float, unseen: float = 0.0) -> Estimate:
    tail = curve.above(level)
    if tail.runs == 0:  # the weights of lower runs say nothing of a jump that none has made
        return Estimate(0.0, 0.0, unseen_bound(curve.scrutiny, confidence), confidence)
    if tail.runs == len(curve) and tail.poe > 0.1:  # not just runs aimed well at a rare event
        return Estimate(1.0, 1 - unseen_bound(curve.scrutiny, confidence), 1.0, confidence)
    unseen = max(unseen, cliff(curve, float(tail.poe)))
    low, high = log_interval(tail, confidence, unseen)
    if tail.effective_count < _ANCHOR_EXCEEDANCES and _is_in_a_jump(curve, level):
        high = np.maximum(high, unseen_bound(curve.scrutiny, confidence))
    least = min(float(low), 1 - 1 / len(curve))
    return Estimate(min(float(tail.poe), 1.0), least, min(float(high), 1.0), confidence)


def _is_in_a_jump(curve: Curve, level: float) -> bool:
    """Runs that leap past a level were met by luck, and their weights say little of the rest."""
    above = curve.neighbours(level)[1]
    below = curve.neighbours(above)[0]
    return above - below > below - quantile(curve, 0.5)


def quantile_estimate(curve: Curve, poe: float, confidence: float, unseen: float = 0.0) -> Estimate:
    """The interval holds the levels whose own POE interval holds `poe` (Woodruff, 1952).

    The standard error is taken at each level. Taking it at the estimate alone covers far less
    when exceedances are few.
    """
    value = quantile(curve, poe)
    low = curve.last_change(lambda tail: log_interval(tail, confidence)[0] > poe, start=value)
    high = curve.first_level(
        lambda tail: (log_interval(tail, confidence, unseen)[1] < poe) & (tail.runs > 0),
        start=np.nextafter(value, -np.inf),
    )
    if high == np.inf and _bound_beyond_outputs(curve, confidence) < poe:
        high = curve.neighbours(np.inf)[0]
    return Estimate(value, min(low, value), max(high, value), confidence)


def quantile(curve: Curve, poe: float) -> float:
    """The level at which the curve crosses `poe`; the nearest output if it never does.

    Each output stands at the middle of its own step, which removes the bias of an order
    statistic. Tied outputs are an atom of the distribution, and are not interpolated.
    """
    level = curve.first_level(lambda tail: tail.poe <= poe)
    if level == np.inf:
        return curve.neighbours(np.inf)[0]
    here, count = _middle_of_step(curve, level)
    other = curve.neighbours(level)[int(here > poe)]
    if count > 1 or not np.isfinite(other):
        return level
    there, count = _middle_of_step(curve, other)
    if count > 1 or here == there:
        return level
    return level + (other - level) * float(np.clip((poe - here) / (there - here), 0, 1))


def cliff(curve: Curve, poe: float) -> float:
    """A run next in line that would by itself multiply the estimate shows it to be a lucky low."""
    if _middle_of_step(curve, _next_in_line(curve, poe))[1] > 1:  # tied runs stand in no line
        return 0.0
    weight = next_weight(curve, poe)
    return weight if weight > _NEXT_IN_LINE * poe else 0.0


def _next_in_line(curve: Curve, poe: float) -> float:
    return curve.first_level(lambda tail: tail.poe <= _NEXT_IN_LINE * poe)


def _middle_of_step(curve: Curve, level: float) -> tuple[float, int]:
    tail = curve.above(np.array([np.nextafter(level, -np.inf), level]))
    return float(tail.poe.mean()), int(tail.runs[0] - tail.runs[1])


def _bound_beyond_outputs(curve: Curve, confidence: float) -> float:
    """The highest output bounds a quantile that a well-sampled lower level already does."""
    bound = unseen_bound(curve.scrutiny, confidence)
    anchor = curve.last_change(lambda tail: tail.effective_count >= _ANCHOR_EXCEEDANCES)
    if np.isfinite(anchor):
        high = log_interval(curve.above(np.nextafter(anchor, -np.inf)), confidence)[1]
        bound = min(bound, float(high))
    return bound
