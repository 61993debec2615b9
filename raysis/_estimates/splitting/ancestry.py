"""The error of a ladder's estimate, from how unevenly it descends from earlier runs.

Chains that share an ancestor share their luck, within a level and across levels (Chan and Lai,
2013; Lee and Whiteley, 2018). A small ladder ends with one or two ancestors, which would say
nothing. So each round's part of the error is read a fixed lag later, and the parts are added (as
Olsson and Douc, 2019, do for filters).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from raysis._core.arrays import Bools, Floats, Ints
from raysis._estimates.splitting.ladder import Ladder, Visits

_SHORTEST_LAG = 12  # rounds; a chain forgets its height in about six
_LAG_SHARE = 0.25  # of a longer ladder's rounds
_MOST_UNEVEN = 0.9  # a single ancestor shows only that the error is large
_GRID = np.linspace(-6, 6, 49)
_KERNEL = np.exp(-(((_GRID - _GRID[:, None]) / 0.35) ** 2) / 2)
_FAINT = 0.05  # of a density whose peak is at most 1, so that one stray chain is not everything


class Spread(NamedTuple):
    log_variance: float
    ancestors: float
    """The effective number that the estimate descends from, one lag before its runs were made."""


def spread(ladder: Ladder, weighted: list[Visits], counted: Bools) -> Spread:
    """Of the summed weight of the `counted` runs."""
    parts = [Visits(rows, amounts * counted[rows]) for rows, amounts in weighted]
    to_come = np.append(np.cumsum([part.amounts.sum() for part in parts][::-1])[::-1], 0.0)
    if not to_come[0]:
        return Spread(0.0, 0.0)
    lag = max(_SHORTEST_LAG, round(_LAG_SHARE * len(parts)))
    middle = int(np.count_nonzero(to_come >= to_come[0] / 2)) - 1
    rows, amounts = (np.concatenate(each) for each in zip(*parts, strict=True))
    answer = _densities(ladder.u[rows[amounts > 0]], amounts[amounts > 0])
    variance = ancestors = 0.0
    for k in range(np.count_nonzero(to_come)):
        horizon = min(k + lag, len(parts))
        seen = parts[k:horizon]
        if horizon < len(parts):  # the chains of that round stand for all that comes later
            chains = ladder.parent[ladder.spans[horizon]]
            promise = _promise(ladder.u[chains], answer, ladder.ownership(horizon))
            seen.append(Visits(chains, to_come[horizon] * promise))
        descended = _by_ancestor(ladder, k, horizon, seen)
        variance += _unevenness(ladder, k, descended)
        if to_come[k + 1]:
            variance -= _unevenness(ladder, k + 1, _by_ancestor(ladder, k + 1, horizon, seen[1:]))
        if k == max(middle - lag, 0):
            ancestors = float(descended.sum() ** 2 / (descended @ descended))
    return Spread(max(variance, 0.0) / to_come[0] ** 2, ancestors)


def _promise(u: Floats, answer: Floats, owned: Floats | None) -> Floats:
    """Each chain's share in the answer, by how much of that comes from its range of an input.

    A range that takes over may long have had few chains, whose luck then decides. The input is
    the one along which the chains lie least like the answer.
    """
    owned = np.ones(len(u)) if owned is None else owned
    even = owned / owned.sum()
    ratios = (answer + _FAINT) / (_densities(u, even) + _FAINT)
    shares = [owned * np.interp(u[:, j], _GRID, ratio) for j, ratio in enumerate(ratios)]
    return max((each / each.sum() for each in shares), key=lambda each: each @ each, default=even)


def _densities(u: Floats, weight: Floats) -> Floats:
    """A row for each input: a kernel density on the grid."""
    nearest = np.interp(u, _GRID, np.arange(len(_GRID))).round().astype(int)
    counts = [np.bincount(column, weight / weight.sum(), len(_GRID)) for column in nearest.T]
    return np.array(counts, dtype=float).reshape(-1, len(_GRID)) @ _KERNEL


def _by_ancestor(ladder: Ladder, k: int, horizon: int, parts: list[Visits]) -> Floats:
    """The weights summed by the run at which their chain stood before round k."""
    first = ladder.spans[max(k - 1, 0)].stop
    ancestor: Ints = np.arange(ladder.spans[horizon - 1].stop)
    for span in ladder.spans[max(k, 1) : horizon]:
        ancestor[span] = ancestor[ladder.parent[span]]
    rows, amounts = (np.concatenate(each) for each in zip(*parts, strict=True))
    return np.bincount(ancestor[rows], amounts, first).astype(float)


def _unevenness(ladder: Ladder, k: int, descended: Floats) -> float:
    """The variance of the total, from its ancestors' shares against those they began with."""
    began = np.bincount(ladder.parent[ladder.spans[k]], ladder.ownership(k), len(descended))
    total = float(descended.sum())
    uneven = float(((descended / total - began / began.sum()) ** 2).sum())
    return -float(np.log1p(-min(uneven, _MOST_UNEVEN))) * total**2
