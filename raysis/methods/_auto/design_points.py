"""The likeliest point of each separate failure region, found on the metamodel.

A point has the inputs' scores, then one for the residual of each limit state that has noise. The
likeliest lies nearest the origin (Hasofer and Lind, 1974).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from raysis._core.arrays import Bools, Floats, Ints
from raysis.methods._auto.fitted import LiveModel, last_belief
from raysis.methods._method import Planning

_MOST_POINTS = 50
_MOST_REPEATS = 4  # searches in a row that end in a known region
_MOST_RUNS = 300
_NEGLIGIBLE = 0.005
_LEEWAY = 1.02  # planes whose normals are less than 23° apart are one region
_ALONG_ARC = np.linspace(0.1, 0.9, 7)
_STEP = 0.01
_RESIDUALS = np.linspace(-1, 30, 311)


class DesignPoint(NamedTuple):
    u: Floats
    form_index: float
    """Its distance from the origin, which is negative if the origin fails."""
    share: float
    run: int
    """The run that it was found from, whose held inputs it has."""


def design_points(planning: Planning, u: Floats, weight: Floats, held: Ints) -> list[DesignPoint]:
    """Nearest first. `weight` is 0 but for the failing runs, and `held` inputs are discrete."""
    margins = _Margins(planning)
    if not any(margins.states):
        return []
    reached = np.cumsum(weight) / weight.sum()
    places = (np.arange(_MOST_RUNS) + 0.5) / _MOST_RUNS
    rows = np.unique(np.searchsorted(reached, places))
    runs = margins.with_residuals(u)
    origin = np.zeros(runs.shape[1])
    free = np.setdiff1d(np.arange(len(origin)), held)
    if not len(held) and margins.fail(origin[None])[0]:
        row = int(rows[np.argmin(np.linalg.norm(runs[rows], axis=1))])
        point = margins.nearest(runs[row], free, side=-1)
        return [DesignPoint(point[: u.shape[1]], -float(np.linalg.norm(point)), 1.0, row)]
    found: dict[int, Floats] = {}
    repeats = 0
    while len(rows) and repeats < _MOST_REPEATS and len(found) < _MOST_POINTS:
        row = int(rows[np.argmin(np.linalg.norm(runs[rows], axis=1))])
        point, others = margins.nearest(runs[row], free), list(found)
        same = [k for k in others if margins.joined(found[k][None], point)[0]]
        repeats = repeats + 1 if same else 0
        best = min([*same, row], key=lambda k: float(np.linalg.norm(found.get(k, point))))
        found = {
            k: each for k, each in (found | {row: point}).items() if k not in {*same, row} - {best}
        }
        rows = rows[(rows != row) & ~margins.joined(runs[rows], point)]
    points = np.array(list(found.values())).round(4)  # so that an idle input lies at its median
    distance = np.linalg.norm(points, axis=1)
    beyond = runs @ points.T / (distance + 1e-12) - distance
    shares = np.bincount(beyond.argmax(axis=1), weight / weight.sum(), len(points))
    every = map(DesignPoint, points[:, : u.shape[1]], distance.tolist(), shares.tolist(), found)
    return sorted(
        (each for each in every if each.share > _NEGLIGIBLE), key=lambda each: each.form_index
    )


class _State:
    """A limit state's margin, which is above 0 where it fails."""

    def __init__(self, fitted: LiveModel) -> None:
        self._fitted, self._level = fitted, fitted.rough_aim.level
        self.is_noisy = not fitted.model.noiseless
        law = fitted.model.law
        self._scores = -special.ndtri(law.survival(_RESIDUALS).clip(1e-15, 1 - 1e-15))

    def __call__(self, u: Floats, score: Floats) -> Floats:
        location, scale = self._fitted.predict(u, doubt=False)
        residual = np.interp(score, self._scores, _RESIDUALS) if self.is_noisy else 0.0
        return location + scale * residual - self._level

    def scores(self, u: Floats) -> Floats:
        """Of the runs' residuals."""
        model, y = self._fitted.model, self._fitted.planning.data()[1]
        outputs = model.warp(y.clip(self._fitted.y.min(), self._fitted.y.max())) - model.centre
        location, scale = self._fitted.predict(u, doubt=False)
        return np.interp((outputs / model.spread - location) / scale, _RESIDUALS, self._scores)


