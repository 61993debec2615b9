"""The terms that the metamodel is built from, in standard-normal space."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raysis._arrays import Floats, Ints
from raysis._metamodels.regression import Prior

_ROUNDING = 0.1  # of a cone's tip, as a share of the distance between centres


@dataclass(frozen=True)
class Basis:
    """A constant, slopes, products of inputs, kinks along single inputs, and cones.

    Cones, ‖A(u − c)‖, make a smoothing spline in one dimension and its radial kin in more. Their
    centres follow the runs, so detail appears where the runs gather. The metric A stretches
    the directions in which the output changes.
    """

    pairs: Ints
    """Two rows: the inputs of each product. Equal ones make a square."""
    kink_inputs: Ints
    kinks: Floats
    metric: Floats
    centres: Floats
    """Already multiplied by the metric."""

    def terms(self, u: Floats) -> Floats:
        """A row per term and a column per point."""
        points = np.ascontiguousarray(u.T)
        terms = np.empty((sum(self._sizes), len(u)))
        constant, slopes, products, kinks, cones = self._split(terms)
        constant[:], slopes[:] = 1.0, points
        np.multiply(points[self.pairs[0]] / 4, points[self.pairs[1]], out=products)
        np.subtract(points[self.kink_inputs], self.kinks[:, None], out=kinks)
        np.abs(kinks, out=kinks)
        self._cones(points, out=cones)
        return terms

    def gradient(self, u: Floats, coefficients: Floats) -> Floats:
        """The slope of the fitted surface, a row per point."""
        _, slopes, products, kinks, cones = self._split(coefficients)
        dimension = u.shape[1]
        curvature = np.zeros((dimension, dimension))
        curvature[self.pairs[0], self.pairs[1]] = products / 4
        along = kinks[:, None] * np.eye(dimension)[self.kink_inputs]
        pull = cones[:, None] / self._cones(u.T, out=np.empty((len(cones), len(u))))
        radial = (u @ self.metric.T) * pull.sum(axis=0)[:, None] - pull.T @ self.centres
        return np.asarray(
            slopes
            + u @ (curvature + curvature.T)
            + np.sign(u[:, self.kink_inputs] - self.kinks) @ along
            + radial @ self.metric
        )

    def prior(self, variance: float) -> Prior:
        """A starting prior for a response of about this variance."""
        constant, slopes, _, kinks, cones = self._sizes
        family = np.concatenate(
            [
                np.full(constant, 0),
                np.full(slopes, 1),
                np.where(self.pairs[0] == self.pairs[1], 2, 3),
                np.full(kinks, 4),
                np.full(cones, 5),
            ]
        )
        share = variance / np.maximum(np.bincount(family, minlength=6), 1)
        return Prior(family, share * np.array([10, 0.3, 0.3, 0.3, 0.3, 1]), np.ones(len(family)))

    @property
    def _sizes(self) -> tuple[int, ...]:
        return 1, self.metric.shape[1], self.pairs.shape[1], len(self.kinks), len(self.centres)

    def _split(self, rows: Floats) -> list[Floats]:
        ends = np.cumsum(self._sizes).tolist()
        return [rows[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def _cones(self, points: Floats, out: Floats) -> Floats:
        at = self.metric @ points
        tip = (_ROUNDING * 8 / len(self.centres)) ** 2
        left = np.column_stack(
            [-2 * self.centres, (self.centres**2).sum(axis=1) + tip, np.ones(len(self.centres))]
        )
        right = np.vstack([at, np.ones(at.shape[1]), (at**2).sum(axis=0)])
        return np.sqrt(np.matmul(left, right, out=out), out=out)


def basis_for(u: Floats, metric: Floats, pairs: Ints, *, kinks: int, cones: int) -> Basis:
    """Spread kinks and cones over the runs, giving more kinks to the inputs that matter more."""
    length = np.sqrt((metric**2).sum(axis=0))
    counts = np.round(kinks * length / length.sum()).astype(int) * (u.shape[1] > 1)
    places = [np.quantile(u[:, j], _middles(count)) for j, count in enumerate(counts) if count]
    at = u @ metric.T
    order = np.argsort(at[:, 0], kind="stable")
    centres = at[order[(_middles(cones) * len(u)).astype(int)]]
    return Basis(
        pairs,
        np.repeat(np.arange(len(counts)), counts),
        np.concatenate([np.empty(0), *places]),
        metric,
        np.vstack([np.zeros(len(metric)), centres]),
    )


def metric_from(activity: Floats) -> Floats:
    """The metric for a mean outer product of gradients, with its strongest direction first.

    Refitting in this metric finds a few governing directions among many inputs (Radhakrishnan
    et al., 2024).
    """
    values, vectors = np.linalg.eigh(activity)
    strength = np.sqrt(np.maximum(values[::-1], 0) / max(values[-1], 1e-300)).clip(1e-3)
    return np.asarray(strength[:, None] * vectors.T[::-1] / np.linalg.norm(strength))


def _middles(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count
