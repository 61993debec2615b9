"""How many runs a given precision will take."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from raysis._core.rounds import Design
from raysis._estimates.curve import Curve
from raysis._estimates.intervals import log_interval, quantile

_Z = float(special.ndtri(0.975))
_TELLING_EXCEEDANCES = 5
_BOUNDING_EXCEEDANCES = 10  # with fewer, a quantile's interval is often open-ended
_TWO_SIDED_PRECISION = 0.6


def runs_for_poe(
    curve: Curve, designs: Sequence[Design], level: float, precision: float | None
) -> int:
    """The half-width of the log interval is the POE times sinh(z × its relative error)."""
    poe = float(curve.above(level).poe)
    return _runs_for(curve, designs, level, poe, math.asinh(precision or _TWO_SIDED_PRECISION) / _Z)


def runs_for_quantile(
    curve: Curve, designs: Sequence[Design], poe: float, precision: float | None
) -> int:
    """With no precision, the runs it takes for an interval with both ends."""
    level = quantile(curve, poe)
    error = _BOUNDING_EXCEEDANCES**-0.5
    if precision is not None and (slope := _rise_per_log_poe(curve, poe)) > 0:
        error = min(error, precision * abs(level) / (_Z * slope))
    return _runs_for(curve, designs, level, poe, error)


def _rise_per_log_poe(curve: Curve, poe: float) -> float:
    """A secant of the curve, where it is well enough sampled and wide enough to be steady."""
    anchor = curve.last_change(lambda tail: tail.effective_count >= _BOUNDING_EXCEEDANCES)
    middle = max(poe, float(curve.above(anchor).poe))
    rare, common = middle / 2, min(2 * middle, (1 + middle) / 2)
    return (quantile(curve, rare) - quantile(curve, common)) / math.log(common / rare)


def _runs_for(
    curve: Curve, designs: Sequence[Design], level: float, poe: float, error: float
) -> int:
    """Total runs for a relative standard error, if later runs count as the latest ones do."""
    shares = np.array([design.share for design in designs])
    sizes = np.array([len(design.weight) for design in designs])
    share_each = shares[-1] / sizes[-1] or 1.0
    first, second = shares.sum() / share_each, (shares**2 / sizes).sum() / share_each**2
    tail = curve.above(level)
    if tail.effective_count >= _TELLING_EXCEEDANCES:
        low, high = log_interval(tail._replace(shortfall=min(tail.shortfall, 0.5)), 0.95)
        per_run = (math.asinh((high - low) / (2 * tail.poe)) / _Z) ** 2 * first**2 / second
    else:  # too few exceedances to measure it: take the metamodel's word, or crude Monte Carlo's
        belief = designs[-1].notes.belief
        hoped = belief.relative_variance if belief else None
        per_run = hoped or 1 / (poe or 1 / (_BOUNDING_EXCEEDANCES * sizes.sum()))
        per_run = max(per_run, first / _TELLING_EXCEEDANCES)
    # Solve per_run × (second + more) / (first + more)² = error² for more.
    worth = per_run / max(error, 1e-9) ** 2
    total = worth / 2 + math.sqrt(max(worth**2 / 4 + worth * (second - first), 0.0))
    return int(sizes.sum()) + max(math.ceil(total - first), 0)
