"""The percentile function C(θ) at even angles, and what follows from it.

The formulas are those of Huseby and Dahl, "Environmental contours" (University of Oslo, STK 4400).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats

from raysis._core.arrays import Bools, Floats
from raysis.contours._plane import directions

_PROJECTIONS_AT_ONCE = 2**18
_SECTORS = 18
_BEYOND_NOISE = 5.0  # standard errors; thousands of angles and steps are tested together


@dataclass(frozen=True)
class Percentiles:
    value: Floats
    """From all the points."""
    batches: Floats
    """From each independent batch of them, a row per batch."""

    @classmethod
    def of(cls, batches: Floats, angles: int, share: float) -> Percentiles:
        """The projection on each direction that `share` of the points exceed: Ĉ(θ) = Y₍ₖ₎(θ)."""
        count, size, _ = batches.shape
        beyond = share * size
        # No batch has this many above the pooled level, short of a seven-sigma chance.
        kept = min(size, math.ceil(beyond + 7 * math.sqrt(beyond) + 20))
        points = np.ascontiguousarray(batches.transpose(2, 0, 1))
        pooled, each = [], []
        for sector in np.array_split(-directions(angles), min(angles, _SECTORS)):
            near = _contenders(points, sector, kept).reshape(2, -1)
            chunks = math.ceil(len(sector) * near.shape[1] / _PROJECTIONS_AT_ONCE)
            for some in np.array_split(sector, min(len(sector), chunks)):
                negated = (some @ near).reshape(len(some), count, -1)
                negated.partition(kept - 1, axis=-1)
                top = negated[..., :kept]
                each.append(-_order_statistic(top, beyond))
                pooled.append(-_order_statistic(top.reshape(len(some), -1), beyond * count))
        return cls(np.concatenate(pooled), np.concatenate(each).T)

    def half_width(self, confidence: float) -> Floats:
        quantile = stats.t.ppf((1 + confidence) / 2, len(self.batches) - 1)
        return quantile * _standard_error(self.batches)

    def concave(self) -> Bools:
        """The angles where C + C″ is negative beyond sampling error, at any step up to 45°."""
        found = np.zeros(len(self.value), dtype=bool)
        step = 1
        while step <= len(self.value) / 8:
            error = _standard_error(radius_of_curvature(self.batches, step))
            error = ndimage.maximum_filter1d(error, 5, mode="wrap")
            found |= radius_of_curvature(self.value, step) < -_BEYOND_NOISE * error
            step *= 2
        return found


def _contenders(points: Floats, sector: Floats, kept: int) -> Floats:
    """Fewer points of each batch, still with the `kept` lowest in every direction of a sector.

    A point that lies above `kept` others in both the first and the last direction does so in all
    between.
    """
    if len(sector) <= 3:
        return points
    first, last = np.tensordot(sector[[0, -1]], points, 1)
    middle = first + last
    lowest = middle <= np.partition(middle, kept - 1)[:, kept - 1 : kept]
    bars = [
        np.array([row[low].max() for row, low in zip(end, lowest, strict=True)])
        for end in (first, last)
    ]
    contends = (first <= bars[0][:, None]) | (last <= bars[1][:, None])
    near = np.empty((2, len(contends), contends.sum(axis=1).max()))
    for batch, rows in enumerate(map(np.flatnonzero, contends)):
        near[:, batch] = points[:, batch, np.argmin(contends[batch]), None]  # a loser, as padding
        near[:, batch, : len(rows)] = points[:, batch].take(rows, axis=1)
    return near


def _order_statistic(values: Floats, below: float) -> Floats:
    """The level with `below` values under it, the k-th smallest standing for k − ½."""
    position = min(max(below - 0.5, 0.0), values.shape[-1] - 1.001)
    rank = int(position)
    parted = np.partition(values, rank, axis=-1)
    lower, upper = parted[..., rank], parted[..., rank + 1 :].min(axis=-1)
    return lower + (position - rank) * (upper - lower)


def _standard_error(batches: Floats) -> Floats:
    return batches.std(axis=0, ddof=1) / math.sqrt(len(batches))


def smoothed(c: Floats, reach: int) -> Floats:
    """The looped moving average with weights reach + 1 − |i|."""
    weights = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
    return ndimage.convolve1d(c, weights / weights.sum(), mode="wrap")


def boundary(c: Floats) -> Floats:
    """The points (C cos θ − C′ sin θ, C sin θ + C′ cos θ): Eq. 3."""
    slope = (np.roll(c, -1) - np.roll(c, 1)) / (2 * np.sin(2 * np.pi / len(c)))
    cos, sin = directions(len(c)).T
    return np.column_stack([c * cos - slope * sin, c * sin + slope * cos])


def radius_of_curvature(c: Floats, step: int = 1) -> Floats:
    """C + C″ (Eq. 4), by a difference that no convex set makes negative at any step."""
    cos = np.cos(2 * np.pi * step / c.shape[-1])
    return (np.roll(c, step, axis=-1) + np.roll(c, -step, axis=-1) - 2 * cos * c) / (2 - 2 * cos)
