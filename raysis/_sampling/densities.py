"""Known densities to draw candidates from. All log densities omit the factor (2π)^(−d/2)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from raysis._core.arrays import Floats, Ints
from raysis._inputs.stretch import Stretch

_BITS = 30
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


def sobol(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Sobol points under a random digital shift, so that each one alone is uniform."""
    points = _sobol_digits((count - 1).bit_length(), dimension)[:count]
    shifted = (points << 22) ^ rng.integers(0, 2 ** (_BITS + 22), dimension)
    return (shifted + 0.5) / 2 ** (_BITS + 22)


@lru_cache(maxsize=8)
def _sobol_digits(power: int, dimension: int) -> Ints:
    points = qmc.Sobol(dimension, bits=_BITS, seed=0).random_base2(power)
    return np.asarray(points * 2**_BITS, dtype=np.int64)


def log_normal(u: Floats) -> Floats:
    """The inputs' own density."""
    return -0.5 * np.einsum("ij,ij->i", u, u)


@dataclass(frozen=True)
class Broad:
    """Mostly flat out to ±reach in every input, with normal shoulders; partly the inputs' own.

    Unlike a wide normal it seldom proposes inputs far rarer than the target, where a simulator
    is apt to fail. The inputs' own share bounds the weights in any dimension.

    With a `stretch` the scores are stretched ones, and an input that is a list of states is not
    flattened further.
    """

    reach: float
    own_share: float = 0.25
    stretch: Stretch | None = None

    def draw(self, uniform: Floats) -> Floats:
        """The first column chooses the part, and the others place the point."""
        signed, reach = 2 * uniform[:, 1:] - 1, self._reaches
        length = np.abs(signed) * (2 * reach + _ROOT_TWO_PI) / 2
        beyond = special.ndtri(0.5 + np.maximum(length - reach, 0) / _ROOT_TWO_PI)
        u = np.sign(signed) * (np.minimum(length, reach) + beyond.clip(max=8))
        own = uniform[:, 0] < self.own_share
        u[own] = special.ndtri(uniform[own, 1:])
        return u

    def log_density(self, u: Floats) -> Floats:
        flat = log_normal(np.maximum(np.abs(u) - self._reaches, 0))
        flattened = self.stretch.smooth.sum() if self.stretch else u.shape[1]
        flat -= flattened * np.log1p(2 * self.reach / _ROOT_TWO_PI)
        own = np.log(self.own_share) + log_normal(u)
        return np.logaddexp(np.log1p(-self.own_share) + flat, own)

    def log_own(self, u: Floats) -> Floats:
        """The inputs' own density, in the same scores."""
        return log_normal(u) + self.stretch.own_scores(u)[1] if self.stretch else log_normal(u)

    def largest_weight(self, dimension: int) -> float:
        """The most that the inputs' own density can be, over this one."""
        ratio = self.stretch.largest_ratio if self.stretch else 1.0
        return ratio * float(np.exp(-self.log_density(np.zeros((1, dimension))))[0])

    @property
    def _reaches(self) -> Floats | float:
        return np.where(self.stretch.smooth, self.reach, 0.0) if self.stretch else self.reach
