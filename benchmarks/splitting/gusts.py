"""A stand-in that is as hard for splitting as a wind turbine, and whose tail is known exactly.

A turbine's worst loads need a large gust whose many waves also arrive in step. A small change of
the wind puts them out of step, so chains creep, and the few gusts that they met early decide the
answer. Here the load grows with the size of the largest of several gusts, and with how well some
fast phases are aligned. Strong winds have mild ordinary loads, and take over far out.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import raysis

WINDOWS = 60
WIND = stats.truncweibull_min(2, 3 / 11.284, 25 / 11.284, scale=11.284)

_SPEEDS = [3, 8, 11.5, 13, 18, 22, 25]
_TYPICAL = [2.5, 7.5, 11.0, 10.6, 7.4, 5.4, 4.2]
_SCATTER = [0.3, 0.5, 0.45, 0.6, 1.15, 1.45, 1.55]
_GRID_STEP = 0.002


@dataclass
class Gusts:
    """With `turns` of 6 or more, the phases are uniform and independent of the gusts to 1e-7."""

    gusts: int = 10
    waves: int = 12
    """Of each gust. A wave's normal adds to its gust's size, and also sets its phase."""
    turns: float = 6.0
    """Radians of phase for each unit of a normal."""
    alignment: float = 0.5
    """Its weight in the load, beside the size."""

    windows = WINDOWS

    @property
    def own_inputs(self) -> dict[str, Any]:
        return {"turbulence": raysis.Noise((self.gusts, self.waves))}

    def __call__(self, x: Any, rng: Any) -> float:
        z, speed = x["turbulence"], x["wind_speed"]
        each = z.sum(axis=1) + self.alignment * np.sqrt(2) * np.cos(self.turns * z).sum(axis=1)
        severity = each.max() / np.sqrt(self.waves)
        typical, scatter = (np.interp(speed, _SPEEDS, values) for values in (_TYPICAL, _SCATTER))
        return float(typical + scatter * severity)

    def study(self, target: Any, **options: Any) -> raysis.Study:
        return raysis.Study(self, {"wind_speed": WIND}, target, **options)

    def poe(self, level: float) -> float:
        """Of a ten-minute state, as `WINDOWS` times a run's."""
        edges = np.linspace(3, 25, 2201)
        speed = (edges[1:] + edges[:-1]) / 2
        typical, scatter = (np.interp(speed, _SPEEDS, values) for values in (_TYPICAL, _SCATTER))
        one = np.exp(np.interp((level - typical) / scatter, *self._log_tail_of_a_gust))
        return float(WINDOWS * np.diff(WIND.cdf(edges)) @ -np.expm1(self.gusts * np.log1p(-one)))

    def level(self, poe: float) -> float:
        return optimize.brentq(lambda level: np.log(self.poe(level) / poe), 10, 25)

    @cached_property
    def _log_tail_of_a_gust(self) -> tuple[Any, Any]:
        """A standard normal plus the sum of the waves' cosines, whose law is a convolution."""
        half = round(1 / _GRID_STEP)
        edges = ((np.arange(-half, half + 2) - 0.5) * _GRID_STEP).clip(-1, 1)
        masses, cosine = np.ones(1), np.diff(np.arcsin(edges)) / np.pi
        for _ in range(self.waves):
            masses = np.convolve(masses, cosine)
        sums = (np.arange(len(masses)) - half * self.waves) * _GRID_STEP
        shifts = self.alignment * np.sqrt(2 / self.waves) * sums
        levels = np.linspace(-4, 30, 681)
        tail = np.array([masses @ special.ndtr(shifts - level) for level in levels])
        return levels, np.log(tail.clip(1e-300, 1 - 1e-12))
