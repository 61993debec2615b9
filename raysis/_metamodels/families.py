"""The standard normal and generalised extreme-value distributions of a residual z = (y − μ)/σ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from raysis._core.arrays import Floats

_LEAST_SHAPE = 1e-6  # stands for zero, the Gumbel limit, at which the formulas are 0/0
_GUMBEL_GRID = np.linspace(-4, 40, 353)


@dataclass(frozen=True)
class Normal:
    shape = None

    def survival(self, z: Floats) -> Floats:
        return special.ndtr(-z)

    def passed_with(self, poe: Floats) -> Floats:
        return -special.ndtri(poe)

    def log_density(self, z: Floats) -> Floats:
        return -0.5 * (z**2 + np.log(2 * np.pi))

    def scores(self, z: Floats) -> Floats:
        """Rows: the log density's derivatives by μ (times σ) and by log σ."""
        return np.array([z, z**2 - 1])

    def information(self) -> Floats:
        return np.diag([1.0, 2.0])


@dataclass(frozen=True)
class GEV:
    """P(Z ≤ z) = exp(−(1 + ξz)^(−1/ξ)). A positive shape ξ is a heavy tail; scipy's c is −ξ."""

    shape: float

    @property
    def _xi(self) -> float:
        return self.shape if abs(self.shape) > _LEAST_SHAPE else _LEAST_SHAPE

    def survival(self, z: Floats) -> Floats:
        return gev_survival(z, self._xi)

    def passed_with(self, poe: Floats) -> Floats:
        return np.expm1(-self._xi * np.log(-np.log1p(-poe))) / self._xi

    def log_density(self, z: Floats) -> Floats:
        t = _gumbel_variate(z, self._xi)
        return np.where(self._xi * z > -1, -(1 + self._xi) * t - np.exp(-t), -np.inf)

    def scores(self, z: Floats) -> Floats:
        """Rows: the log density's derivatives by μ (times σ), by log σ and by ξ."""
        return self._scores(z, _gumbel_variate(z, self._xi))

    def information(self) -> Floats:
        """The expected outer product of the scores, by quadrature."""
        t = _GUMBEL_GRID
        scores = self._scores(np.expm1(self._xi * t) / self._xi, t)
        return (scores * np.exp(-t - np.exp(-t))) @ scores.T * (t[1] - t[0])

    def _scores(self, z: Floats, t: Floats) -> Floats:
        pull, slope = 1 + self._xi - np.exp(-t), np.exp(-self._xi * t)
        return np.array(
            [pull * slope, z * pull * slope - 1, -t - pull * (z * slope - t) / self._xi]
        )


Family = Normal | GEV


def gev_survival(z: Floats, shape: Floats | float) -> Floats:
    """1 − exp(−(1 + ξz)^(−1/ξ)), accurate in the far tail. No shape may be exactly zero."""
    inside = shape * z > -1
    return np.where(inside, -np.expm1(-np.exp(-_gumbel_variate(z, shape))), z < 0)


def _gumbel_variate(z: Floats, shape: Floats | float) -> Floats:
    """log(1 + ξz)/ξ, which is standard Gumbel. It is kept finite outside the support."""
    return np.maximum(np.log1p(np.maximum(shape * z, -1 + 1e-16)) / shape, -200)
