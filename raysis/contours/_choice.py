"""Choosing the model of the second input by how it predicts storms that it was not fitted to."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis.contours._cells import Cells, Grid
from raysis.contours._conditional import Conditional, fit_conditional, power_law
from raysis.contours._storms import calm_rows, highest
from raysis.contours._systems import Families, Systems

Dependence = Conditional | Systems
Form = str | Families

_L, _N = "lognormal", "normal"
FORMS: tuple[Form, ...] = (_L, "weibull", (_L,), (_N,), (_L, _L), (_L, _N), (_L,) * 3, (_L, _L, _N))
"""The simplest first, and of two alike the one with the heavier upper tail."""
_LEAD = 2.0  # in log likelihood, which a form needs over the one that stands
_FOLDS, _STORMS_PER_BLOCK = 5, 4
_TAIL_STATES, _STATES_PER_EPISODE = (100, 10), 4
_COLUMNS = 32
_EMPHASES = 1.0, 4.0, 16.0
_BALANCED = 0.3, 0.7  # of the highest states, below the model's median


def chosen(states: Floats) -> tuple[Form, Grid]:
    """With the weights under which that form runs through the middle of the highest states."""
    power_law(
        np.log(states[:, 0]), np.log(states[:, 1]), states[:, 0]
    )  # refuses one with no scatter
    grid = Grid(states)
    length = min(_STORMS_PER_BLOCK * calm_rows(states[:, 0]), len(states) // (2 * _FOLDS))
    fold = np.arange(len(states)) // length % _FOLDS
    splits = [
        [grid.cells(np.flatnonzero(side)) for side in (fold != k, fold == k)] for k in range(_FOLDS)
    ]
    cells, best, best_score = grid.cells(), FORMS[0], -np.inf
    for form in FORMS:
        with suppress(SetupError):
            whole = fitted(form, grid, cells)
            score = sum(
                float(held.weight @ whole.refitted(kept).log_density(held.x, held.y))
                for kept, held in splits
            )
            score += _tail_score(whole, states)
            if score > best_score + _LEAD:
                best, best_score = form, score
    for emphasis in _EMPHASES:
        grid = Grid(states, emphasis)
        if _BALANCED[0] <= _below_median(fitted(best, grid, grid.cells()), states) <= _BALANCED[1]:
            break
    return best, grid


def fitted(form: Form, grid: Grid, cells: Cells) -> Dependence:
    if isinstance(form, str):
        return replace(fit_conditional(*cells, form), top=float(cells.x.max()))
    values, counts = np.unique(grid.states[:, 1], return_counts=True)
    resolution = float(np.median(np.repeat(np.gradient(np.log(values)), counts)))
    return Systems.fitted(cells, form, resolution)


def _tail_score(model: Dependence, states: Floats) -> float:
    """The Poisson log likelihood of how many states lie at the top of y, and of none beyond.

    The weights make little of those, since they come with calm seas, but a contour runs there.
    """
    x, y = states.T
    distinct = np.unique(y)
    between = np.append((distinct[:-1] + distinct[1:]) / 2, 1.5 * distinct[-1] - distinct[-2] / 2)
    tops = np.sort(y)[-np.minimum([*_TAIL_STATES, 1], len(y) // 20)]
    edges = np.unique([*between[np.searchsorted(distinct, tops)], 3 * distinct[-1]])
    counts, columns = np.histogram(np.sqrt(x), _COLUMNS)
    middles = ((columns[:-1] + columns[1:]) / 2) ** 2
    nodes = np.geomspace(edges[:-1], edges[1:], 60)
    log_density = model.log_density(
        np.repeat(middles, nodes.size), np.tile(nodes.ravel(), _COLUMNS)
    )
    density = (counts @ np.exp(log_density).reshape(_COLUMNS, -1)).reshape(nodes.shape)
    expected = np.trapezoid(density, nodes, axis=0) + 1e-3
    return (
        float(np.sum(np.histogram(y, edges)[0] * np.log(expected) - expected)) / _STATES_PER_EPISODE
    )


def _below_median(model: Dependence, states: Floats) -> float:
    x, y = states[highest(states[:, 0])].T
    nodes = np.geomspace(y.min() / 3, y.max() * 3, 800)
    log_density = model.log_density(np.repeat(x, len(nodes)), np.tile(nodes, len(x)))
    mass = np.exp(log_density).reshape(len(x), -1) * nodes
    return float(np.mean((mass * (nodes < y[:, None])).sum(axis=1) < mass.sum(axis=1) / 2))