class _Margins:
    def __init__(self, planning: Planning) -> None:
        self._target, self._width, before = (
            planning.target,
            len(planning.inputs),
            last_belief(planning),
        )
        views, beliefs = [planning], [before]
        if self._target._limit_states:
            views = planning.limit_states()
            beliefs = (before and before.members) or [None] * len(views)
        self.states = [each and _State(each) for each in map(LiveModel.of, views, beliefs)]
        # One that gives a model nothing to fit is taken to stay as it has been.
        self._constants = [
            1.0 if np.any(view.data()[1] > view.tamed(view.target._level(float))) else -1.0
            for view in views
        ]
        self._columns = self._width - 1 + np.cumsum([bool(s and s.is_noisy) for s in self.states])

    def with_residuals(self, u: Floats) -> Floats:
        return np.column_stack([u, *(s.scores(u) for s in self.states if s and s.is_noisy)])

    def fail(self, points: Floats) -> Bools:
        return self._target._joined([self._of(k, points) for k in range(len(self.states))]) > 0

    def joined(self, points: Floats, end: Floats) -> Bools:
        """Whether the arc about the origin from each point to the end stays among failures."""
        radii, radius = np.linalg.norm(points, axis=1) + 1e-12, np.linalg.norm(end) + 1e-12
        cosine = (points @ end / (radii * radius)).clip(-1, 1)
        across = points / radii[:, None] - cosine[:, None] * end / radius
        across /= np.linalg.norm(across, axis=1, keepdims=True) + 1e-12
        angle = np.outer(_ALONG_ARC, np.arccos(cosine))[:, :, None]
        length = _LEEWAY * (radius + np.outer(_ALONG_ARC, radii - radius))[:, :, None] + _STEP
        arcs = length * (np.cos(angle) * end / radius + np.sin(angle) * across)
        failing = self.fail(arcs.reshape(-1, len(end)))
        return np.logical_and.reduce(failing.reshape(len(_ALONG_ARC), -1))

    def nearest(self, start: Floats, free: Ints, side: int = 1) -> Floats:
        """To the origin, of the points that fail as the start does; with side −1, the safe ones."""
        steps = _STEP * np.eye(len(start))[free]

        def placed(part: Floats) -> Floats:
            point = start.copy()
            point[free] = part
            return point

        def slopes(part: Floats) -> Floats:
            around = placed(part) + np.vstack([steps, -steps])
            ends = np.array([self._of(k, around) for k in cut]).reshape(len(cut), 2, -1)
            return (ends[:, 0] - ends[:, 1]) / (2 * _STEP)

        def margins(part: Floats) -> Floats:
            return np.array([self._of(k, placed(part)[None])[0] for k in cut])

        cut = [k for k in self._cut_set(start) if self.states[k]]
        if not (cut and len(free)):
            return start
        unit = side * (np.linalg.norm(slopes(start[free]), axis=1) + 1e-9)
        within = {
            "type": "ineq",
            "fun": lambda part: margins(part) / unit,
            "jac": lambda part: slopes(part) / unit[:, None],
        }
        part = optimize.minimize(
            lambda part: (part @ part / 2, part),
            start[free],
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(-8, 8),
            constraints=within,
            options={"ftol": 1e-5, "maxiter": 60},
        ).x
        is_nearer = side < 0 or np.linalg.norm(part) <= _LEEWAY * np.linalg.norm(start[free])
        return placed(part) if is_nearer and np.all(margins(part) / unit > -5 * _STEP) else start

    def _cut_set(self, point: Floats) -> list[int]:
        """The fewest limit states that make the system fail there as clearly as it does."""
        each = [self._of(k, point[None]) for k in range(len(self.states))]
        whole = self._target._joined(each)
        for k in np.argsort(np.ravel(each)):
            without = [*each[:k], np.array([-np.inf]), *each[k + 1 :]]
            if self._target._joined(without) >= min(whole, np.zeros(1)):
                each = without
        return np.flatnonzero(np.isfinite(each)).tolist()

    def _of(self, k: int, points: Floats) -> Floats:
        if state := self.states[k]:
            return state(points[:, : self._width], points[:, self._columns[k]])
        return np.full(len(points), self._constants[k])
