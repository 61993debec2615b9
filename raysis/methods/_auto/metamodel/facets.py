"""The highest of several planes, which is how limit states look once min() has joined them.

Runs are shared among the planes, and those refitted, in turn (Magnani and Boyd, 2009). That gets
stuck when the planes are many, so it also starts afresh from a smooth maximum that is sharpened.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from raysis._core.arrays import Floats, Ints
from raysis.methods._auto import tuning
from raysis.methods._auto.metamodel.kriging import Kriging


@dataclass(frozen=True)
class Faceted:
    """Planes, and a Gaussian process for what they leave over."""

    planes: Floats
    rest: Kriging
    left_out_location: Floats
    left_out_scale: Floats

    def predict(self, u: Floats, *, doubt: bool) -> tuple[Floats, Floats]:
        location, scale = self.rest.predict(u, doubt=doubt)
        return location + (_lifted(u) @ self.planes.T).max(axis=1), scale

    def activity(self, u: Floats) -> Floats:
        return self.rest.activity(u)


def fit_planes(u: Floats, y: Floats, start: Floats | None) -> tuple[Floats, Floats]:
    """A row per plane, and each run's residual from a fit without it. `y` has unit spread."""
    x = _lifted(u)
    if start is None:
        start = linalg.lstsq(x, y)[0][None]
    fits = [_grown(x, y, np.array(start))]
    if _cost(fits[0][1]) > tuning.EXACT_PLANES and len(y) > tuning.ANNEALED_RUNS * x.shape[1]:
        every = len(y) // tuning.MOST_ANNEALED + 1
        fits.append(_grown(x, y, _annealed(x[::every], y[::every])))
    return min(fits, key=lambda fit: _cost(fit[1]))


def _grown(x: Floats, y: Floats, planes: Floats) -> tuple[Floats, Floats]:
    """A plane is added where a run stands above the others' surface, if that pays for it."""
    u, (planes, residuals) = x[:, 1:], _settled(x, y, planes)
    most = min(tuning.MOST_PLANES, 2 * len(y) // (3 * x.shape[1]))
    untried, failures = np.ones(len(y), dtype=bool), 0
    while (
        failures < tuning.PLANE_TRIALS and _cost(residuals) > tuning.EXACT_PLANES and untried.any()
    ):
        at = np.argmax(np.where(untried, residuals, -np.inf))
        untried[at] = False
        steepness = np.median(np.linalg.norm(planes[:, 1:], axis=1))
        if len(planes) == 1:
            steepness = np.ptp(y) / np.linalg.norm(u, axis=1).max()
        slope = steepness * u[at] / (np.linalg.norm(u[at]) + 1e-12)
        kept = planes
        if len(planes) >= max(most, 2):
            kept = np.delete(planes, np.argmin(np.bincount(_owners(x, planes))), axis=0)
        more, left = _settled(x, y, np.vstack([kept, np.append(y[at] - slope @ u[at], slope)]))
        if _cost(left) < 0.99 * _cost(residuals):
            planes, residuals = more, left
        else:
            failures += 1
    return planes, residuals


def _annealed(x: Floats, y: Floats) -> Floats:
    """Levenberg–Marquardt steps on a soft maximum. Planes that no run needs are dropped."""

    def misfit(planes: Floats, softness: float) -> tuple[float, Floats, Floats]:
        heights = x @ planes.T / softness
        top = special.logsumexp(heights, axis=1)
        left = y - softness * top
        ridge = tuning.PLANE_RIDGE * softness * np.sum(planes[:, 1:] ** 2)
        return left @ left + ridge, left, np.exp(heights - top[:, None])

    width, damping = x.shape[1], 1.0
    count = min(3 * width + 2, tuning.MOST_PLANES)
    planes = np.random.default_rng(len(y)).standard_normal((count, width))
    planes *= np.ptp(y) / np.linalg.norm(x, axis=1).max() / np.sqrt(width)
    planes[:, 0] = 0
    planes[:, 0] = misfit(planes, tuning.SOFTNESS[0])[1].mean()
    for softness in tuning.SOFTNESS:
        planes = planes[misfit(planes, softness)[2].sum(axis=0) > 0.5]
        cost, left, belonging = misfit(planes, softness)
        slopes = (belonging[:, :, None] * x[:, None, :]).reshape(len(x), -1)
        ridge = tuning.PLANE_RIDGE * softness * np.tile(np.arange(width) > 0, len(planes))
        gram, pull = slopes.T @ slopes, left @ slopes - ridge * planes.ravel()
        for _ in range(4):
            step = linalg.cho_solve(linalg.cho_factor(gram + np.diag(ridge + damping)), pull)
            if misfit(moved := planes + step.reshape(planes.shape), softness)[0] < cost:
                planes, damping = moved, max(damping / 3, 0.01)
                break
            damping = min(5 * damping, 1e6)
    return planes


def _cost(residuals: Floats) -> float:
    return float(np.abs(residuals).mean())


def _lifted(u: Floats) -> Floats:
    return np.column_stack([np.ones(len(u)), u])


def _owners(x: Floats, planes: Floats) -> Ints:
    return (x @ planes.T).argmax(axis=1)


def _settled(x: Floats, y: Floats, planes: Floats) -> tuple[Floats, Floats]:
    """Each step leans on the last, which holds a plane that has few runs."""
    width = x.shape[1]
    squares = (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)
    for lean in tuning.PLANE_LEANS:
        used, owner = np.unique(_owners(x, planes), return_inverse=True)
        planes, members = planes[used], 1.0 * (owner == np.arange(len(used))[:, None])
        grams = (members @ squares).reshape(-1, width, width) + lean * np.eye(width)
        inverses = np.linalg.inv(grams)
        moments = members @ (x * (y - np.einsum("ij,ij->i", x, planes[owner]))[:, None])
        planes = planes + (inverses @ moments[:, :, None])[:, :, 0]
    leverage = np.einsum("ij,ij->i", squares, inverses.reshape(len(planes), -1)[owner])
    return planes, (y - (x @ planes.T).max(axis=1)) / (1 - leverage).clip(0.05)
