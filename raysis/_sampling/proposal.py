"""Known densities that cover f·g, for a factor g ≥ 0 that can only be evaluated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from raysis._core.arrays import Floats, Ints
from raysis._sampling.densities import Broad, log_normal, sobol

Factor = Callable[[Floats], Floats]
"""From rows of standard-normal scores to a number for each."""

_LARGEST_SCORE = 8.5  # less than 1e-17 of an input lies beyond
_TRIAL_POINTS = 4096
_CENTRES = 64
_MOST_STEPS = 8
_BROAD_SHARE = 0.15


@dataclass(frozen=True)
class Proposal:
    """Unit normals around some centres, mixed with a broad density."""

    centres: Floats
    broad_share: float = 0.0
    reach: float = 3.0

    @classmethod
    def own(cls, dimension: int) -> Proposal:
        """The inputs' own density."""
        return cls(np.zeros((1, dimension)))

    @classmethod
    def broad(cls, dimension: int, reach: float = 3.0) -> Proposal:
        return cls(np.zeros((1, dimension)), 1.0, reach)

    def independent(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Independent draws, and f over this density at each."""
        return self._placed(rng.random((count, self.centres.shape[1] + 1)))

    def even(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Sobol points, and f over this density at each."""
        return self._placed(sobol(count, self.centres.shape[1] + 1, rng))

    def _placed(self, uniform: Floats) -> tuple[Floats, Floats]:
        u = special.ndtri(uniform[:, 1:])
        if not (self.broad_share or self.centres.any()):
            return u.clip(-_LARGEST_SCORE, _LARGEST_SCORE), np.ones(len(u))
        broad, wide = Broad(self.reach), uniform[:, 0] < self.broad_share
        position = (uniform[~wide, 0] - self.broad_share) / (1 - self.broad_share or 1)
        u[~wide] += self.centres[(position * len(self.centres)).astype(int) % len(self.centres)]
        u[wide] = broad.draw(np.c_[uniform[wide, 0] / self.broad_share, uniform[wide, 1:]])
        near = np.exp(u @ self.centres.T + log_normal(self.centres)).mean(axis=1)
        far = np.exp(np.minimum(broad.log_density(u) - log_normal(u), 600))
        ratio = 1 / ((1 - self.broad_share) * near + self.broad_share * far)
        return u.clip(-_LARGEST_SCORE, _LARGEST_SCORE), ratio


def adapted(factor: Factor, dimension: int, rng: np.random.Generator) -> Proposal:
    """Move the centres to draws from f·g, step by step, until the weights are even enough."""
    proposal = Proposal.broad(dimension)
    for step in range(_MOST_STEPS):
        u, ratio = proposal.even(_TRIAL_POINTS, rng)
        weight = ratio * factor(u)
        if not weight.any():
            if step:
                break
            proposal = Proposal.broad(dimension, reach=6.0)
            continue
        weight = weight / weight.max()
        effective = weight.sum() ** 2 / (weight @ weight)
        axes = _telling_axes(u, weight, effective)
        centres = u[systematic_picks(weight, _CENTRES, rng)] @ axes @ axes.T
        proposal = Proposal(centres, _BROAD_SHARE, proposal.reach)
        if effective > 2 * _CENTRES:
            break
    return proposal


def systematic_picks(weight: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Indices, each picked count × its share of the weight times on average."""
    total = np.cumsum(weight)
    return np.searchsorted(total, (np.arange(count) + rng.random()) / count * total[-1], "right")


def _telling_axes(u: Floats, weight: Floats, effective: float) -> Floats:
    """The directions in which the points lie farther out than chance would put draws from f.

    Centres scattered along the other directions would only make the weights uneven.
    """
    moments, axes = np.linalg.eigh((u.T * weight) @ u / weight.sum())
    return axes[:, moments > 0.2 + (1 + np.sqrt(u.shape[1] / effective)) ** 2]
