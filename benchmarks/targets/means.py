"""Means with exact answers. Y given x is lognormal, so every power's moments have a closed form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.stats import qmc

import raysis

BUDGET = 1000
_WIDENING = 1.5  # of the points that the exact figures are summed over


@dataclass
class Problem:
    """`shape` gives the median and the deviation of the log, from standard-normal inputs."""

    shape: Callable[..., tuple[Any, Any]]
    dimension: int
    power: float
    idle: int = 0

    def study(self, seed: int, method: Any = None) -> raysis.Study:
        inputs = {f"x{j}": stats.norm() for j in range(self.dimension + self.idle)}
        simulator = raysis.Vectorised(self.simulate, batch=BUDGET)
        target = raysis.Mean(power=self.power)
        return raysis.Study(simulator, inputs, target, method=method, seed=seed)

    def simulate(self, x: Any, rngs: Any) -> Any:
        median, spread = self.shape(*(x[f"x{j}"] for j in range(self.dimension)))
        return median * np.exp(spread * np.array([rng.standard_normal() for rng in rngs]))

    @cached_property
    def exact(self) -> tuple[float, float]:
        """The answer, and runs × its variance under the best design: from (∫f·σ)²."""
        u = _WIDENING * special.ndtri(qmc.Sobol(self.dimension, seed=1).random_base2(20) + 1e-10)
        weight = np.exp(-(u**2).sum(axis=1) * (1 - _WIDENING**-2) / 2)
        median, spread = self.shape(*u.T)
        mean = median**self.power * np.exp((self.power * spread) ** 2 / 2)
        deviation = mean * np.sqrt(np.expm1((self.power * spread) ** 2))
        moment, least = (np.average(each, weights=weight) for each in (mean, deviation))
        value = moment ** (1 / self.power)
        return value, (value * least / (self.power * moment)) ** 2


def _fatigue(wind: Any, turbulence: Any) -> tuple[Any, Any]:
    """A damage-equivalent load that peaks at rated wind speed, and again near cut-out."""
    speed = stats.truncweibull_min.ppf(special.ndtr(wind), 2, 0.266, 2.216) * 11.284
    by_speed = np.interp(speed, [3, 8, 11, 14, 20, 25], [1.2, 3.0, 4.6, 4.2, 5.0, 6.0])
    return by_speed * np.exp(0.1 * turbulence), np.interp(speed, [3, 12, 25], [0.12, 0.09, 0.06])


MEANS = {
    "uneven_noise": Problem(lambda x: (10 + 2 * np.tanh(x), 0.01 + 0.03 * x**2), 1, 1),
    "fatigue_steel": Problem(_fatigue, 2, 4),
    "fatigue_blade": Problem(_fatigue, 2, 10),
    "little_noise": Problem(
        lambda a, b, c: (np.exp(a / 3 + b * c / 20) + np.cos(b) + 1, 0.03), 3, 1
    ),
    "rare_inputs": Problem(lambda a, b: (np.exp(0.5 * a + 0.2 * b), 0.1), 2, 4),
    "skewed_noise": Problem(lambda x: (2 + np.sin(x), 1.0), 1, 1),
    "idle_inputs": Problem(lambda a, b: (5 + a + np.hypot(b, 2) + 9, 0.05), 2, 3, idle=8),
}
