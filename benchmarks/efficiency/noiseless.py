"""Simulators with no noise at all, each with a failure probability of exactly 1e-6."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import optimize, special, stats


@dataclass
class Noiseless:
    dimension: int
    response: Callable[[Any], float]
    sf: Callable[[float], float]
    poe: float = 1e-6
    budget: int = 2500

    def __call__(self, x: Mapping[str, float], rng: np.random.Generator) -> float:
        return float(self.response(self._rotation @ list(x.values())))

    def describe(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _rotation(self) -> Any:
        """So that no failure region lines up with an input's axis."""
        return stats.special_ortho_group.rvs(self.dimension, random_state=self.dimension)

    @property
    def inputs(self) -> dict[str, Any]:
        return dict.fromkeys((f"x{i + 1}" for i in range(self.dimension)), stats.norm())

    @property
    def threshold(self) -> float:
        return float(optimize.brentq(lambda y: np.log(self.sf(y) / self.poe + 1e-300), 1, 25))


def _parabola(z: Any, bend: float) -> float:
    return z[0] + bend * (z[1:] @ z[1:])


def _parabola_sf(y: float, bend: float, dimension: int) -> float:
    squares = np.linspace(0, 14, 28001)[1:] ** 2
    mass = np.diff(stats.chi2(dimension - 1).cdf(np.append(0, squares)))
    middles = (squares + np.append(0, squares[:-1])) / 2
    return mass @ special.ndtr(bend * middles - y)


def _branches(z: Any) -> float:
    """Waarts's four-branch series system: two curved regions and two flat ones."""
    return max(abs(z[0]) - 0.2 * z[1] ** 2 + 0.3, abs(z[1]))


def _branches_sf(y: float) -> float:
    z = np.linspace(-y, y, 4001)
    inside = np.trapezoid(stats.norm.pdf(z) * 2 * special.ndtr(0.3 - y - 0.2 * z**2), z)
    return inside + 2 * special.ndtr(-y)


def _three_planes(z: Any) -> float:
    return max(z[0], z[1] - 0.1, z[2] - 0.2)


def _three_planes_sf(y: float) -> float:
    return -np.expm1(special.log_ndtr(y + np.array([0, 0.1, 0.2])).sum())


def _curved(dimension: int, bend: float) -> Noiseless:
    sf = partial(_parabola_sf, bend=bend, dimension=dimension)
    return Noiseless(dimension, partial(_parabola, bend=bend), sf)


NOISELESS = {
    "curved2": _curved(2, -0.3),
    "branches2": Noiseless(2, _branches, _branches_sf),
    "curved10": _curved(10, 0.06),
    "branches10": Noiseless(10, _branches, _branches_sf),
    "planes10": Noiseless(10, _three_planes, _three_planes_sf),
}
