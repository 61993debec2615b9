"""A penalised cubic spline of one input, with its smoothness chosen by an information criterion."""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline

from raysis._core.arrays import Floats

_SMOOTHINGS = np.logspace(-5, 7, 49)
_RIDGE = 1e-11


def knots_for(x: Floats, segments: int, evenness: float) -> Floats:
    """From as many runs in each segment (`evenness` near 0) to evenly spaced (1)."""
    if x.min() == x.max():
        return x[0] + np.linspace(-1, 1, segments + 1) * max(abs(x[0]), 1.0)
    shares = np.linspace(0, 1, segments + 1)
    return (1 - evenness) * np.quantile(x, shares) + evenness * (x.min() + shares * np.ptp(x))


def spline(knots: Floats, coefficients: Floats, x: Floats) -> Floats:
    """Straight beyond the outer knots. Several columns of coefficients give as many columns."""
    curve = BSpline(_padded(knots), coefficients, 3)
    inside = np.clip(x, knots[0], knots[-1])
    slopes = curve(knots[[0, -1]], nu=1)[(x > knots[-1]).astype(int)]
    return curve(inside) + (slopes.T * (x - inside)).T


class Smoother:
    """The basis at some data, and a penalty on changes of slope that leaves straight lines free."""

    def __init__(self, knots: Floats, x: Floats) -> None:
        size = len(knots) + 2
        self.basis = spline(knots, np.eye(size), x)
        gaps = np.diff(np.convolve(_padded(knots)[1:-1], np.ones(3) / 3, "valid"))
        slopes = np.diff(np.eye(size), axis=0) / gaps[:, None]
        bends = np.diff(slopes, axis=0) * (gaps[1:] + gaps[:-1])[:, None]
        self._roughness = bends.T @ bends / np.sum(bends**2) + _RIDGE / size * np.eye(size)
        self.penalty = np.zeros((size, size))
        self.freedom = 0.0
        self._choice = 0

    def fit(self, y: Floats, weight: Floats, cost: float | None) -> Floats:
        """The coefficients that minimise weighted squares plus `cost` per degree of freedom.

        With no cost, the smoothness stays as it was last chosen.
        """
        weighted = self.basis.T * weight
        gram = weighted @ self.basis
        roughness = np.trace(gram) * self._roughness
        seen, axes = linalg.eigh(gram, gram + roughness, check_finite=False)
        seen, along = seen.clip(0, 1), axes.T @ (weighted @ y)
        shrink = 1 / (seen + _SMOOTHINGS[:, None] * (1 - seen))
        if cost is not None:
            squares = (seen * shrink**2 - 2 * shrink) @ along**2
            self._choice = int(np.argmin(squares + cost * shrink @ seen))
        self.penalty = _SMOOTHINGS[self._choice] * roughness
        self.freedom = float(shrink[self._choice] @ seen)
        return axes @ (shrink[self._choice] * along)


def _padded(knots: Floats) -> Floats:
    return np.concatenate([np.repeat(knots[0], 3), knots, np.repeat(knots[-1], 3)])
