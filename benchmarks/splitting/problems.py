"""Simulators of `Noise` and one ordinary input, each with its exact exceedance curve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

import raysis

POE = 3.8e-7
BUDGET = 2500

_MIDPOINTS = np.linspace(-8, 8, 3201)
_MASSES = stats.norm.pdf(_MIDPOINTS) / stats.norm.pdf(_MIDPOINTS).sum()


class Shape(NamedTuple):
    """A function of a row of normals, and the probability that it exceeds a level."""

    of: Callable[[Any], Any]
    sf: Callable[[Any], Any]


class Mechanism(NamedTuple):
    """location(x) + scale(x) × shape(z)."""

    shape: Shape
    location: Callable[[Any], Any] = lambda x: 0.5 * x
    scale: Callable[[Any], Any] = np.ones_like


@dataclass
class Problem:
    """The largest of its mechanisms, each of which has an equal part of the noise to itself."""

    normals: int
    mechanisms: list[Mechanism]
    distribution: Any = stats.norm
    from_rng: float = 0.0
    """The share of each normal's variance that comes from `rng`, where no chain can keep it."""

    def outputs(self, x: Any, z: Any) -> Any:
        parts = np.split(z, len(self.mechanisms), axis=1)
        each = zip(self.mechanisms, parts, strict=True)
        return np.max([m.location(x) + m.scale(x) * m.shape.of(part) for m, part in each], axis=0)

    def poe(self, level: float) -> float:
        x, either = self.x_at(_MIDPOINTS), 0.0
        for m in self.mechanisms:
            either = either + (1 - either) * m.shape.sf((level - m.location(x)) / m.scale(x))
        return float(_MASSES @ either)

    def level(self, poe: float) -> float:
        return optimize.brentq(lambda level: np.log(self.poe(level) / poe + 1e-300), -50, 500)

    @cached_property
    def threshold(self) -> float:
        return self.level(POE)

    def x_at(self, scores: Any) -> Any:
        return self.distribution.ppf(special.ndtr(scores))

    def study(self, target: Any, **options: Any) -> raysis.Study:
        inputs = {"x": self.distribution, "z": raysis.Noise(self.normals)}
        return raysis.Study(raysis.Vectorised(self.simulate), inputs, target, **options)

    def simulate(self, x: Any, rngs: Any) -> Any:
        z = x["z"]
        if self.from_rng:
            fresh = np.array([rng.standard_normal(self.normals) for rng in rngs])
            z = np.sqrt(1 - self.from_rng) * z + np.sqrt(self.from_rng) * fresh
        return self.outputs(x["x"], z)


def _sums(z: Any, count: int) -> Any:
    """Independent standard normals, each made of many inputs."""
    return z.reshape(len(z), count, -1).sum(axis=2) * np.sqrt(count / z.shape[1])


def _peaks(count: int) -> Shape:
    return Shape(
        lambda z: _sums(z, count).max(axis=1), lambda t: -np.expm1(count * special.log_ndtr(t))
    )


def _squares(count: int) -> Shape:
    unit = np.sqrt(2 * count)
    return Shape(
        lambda z: ((_sums(z, count) ** 2).sum(axis=1) - count) / unit,
        lambda t: stats.chi2.sf(count + unit * t, count),
    )


def _paraboloid(curvature: float) -> Shape:
    """One direction, bent along nine others."""

    def of(z: Any) -> Any:
        sums = _sums(z, 10)
        return sums[:, 0] + curvature * (sums[:, 1:] ** 2).sum(axis=1)

    bends = curvature * stats.chi2.isf(special.ndtr(_MIDPOINTS[::20]), 9)
    masses = _MASSES[::20] / _MASSES[::20].sum()
    return Shape(of, lambda t: special.ndtr(bends - t[:, None]) @ masses)


def _by_wind(*values: float) -> Callable[[Any], Any]:
    return lambda x: np.interp(x, [3, 8, 11.5, 13, 18, 22, 25], values)


_FLAT = _peaks(1)
_WIND = stats.truncweibull_min(2, 3 / 11.284, 25 / 11.284, scale=11.284)
# Everyday extremes come from 11 to 13 m/s, and the 50-year load from above 16.
_AS_A_TURBINE = Mechanism(
    _FLAT, _by_wind(3, 8.5, 12, 11.5, 8.8, 7.2, 6), _by_wind(0.3, 0.6, 0.4, 0.6, 1.4, 1.9, 2.1)
)
_AS_A_TURBINE_OF_PEAKS = Mechanism(
    _peaks(20), _by_wind(2, 7, 11.3, 10.4, 6.3, 3.9, 2.4), _AS_A_TURBINE.scale
)
# Under 2% of the POE comes from above 15 m/s down to 1e-3, and over 99% from 1e-6 on.
_LATE = Mechanism(
    _FLAT, _by_wind(3, 8.5, 12, 11, 5.5, 2.6, 1), _by_wind(0.3, 0.5, 0.3, 0.45, 1.8, 2.75, 3.1)
)

ONE_MECHANISM = {
    "flat": Problem(1000, [Mechanism(_FLAT)]),
    "convex": Problem(400, [Mechanism(_paraboloid(-0.1))]),
    "concave": Problem(400, [Mechanism(_paraboloid(0.1))]),
    "peaks": Problem(10_000, [Mechanism(_peaks(200), lambda x: 0.2 * x)]),
    "squares": Problem(100, [Mechanism(_squares(100))]),
}
TAKEOVER = {
    "takeover": Problem(400, [_AS_A_TURBINE], _WIND),
    "takeover_late": Problem(400, [_LATE], _WIND),
    "takeover_peaks": Problem(400, [_AS_A_TURBINE_OF_PEAKS], _WIND),
}
HARDER = {
    "input_governs": Problem(100, [Mechanism(_FLAT, lambda x: 3 * x)]),
    "partly_rng": Problem(100, [Mechanism(_FLAT)], from_rng=0.02),
    "two_mechanisms": Problem(
        400,
        [_AS_A_TURBINE._replace(scale=lambda x: 0.4 + 0 * x), _AS_A_TURBINE],
        _WIND,
    ),
}
PROBLEMS = ONE_MECHANISM | TAKEOVER | HARDER
