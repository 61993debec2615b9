"""Two inputs as a plane, and the circles and samples that map into it from normal space."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import qmc

from raysis._core.arrays import Bools, Floats
from raysis._core.durations import poe_of_return_period
from raysis._core.errors import SetupError
from raysis._core.numbers import checked_poe
from raysis._core.targets.quantile import SMALLEST_POE
from raysis._inputs.joint import Inputs

Duration = str | timedelta

_CIRCLE_POINTS = 720
_HALVINGS = 8
_CHUNK = 2**15


class Plane:
    """Points are rows of (first input, second input)."""

    def __init__(self, given: Mapping[str, Any], correlation: Any = None) -> None:
        self.given = given
        self.inputs = Inputs(given, correlation)
        self.names = list(self.inputs.names)
        if len(self.names) != 2:
            raise SetupError(
                f"a contour needs exactly two inputs, not {len(self.names)} "
                f"({', '.join(self.names)}); describe seasons or sectors with raysis.mixture"
            )
        scores = np.column_stack([np.linspace(-2, 2, 41), np.linspace(2, -2, 41) ** 3 / 4])
        probes = self.from_normal(scores)
        for name, values in zip(self.names, probes.T, strict=True):
            if len(np.unique(values)) < 0.9 * len(values):
                raise SetupError(f"a contour needs continuous inputs, and {name!r} is not")
        self.centre: Floats = probes[20]
        """The image of the origin of normal space."""

    def from_normal(self, u: Floats) -> Floats:
        chunks = (self.inputs.from_normal(u[at : at + _CHUNK]) for at in range(0, len(u), _CHUNK))
        return np.concatenate([np.column_stack(list(x.values())) for x in chunks])

    def to_normal(self, points: Floats) -> Floats:
        return self.inputs.to_normal(dict(zip(self.names, points.T, strict=True)))

    def circle(self, radius: float, points: int = _CIRCLE_POINTS) -> Floats:
        """The image of a circle about the origin of normal space."""
        return self.from_normal(radius * directions(points))

    def largest_circle(self, inside: Callable[[Floats], Bools], most: float) -> float:
        """The largest radius up to `most` whose circle maps inside a region; 0 if none does."""
        if inside(self.circle(most)).all():
            return most
        low, high = 0.0, most
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if inside(self.circle(middle)).all() else (low, middle)
        return low

    @cached_property
    def whitening(self) -> Floats:
        """`(points - centre) @ whitening` is about as wide in every direction."""
        bulk = self.circle(2.0, 72)
        spread = bulk.std(axis=0)
        variances, axes = np.linalg.eigh(np.corrcoef(bulk.T))
        return (axes / np.sqrt(np.maximum(variances, 1e-12))) @ axes.T / spread[:, None]

    def whitened(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.whitening

    def beyond_data(self, polygon: Floats) -> dict[str, str]:
        """The warning, by name, if a contour rises above the measurements behind an input."""
        highest = dict(zip(self.names, polygon.max(axis=0), strict=True))
        found = [
            f"{name} reaches {highest[name]:.4g}, and was measured up to {most:.4g}"
            for name, (_, most) in self.inputs.measured.items()
            if highest[name] > most
        ]
        text = f"{'; '.join(found)}. Beyond the data, the contour rests on a fitted tail"
        return {"beyond_data": text} if found else {}

    def frame(self, points: Floats) -> pd.DataFrame:
        return pd.DataFrame(points, columns=self.names)

    def points(self, table: Any, what: str) -> Floats:
        """From a DataFrame or a mapping with a column per input."""
        try:
            return np.column_stack([np.asarray(table[name], dtype=float) for name in self.names])
        except (KeyError, IndexError, TypeError, ValueError):
            wanted = " and ".join(map(repr, self.names))
            raise SetupError(
                f"{what} must have equally long columns of numbers, {wanted}"
            ) from None


def directions(count: int) -> Floats:
    """Unit vectors at even angles in [0, 2π), anticlockwise from the first input's axis."""
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def outside_circle(radius: float, count: int, rng: np.random.Generator) -> Floats:
    """Scrambled Sobol points of the normal plane, given R > radius.

    R² = radius² − 2 ln U at a uniform angle: Huseby and Dahl, "Alternative Monte Carlo sampling
    scheme". `count` is rounded up to a power of two.
    """
    uniform, turn = qmc.Sobol(2, rng=rng).random_base2((count - 1).bit_length()).T
    r, angle = np.sqrt(radius**2 - 2 * np.log1p(-uniform)), 2 * np.pi * turn
    return np.column_stack([r * np.cos(angle), r * np.sin(angle)])


def probability_outside(radius: float) -> float:
    """P(R > radius) in the normal plane."""
    return float(np.exp(-(radius**2) / 2))


def reliability_index(poe: float) -> float:
    """The distance from the origin of normal space to a half-plane of probability `poe`."""
    return float(-special.ndtri(poe))


def target_poe(
    poe: float | None, return_period: Duration | None, state_duration: Duration | None
) -> float:
    if (poe is None) == (return_period is None):
        raise SetupError("a contour needs either a poe or a return_period")
    if (return_period is None) != (state_duration is None):
        raise SetupError(
            'return_period and state_duration go together, as in "25 years" and "3 hours"'
        )
    if return_period is not None and state_duration is not None:
        poe = poe_of_return_period(return_period, state_duration)
    poe = checked_poe(poe)
    if poe >= 0.5:
        raise SetupError(
            f"a contour needs a poe below 0.5, not {poe:g}: "
            "from 0.5 on, opposite half-planes overlap and leave nothing inside"
        )
    if poe < SMALLEST_POE:
        raise SetupError(f"poe must be at least {SMALLEST_POE:g}, not {poe:g}")
    return poe
