"""Quantiles of distributions that offer only a cdf or a survival function worth trusting."""

from collections.abc import Callable

import numpy as np

from raysis._core.arrays import Bools, Floats, Ints

_MOST_WIDENINGS = 64


def first_at_least(reached: Callable[[Floats], Bools], start: Floats) -> Floats:
    """The smallest float at which a monotone condition holds, for each element; NaN if none does.

    Bisecting the floats themselves lands exactly on atoms and keeps full relative precision
    near zero, which a tolerance-based root finder does not.
    """
    low, high = start.copy(), start.copy()
    step = 1e-3 * np.maximum(np.abs(start), 1e-3)
    for _ in range(_MOST_WIDENINGS):
        too_high, too_low = reached(low), ~reached(high) & np.isfinite(start)
        if not (too_high.any() or too_low.any()):
            break
        low, high = np.where(too_high, low - step, low), np.where(too_low, high + step, high)
        step = step * 4
    below, above = _to_rank(low), _to_rank(high)
    while np.any(above > below + 1):
        middle = (below >> 1) + (above >> 1) + (below & above & 1)
        holds = reached(_from_rank(middle))
        below, above = np.where(holds, below, middle), np.where(holds, middle, above)
    return np.where(too_high | too_low | ~np.isfinite(start), np.nan, _from_rank(above))


def _to_rank(x: Floats) -> Ints:
    """Number the floats in order, with 0.0 at zero."""
    magnitude = np.abs(x).view(np.int64)
    return np.where(x < 0, -magnitude, magnitude)


def _from_rank(rank: Ints) -> Floats:
    magnitude = np.abs(rank).view(np.float64)
    return np.where(rank < 0, -magnitude, magnitude)
