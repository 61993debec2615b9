"""Ranges of an ordinary input that lost their chains while their part in the POE was growing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from raysis._core.arrays import Bools, Floats
from raysis._estimates.splitting.sample import Sample

_EDGE = 0.02  # of the answer: a range that gives less has no chains to speak of
_TELLING_RUNS = 10  # in a range and above a level, for its share there to be known
_FIRST_DEPTH, _LEAST_SPAN = 2.0, 3.0  # in log POE: where a share's rise starts, and its length
_LEAST_GROWTH = 2.0
# The share that a range must have reached. Free chains would return to one that mattered.
_PEAK_IF_FREE, _PEAK_IF_SLOW = 0.7, 0.03


class LostRange(NamedTuple):
    name: str
    side: str
    """Whether it lies "above" or "below" the value."""
    value: float


def lost_ranges(sample: Sample, level: float) -> list[LostRange]:
    """Those that lie beyond nearly all the runs that pass the level."""
    rounds = [whole for part in sample.parts for whole in part.ladder.rounds]
    y = np.concatenate([part.y for part in sample.parts])
    weight = np.concatenate([part.share * part.weight for part in sample.parts])
    order = np.argsort(-y, kind="stable")
    order = order[(weight[order] > 0) & np.isfinite(y[order])]
    y, weight = y[order], weight[order]
    if not (passing := int(np.count_nonzero(y >= level))):
        return []
    found, least = [], _PEAK_IF_FREE * (_PEAK_IF_SLOW / _PEAK_IF_FREE) ** sample.slowness(level)
    for name in rounds[0].plan.x:
        x = np.concatenate([whole.plan.x[name] for whole in rounds])[order]
        ends = np.quantile(
            x[:passing], [_EDGE, 1 - _EDGE], weights=weight[:passing], method="inverted_cdf"
        )
        for side, end, inside in (("below", ends[0], x < ends[0]), ("above", ends[1], x > ends[1])):
            if _peak_after_rising(inside, weight, passing) > least:
                found.append(LostRange(name, side, float(end)))
    return found


def _peak_after_rising(inside: Bools, weight: Floats, passing: int) -> float:
    """A range's highest share short of the level, or 0 if that is no rise. The top run is first."""
    reaching = np.cumsum(weight)
    depth, share = np.log(reaching[-1] / reaching), np.cumsum(weight * inside) / reaching
    early = (depth >= _FIRST_DEPTH) & (depth < _FIRST_DEPTH + _LEAST_SPAN)
    late = (depth >= _FIRST_DEPTH + _LEAST_SPAN) & (np.cumsum(inside) >= _TELLING_RUNS)
    late[:passing] = False
    if not (early.any() and late.any()):
        return 0.0
    peak = float(share[late].max())
    return peak if peak > _LEAST_GROWTH * share[early].mean() else 0.0
