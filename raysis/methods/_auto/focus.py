"""The density that puts candidates where the metamodel wants runs.

Log densities omit the factor (2π)^(−d/2), as those in `_sampling.densities` do.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from raysis._core.arrays import Floats, Ints
from raysis._sampling.densities import log_normal
from raysis.methods._auto import tuning


@dataclass(frozen=True)
class Focus:
    """A mixture along a few directions among the live inputs, and a round normal across them.

    The other inputs are left to their own distribution.
    """

    mixture: GaussianMixture
    live: Ints
    directions: Floats
    """Orthonormal columns."""
    spread: float = 1.0

    def draw(self, uniform: Floats) -> Floats:
        u = special.ndtri(uniform[:, 1:])
        along = u[:, self.live] @ self.directions
        across = self.spread * (u[:, self.live] - along @ self.directions.T)
        u[:, self.live] = across + self.mixture.placed(uniform[:, 0], along) @ self.directions.T
        return u

    def log_density(self, u: Floats) -> Floats:
        part = u[:, self.live]
        along, rest = part @ self.directions, len(self.live) - self.directions.shape[1]
        across = (log_normal(part) - log_normal(along)) / self.spread**2 - rest * np.log(
            self.spread
        )
        return self.mixture.log_density(along) + across + log_normal(u) - log_normal(part)


def focus_on(
    points: Floats,
    live: Ints,
    rng: np.random.Generator,
    marks: Floats | None = None,
    bends: Floats | None = None,
) -> Focus:
    """Points whose `marks` are far apart are given different components.

    Among many inputs, `bends` are directions that the mixture must follow.
    """
    part = points[:, live]
    directions, spread = np.eye(len(live)), 1.0
    if len(live) > tuning.MANY_INPUTS:
        directions, spread = _telling_directions(part, bends)
        marks = part @ directions
    components = min(tuning.COMPONENTS_PER_INPUT * directions.shape[1], tuning.MOST_COMPONENTS)
    return Focus(fit_mixture(part @ directions, components, rng, marks), live, directions, spread)


def _telling_directions(points: Floats, bends: Floats | None) -> tuple[Floats, float]:
    """That of the mean, and those with more or less scatter than chance gives; and the rest's.

    A mixture fitted along the others would follow chance, and make the weights uneven. Chance's
    range is Marchenko and Pastur's (1967).
    """
    _, counts = np.unique(points[:, :2], axis=0, return_counts=True)
    chance = np.sqrt(points.shape[1] * (counts @ counts)) / len(points)
    mean = points.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(points.T))
    relative = np.sqrt(np.maximum(variances, 1e-12) / max(variances.mean(), 1e-12))
    odd = np.maximum(relative - 1.1 * (1 + chance), 0.9 * (1 - chance) - relative)
    oddest = np.argsort(-odd, kind="stable")[: min(np.sum(odd > 0), tuning.MANY_INPUTS - 1)]
    chosen = axes[:, oddest] if bends is None else bends
    directions = np.linalg.qr(np.column_stack([mean + 1e-12, chosen]))[0]
    across = points - points @ directions @ directions.T
    variance = (across**2).sum(axis=1).mean() / (points.shape[1] - directions.shape[1])
    return directions, float(np.sqrt(variance)) + 1e-3


@dataclass(frozen=True)
class Foci:
    """Those of several targets, mixed."""

    parts: list[Focus]
    shares: Floats

    def draw(self, uniform: Floats) -> Floats:
        edges = np.append(0.0, np.cumsum(self.shares))
        part = np.searchsorted(edges[1:-1], uniform[:, 0])
        u = np.empty((len(uniform), uniform.shape[1] - 1))
        for k, focus in enumerate(self.parts):
            own = uniform[part == k]
            own[:, 0] = (own[:, 0] - edges[k]) / self.shares[k]
            u[part == k] = focus.draw(own)
        return u

    def log_density(self, u: Floats) -> Floats:
        parts = np.array([focus.log_density(u) for focus in self.parts])
        return np.logaddexp.reduce(parts + np.log(self.shares)[:, None], axis=0)


@dataclass(frozen=True)
class GaussianMixture:
    shares: Floats
    means: Floats
    axes: Floats
    """Per component, orthonormal columns."""
    sds: Floats

    def placed(self, choice: Floats, z: Floats) -> Floats:
        """Standard-normal points, each moved to the component that its uniform choice falls in."""
        component = np.searchsorted(np.cumsum(self.shares)[:-1], choice)
        u = np.empty_like(z)
        for k, mean in enumerate(self.means):
            own = component == k
            u[own] = mean + (z[own] * self.sds[k]) @ self.axes[k].T
        return u

    def log_parts(self, u: Floats) -> Floats:
        """A row per component: the log of its share times its density."""
        whiten = (self.axes / self.sds[:, None, :]).transpose(0, 2, 1)
        z = whiten @ u.T - whiten @ self.means[:, :, None]
        log_height = np.log(self.shares) - np.log(self.sds).sum(axis=1)
        return log_height[:, None] - 0.5 * np.einsum("kdn,kdn->kn", z, z)

    def log_density(self, u: Floats) -> Floats:
        parts = self.log_parts(u)
        top = parts.max(axis=0)
        return top + np.log(np.exp(parts - top).sum(axis=0))


def fit_mixture(
    points: Floats, components: int, rng: np.random.Generator, marks: Floats | None = None
) -> GaussianMixture:
    """A few EM steps from spread-out starts, leaning towards unit covariance and equal shares.

    With `marks`, distances are theirs, and each start is the best of several.
    """
    marks, tries = (points, 1) if marks is None else (marks, tuning.CAREFUL_TRIES)
    nearest = np.full(len(points), 1e9)
    distances = []
    for _ in range(components):
        odds = np.cumsum(nearest**2 + 1e-12)
        starts = marks[np.searchsorted(odds, rng.random(tries) * odds[-1])]
        apart = ((marks - starts[:, None]) ** 2).sum(axis=2)
        distances.append(apart[np.minimum(apart, nearest).sum(axis=1).argmin()])
        nearest = np.minimum(nearest, distances[-1])
    belonging = np.eye(components)[:, np.argmin(distances, axis=0)]
    for _ in range(2):
        belonging = special.softmax(_maximised(points, belonging).log_parts(points), axis=0)
    return _maximised(points, belonging)


def _maximised(points: Floats, belonging: Floats) -> GaussianMixture:
    dimension = points.shape[1]
    counts = belonging.sum(axis=1) + 1e-9
    means = belonging @ points / counts[:, None]
    offsets = points - means[:, None, :]
    scatter = (offsets * belonging[:, :, None]).transpose(0, 2, 1) @ offsets
    lean = 3.0 * dimension
    covariance = (1.2 * scatter + lean * np.eye(dimension)) / (counts + lean)[:, None, None]
    variances, axes = np.linalg.eigh(covariance)
    shares = 0.85 * counts / counts.sum() + 0.15 / len(counts)
    return GaussianMixture(shares, means, axes, np.sqrt(variances + 0.03))
