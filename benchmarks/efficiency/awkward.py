"""Problems that break the metamodel's assumptions. Their exact answers come from quadrature."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import raysis
from raysis._inputs.joint import Inputs

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Noise:
    draw: Callable[[np.random.Generator], float]
    sf: Callable[[Any], Any]


NORMAL = Noise(lambda rng: rng.standard_normal(), lambda z: special.ndtr(-z))
GUMBEL = Noise(lambda rng: rng.gumbel(), stats.gumbel_r.sf)
GEV = Noise(
    lambda rng: (rng.standard_exponential() ** -0.15 - 1) / 0.15, stats.genextreme(-0.15).sf
)
STUDENT = Noise(lambda rng: rng.standard_t(4), stats.t(4).sf)


@dataclass
class Awkward:
    """Y = link(location + scale × noise), for one or two inputs."""

    inputs: Values
    shape: Callable[[Values], tuple[Any, Any]]
    noise: Noise
    aim: float
    link: str = "none"
    budget: int = 2500

    def __call__(self, x: Values, rng: np.random.Generator) -> float:
        location, scale = self.shape(x)
        y = location + scale * self.noise.draw(rng)
        return float({"none": float, "exp": np.exp, "floor": np.floor}[self.link](y))

    def describe(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _grid(self) -> tuple[Any, Any, Any]:
        """Location, scale and probability on cells of standard-normal space."""
        edges = np.linspace(-7, 7, 40001 if len(self.inputs) == 1 else 1201)
        axes = [(edges[1:] + edges[:-1]) / 2] * len(self.inputs)
        mass = [np.diff(special.ndtr(edges))] * len(self.inputs)
        for j, source in enumerate(self.inputs.values()):
            if hasattr(source, "pmf"):  # one cell per value, so that its probability is exact
                values = np.arange(source.support()[0], source.isf(1e-13) + 1)
                axes[j] = -special.ndtri(source.sf(values) + source.pmf(values) / 2)
                mass[j] = source.pmf(values)
        u = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        weight = np.prod(np.meshgrid(*mass, indexing="ij"), axis=0).ravel()
        location, scale = self.shape(Inputs(self.inputs).from_normal(u))
        return location, scale, weight

    def _s(self, latent: float) -> Any:
        location, scale, _ = self._grid
        with np.errstate(over="ignore"):
            return self.noise.sf((latent - location) / scale)

    @cached_property
    def _latent(self) -> float:
        weight = self._grid[2]
        root = optimize.brentq(lambda t: np.log(weight @ self._s(t) / self.aim + 1e-300), -20, 200)
        return float(np.round(root) if self.link == "floor" else root)

    @property
    def threshold(self) -> float:
        t = self._latent
        return {"none": t, "exp": float(np.exp(t)), "floor": t - 1}[self.link]

    @property
    def poe(self) -> float:
        return float(self._grid[2] @ self._s(self._latent))

    @property
    def density(self) -> float:
        step = self._s(self._latent - 1e-4) - self._s(self._latent + 1e-4)
        return float(self._grid[2] @ step / 2e-4) / (self.threshold if self.link == "exp" else 1)

    @property
    def limit(self) -> float:
        s = self._s(self._latent)
        return float(self._grid[2] @ np.sqrt(s * (1 - s))) ** 2


def _two_regions(x: Values) -> tuple[Any, float]:
    """A wide region to the right, and a narrow one far to the left with a fifth of the POE."""
    return 2 * x["x"] + 17 * np.exp(-(((x["x"] + 4.1) / 0.5) ** 2)), 0.5


def _island(x: Values) -> tuple[Any, float]:
    distance = (x["a"] + 2.6) ** 2 + (x["b"] - 2.6) ** 2
    return 2 * x["a"] + 14 * np.exp(-distance / 1.2), 0.5


def _rated(x: Values) -> tuple[Any, Any]:
    return 10 * np.exp(-(((x["v"] - 13) / 5) ** 2)) + 2 * x["ti"], 0.4 + 0.02 * x["v"]


_ONE = {"x": stats.norm()}
_TWO = {"a": stats.norm(), "b": stats.norm()}
_SEA = {
    "hs": stats.weibull_min(1.285, loc=0.701, scale=2.259),
    "tz": lambda hs: stats.lognorm(0.2, scale=3 + hs),
}
_BOUNDED = {"v": raysis.truncated(stats.rayleigh(scale=7.979), 3, 25), "ti": stats.beta(2, 5)}
_DISCRETE = {"n": stats.poisson(2), "x": stats.norm()}

AWKWARD = {
    "gumbel": Awkward(_ONE, lambda x: (4 * x["x"], 1 + 0.1 * abs(x["x"])), GUMBEL, 1e-4),
    "gev": Awkward(_ONE, lambda x: (5 * x["x"], 0.6), GEV, 1e-4),
    "student": Awkward(_ONE, lambda x: (5 * x["x"], 0.7), STUDENT, 1e-4),
    "magnitudes": Awkward(_TWO, lambda x: (3 * x["a"] + x["b"], 1.0), NORMAL, 1e-5, "exp"),
    "two_regions": Awkward(_ONE, _two_regions, NORMAL, 1e-4),
    "island": Awkward(_TWO, _island, NORMAL, 1e-3),
    "bounded": Awkward(_BOUNDED, _rated, NORMAL, 1e-3),
    "discrete": Awkward(_DISCRETE, lambda x: (x["n"] * (1 + 0.2 * x["x"]), 0.7), NORMAL, 1e-4),
    "dependent": Awkward(_SEA, lambda x: (x["hs"] + 8 / x["tz"], 0.1 * x["hs"]), GUMBEL, 1e-4),
    "tied": Awkward(_ONE, lambda x: (1.5 * x["x"], 0.5), NORMAL, 1e-4, "floor"),
}
