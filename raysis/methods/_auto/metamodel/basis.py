"""The terms that the metamodel is built from, in standard-normal space."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.spatial import distance

from raysis._core.arrays import Floats, Ints
from raysis.methods._auto import tuning
from raysis.methods._auto.metamodel.indicators import Indicators
from raysis.methods._auto.metamodel.regression import Prior


@dataclass(frozen=True)
class Basis:
    """A constant, slopes, the radius ‖u‖, products, kinks along single inputs, cones and bumps.

    Cones, ‖A(u − c)‖, make a smoothing spline in one dimension and its radial kin in more; bumps
    add local detail. Their centres follow the runs, so detail appears where the runs gather. The
    metric A stretches the directions in which the output changes.
    """

    pairs: Ints
    """Two rows: the inputs of each product. Equal ones make a square."""
    kink_inputs: Ints
    kinks: Floats
    metric: Floats
    cones: Floats
    """A row per cone, which gives ‖A(u − c)‖² when applied to (Au, 1, ‖Au‖²)."""
    bumps: Floats
    """Likewise, for 1 − ‖A(u − c)‖² / reach²."""
    bump_kin: Floats
    states: Indicators

    def terms(self, u: Floats) -> Floats:
        """A row per term and a column per point."""
        points = np.ascontiguousarray(u.T)
        terms = np.empty((sum(self._sizes), len(u)))
        constant, slopes, radius, products, kinks, steps, tilts, cones, bumps = self._split(terms)
        constant[:], slopes[:] = 1.0, points
        radius[:] = _radius(points)
        np.multiply(points[self.pairs[0]] / 4, points[self.pairs[1]], out=products)
        np.abs(np.subtract(points[self.kink_inputs], self.kinks[:, None], out=kinks), out=kinks)
        steps[:] = self.states.inside(points)
        tilts[:] = steps[self.states.slopes[0]] * points[self.states.slopes[1]]
        lifted = self._lifted(points)
        np.sqrt(np.matmul(self.cones, lifted, out=cones), out=cones)
        np.square(np.maximum(np.matmul(self.bumps, lifted, out=bumps), 0, out=bumps), out=bumps)
        return terms

    def gradient(self, u: Floats, coefficients: Floats) -> Floats:
        """The slope of the fitted surface, a row per point."""
        _, slopes, radius, products, kinks, _, tilts, cones, bumps = self._split(coefficients)
        dimension = u.shape[1]
        curvature = np.zeros((dimension, dimension))
        curvature[self.pairs[0], self.pairs[1]] = products / 4
        along = kinks[:, None] * np.eye(dimension)[self.kink_inputs]
        lifted = self._lifted(u.T)
        pull = self.cones.T @ (cones[:, None] / (2 * np.sqrt(self.cones @ lifted)))
        pull += self.bumps.T @ (bumps[:, None] * 2 * np.maximum(self.bumps @ lifted, 0))
        if len(tilts):
            state, tilted = self.states.slopes
            slopes = slopes + (self.states.inside(u.T)[state].T * tilts) @ np.eye(dimension)[tilted]
        return (
            slopes
            + radius * u / _radius(u.T)[:, None]
            + u @ (curvature + curvature.T)
            + np.sign(u[:, self.kink_inputs] - self.kinks) @ along
            + (pull[:-2] + 2 * pull[-1] * lifted[:-2]).T @ self.metric
        )

    def prior(self, variance: float, shares: Floats = tuning.FAMILY_SHARES) -> Prior:
        """A starting prior for a response of about this variance."""
        family = np.repeat([0, 1, 7, 3, 4, 8, 9, 5, 6], self._sizes)
        self._split(family)[3][self.pairs[0] == self.pairs[1]] = 2
        members = np.maximum(np.bincount(family, minlength=len(tuning.FAMILY_SHARES)), 1)
        members[8:] = 1  # a run is in one state at a time, so those terms do not add up
        kin = np.eye(len(family))
        first = len(family) - len(self.bumps)
        kin[first:, first:] = self.bump_kin
        return Prior(family, variance * shares / members, np.ones(len(family)), kin)

    @property
    def _sizes(self) -> tuple[int, ...]:
        parts = self.pairs.T, self.kinks, self.states.inputs, self.states.slopes.T
        return 1, len(self.metric), 1, *map(len, (*parts, self.cones, self.bumps))

    def _split(self, rows: Any) -> list[Any]:
        ends = list(accumulate(self._sizes))
        return [rows[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def _lifted(self, points: Floats) -> Floats:
        at = self.metric @ points
        return np.vstack([at, np.ones(at.shape[1]), (at**2).sum(axis=0)])


def basis_for(
    u: Floats, metric: Floats, pairs: Ints, states: Indicators, kinks: int, cones: int, bumps: int
) -> Basis:
    """Spread kinks, cones and bumps over the runs, with more kinks for inputs that matter more."""
    length = np.sqrt((metric**2).sum(axis=0))
    counts = np.round(kinks * length / length.sum()).astype(int)
    places = [
        _spaced(np.sort(u[:, [j]], axis=0), count, 1.0)[:, 0]
        for j, count in enumerate(counts)
        if count
    ]
    at = u @ metric.T
    at = at[np.argsort(at[:, 0], kind="stable")]
    cone_rows = _squared_distance_rows(np.vstack([np.zeros(len(metric)), _spaced(at, cones, 0.5)]))
    cone_rows[:, -2] += tuning.CONE_TIP**2
    return Basis(
        pairs,
        np.repeat(np.arange(len(counts)), counts),
        np.concatenate([np.empty(0), *places]),
        metric,
        cone_rows,
        *_bump_rows(_spaced(at, bumps, 0.5)),
        states,
    )


def metric_from(activity: Floats) -> Floats:
    """The metric for a mean outer product of gradients, with its strongest direction first.

    Refitting in this metric finds a few governing directions among many inputs (Radhakrishnan
    et al., 2024).
    """
    values, vectors = np.linalg.eigh(activity)
    strength = np.sqrt(np.maximum(values[::-1], 0) / max(values[-1], 1e-300))
    strength = np.maximum(strength, tuning.WEAKEST_STRETCH / max(len(values) - 1, 1))
    return strength[:, None] * vectors.T[::-1] / np.linalg.norm(strength)


def _radius(points: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->j", points, points) + tuning.CONE_TIP**2)


def _squared_distance_rows(centres: Floats) -> Floats:
    return np.column_stack([-2 * centres, (centres**2).sum(axis=1), np.ones(len(centres))])


def _bump_rows(centres: Floats) -> tuple[Floats, Floats]:
    if len(centres) < 5:
        return np.empty((0, centres.shape[1] + 2)), np.empty((0, 0))
    apart = distance.cdist(centres, centres, "sqeuclidean")
    reach_squared = tuning.BUMP_REACH**2 * np.partition(apart, 4, axis=1)[:, 4] + tuning.CONE_TIP**2
    rows = -_squared_distance_rows(centres) / reach_squared[:, None]
    rows[:, -2] += 1
    return rows, np.exp(-apart / (tuning.KINSHIP**2 * reach_squared[:, None]))


def _spaced(ordered: Floats, count: int, evenness: float) -> Floats:
    """Runs along the first direction: by their density at evenness 0, by distance at 1."""
    step = max(len(ordered) // 40, 1)
    first = np.pad(ordered[:, 0], step, mode="edge")
    reached = np.cumsum((first[2 * step :] - first[: -2 * step] + 1e-3) ** evenness)
    return ordered[np.searchsorted(reached, (np.arange(count) + 0.5) / max(count, 1) * reached[-1])]
