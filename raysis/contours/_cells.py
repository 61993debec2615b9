"""A record as weighted cells of a fine grid, so that a fit costs the same at any length."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from raysis._core.arrays import Floats, Ints
from raysis.contours._storms import HIGHEST

_COLUMNS, _ROWS = 32, 72
# A state weighs this over the root of (its rank from the top + that). The 50 highest then count as
# 15 independent ones, about the storms that they come from, and ten hourly years as 1,200.
_WEIGHT, _RANK_OFFSET = 2.0, 25


class Cells(NamedTuple):
    """Of positive states. Weights that depend on x alone leave a fit of y given x consistent."""

    x: Floats
    y: Floats
    weight: Floats


class Grid:
    """`emphasis` multiplies the weights of the highest states."""

    def __init__(self, states: Floats, emphasis: float = 1.0) -> None:
        self.states = states
        x, y = states.T
        column = _bins(np.sqrt(x), _COLUMNS)
        cell = column * _ROWS
        for each in np.unique(column):  # each column spans its own values, however narrow
            here = column == each
            cell[here] += _bins(np.sqrt(y[here]), _ROWS)
        self._cell: Ints = cell
        rank = stats.rankdata(-x)
        self._weight = (
            np.where(rank <= HIGHEST, emphasis, 1) * _WEIGHT / np.sqrt(rank + _RANK_OFFSET)
        )

    def cells(self, rows: Ints | slice = slice(None)) -> Cells:
        cell, weight = self._cell[rows], self._weight[rows]
        total = np.bincount(cell, weight).astype(float)
        used = total > 0
        x, y = (np.bincount(cell, weight * v)[used] / total[used] for v in self.states[rows].T)
        return Cells(x, y, total[used])


def _bins(values: Floats, count: int) -> Ints:
    share = (values - values.min()) / (np.ptp(values) or 1.0)
    return np.minimum(share * count, count - 1).astype(np.int64)
