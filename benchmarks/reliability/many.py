"""Problems with 20 to 100 inputs or 20 regions, each with an exact probability."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special, stats

from benchmarks.reliability.problem import Problem


def alike(count: int, law: Any = None) -> dict[str, Any]:
    return dict.fromkeys((f"x{j + 1}" for j in range(count)), law or stats.norm())


def turned(dimension: int) -> Any:
    """A rotation, so that no failure region lines up with an input's axis."""
    return stats.special_ortho_group.rvs(dimension, random_state=dimension)


def parabola(dimension: int, index: float, bend: float, bent: int) -> Problem:
    """Bent towards the origin along `bent` directions, or away from it if `bend` is negative."""
    rotation = turned(dimension)

    def margin(x: Any) -> Any:
        z = rotation[: bent + 1] @ x
        return index - z[0] - bend * (z[1:] ** 2).sum(axis=0)

    squares = stats.chi2(bent)
    edges = np.linspace(0, squares.isf(1e-18) ** 0.5, 40001) ** 2
    mass = -np.diff(squares.sf(edges))
    exact = mass @ special.ndtr(bend * (edges[1:] + edges[:-1]) / 2 - index)
    return Problem(alike(dimension), margin, exact=float(exact))


def plane(dimension: int, index: float, noise: float = 0.0) -> Problem:
    exact = float(special.ndtr(-index / np.hypot(1, noise)))
    return Problem(
        alike(dimension), lambda x: index - x.sum(axis=0) / dimension**0.5, exact=exact, noise=noise
    )


def total(dimension: int, poe: float, sign: int) -> Problem:
    """A sum of exponentials that is too large, or with a negative sign too small."""
    level = stats.gamma(dimension).ppf(poe if sign < 0 else 1 - poe)
    return Problem(alike(dimension, stats.expon()), lambda x: sign * (level - x.sum(0)), exact=poe)


def largest(dimension: int, index: float, rotation: Any) -> Problem:
    """Two margins along each of `dimension` directions, of which only the worst is an output."""
    exact = float(-np.expm1(dimension * np.log1p(-2 * special.ndtr(-index))))
    return Problem(alike(dimension), lambda x: index - np.abs(rotation @ x).max(0), exact=exact)


def masked(dimension: int) -> Problem:
    """The lesser of two margins. The steeper has a third of the POE, and seldom shows."""
    first, second = turned(dimension)[:2]
    exact = float(1 - special.ndtr(3.5) * special.ndtr(3.7))
    return Problem(
        alike(dimension), lambda x: np.minimum(3.5 - first @ x, 3 * (3.7 - second @ x)), exact=exact
    )


def product(dimension: int, index: float) -> Problem:
    """Of lognormals that matter less and less."""
    powers = 1 / np.sqrt(np.arange(1, dimension + 1))
    level = np.exp(0.3 * index * np.linalg.norm(powers))
    inputs = alike(dimension, stats.lognorm(0.3))
    return Problem(
        inputs, lambda x: level - np.exp(powers @ np.log(x)), exact=float(special.ndtr(-index))
    )


MANY = {
    "small_sum20": total(20, 1e-3, -1),
    "large_sum50": total(50, 1e-5, 1),
    "product40": product(40, 4.0),
    "noisy_plane50": plane(50, 4.0, noise=0.5),
    "plane100": plane(100, 3.5),
    "bowl100": parabola(100, -4.0, -0.1, 99),
    "dome100": parabola(100, 9.5, 0.05, 99),
    "bent100": parabola(100, 4.5, 0.1, 3),
    "masked30": masked(30),
    "regions20": largest(10, 4.5, np.eye(10)),
    "turned_regions20": largest(10, 4.5, turned(10)),
}
