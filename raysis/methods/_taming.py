"""Infinite outputs and sentinels, such as 1e30 for a collapse, drawn in for a metamodel to fit.

Only the steering sees this. The estimate takes every output as it is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from raysis._core.arrays import Floats

_LONE_GAP, _TIED_GAP = 1000, 10  # times the range of the rest; a sentinel comes back many times
_TIED_RUNS = 3
_FEWEST_ORDINARY = 5  # distinct outputs, for their range to mean anything
_STEP = 0.1  # of that range


class Taming(NamedTuple):
    """Keeps the order of all outputs and levels, and leaves those from `low` to `high` alone."""

    low: float
    high: float
    below: Floats
    above: Floats
    """The distinct wild outputs, in rising order."""

    @classmethod
    def of(cls, y: Floats, *, only_infinite: bool = False) -> Taming:
        low = high = 0.0
        if (finite := y[np.isfinite(y)]).size and only_infinite:
            low, high = float(finite.min()), float(finite.max())
        elif finite.size:
            low = -_highest_ordinary(-finite)
            high = _highest_ordinary(finite[finite >= low])
        return cls(low, high, np.unique(y[y < low]), np.unique(y[y > high]))

    def __call__(self, y: Floats | float) -> Floats:
        """Wild outputs are spread, by rank, over a short stretch beyond the ordinary ones."""
        step = _STEP * (self.high - self.low or abs(self.high) or 1.0)
        tamed = np.asarray(y, dtype=float)
        if self.above.size:
            rank = _rank(self.above, y)
            tamed = np.where(y > np.float64(self.high), self.high + step * rank, tamed)
        if self.below.size:
            rank = _rank(-self.below[::-1], -y)
            tamed = np.where(y < np.float64(self.low), self.low - step * rank, tamed)
        return tamed


def _rank(wild: Floats, y: Floats | float) -> Floats:
    """Up to 1 for the highest. A level between two outputs lies halfway between their ranks."""
    return (wild.searchsorted(y, "left") + wild.searchsorted(y, "right") + 1) / (2 * len(wild))


def _highest_ordinary(y: Floats) -> float:
    values, counts = np.unique(y, return_counts=True)
    base = len(values) // 10
    at = np.arange(max(base + _FEWEST_ORDINARY - 1, len(values) // 4), len(values) - 1)
    factor = np.where(counts[at + 1] >= _TIED_RUNS, _TIED_GAP, _LONE_GAP)
    jumps = (values[at + 1] / 2 - values[at] / 2) / factor > values[at] / 2 - values[base] / 2
    return float(values[at[jumps][0]] if jumps.any() else values[-1])
