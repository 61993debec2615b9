"""Test problems from the literature, each with its exact s(x) and its true answer.

A problem is itself a simulator: `Study(linear, linear.inputs, Quantile(poe=linear.poe))`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Problem:
    """Y given x is normal, with the mean and standard deviation that `moments(x)` returns."""

    moments: Callable[[Values], tuple[Any, Any]]
    inputs: Values = field(compare=False)
    poe: float = field(compare=False)
    threshold: float = field(compare=False)
    """The level that Y exceeds with probability `poe`."""
    density: float | None = field(compare=False)
    """The density of Y at the threshold, where known."""
    limit: float = field(compare=False)
    """(∫f·sqrt(s(1−s)))²: runs × variance of the POE estimate under the best possible design."""
    budget: int = field(compare=False, default=2500)

    def __call__(self, x: Values, rng: np.random.Generator) -> float:
        mean, sd = self.moments(x)
        return float(mean + sd * rng.standard_normal())

    def s(self, x: Values, threshold: float) -> Any:
        """P(Y > threshold | x), for numbers or arrays."""
        mean, sd = self.moments(x)
        return special.ndtr((mean - threshold) / sd)


def _linear(x: Values) -> tuple[Any, Any]:
    return x["x"], 1.0


def _oscillating(x: Values, sign: float, frequency: float) -> tuple[Any, Any]:
    t = x["x"]
    waves = 1 + 0.5 * np.cos(frequency * t) + 0.5 * np.cos(2 * frequency * t)
    return 0.95 * sign * t**2 * waves, 1 + 0.7 * abs(t) + 0.4 * np.cos(t) + 0.3 * np.cos(14 * t)


def _norm(x: Values) -> tuple[Any, Any]:
    length = sum(value**2 for value in x.values()) ** 0.5
    return length, length


def _bump(x: Values, *numbers: int) -> Any:
    return np.exp(-0.2 * (sum(x[f"x{i}"] ** 2 for i in numbers) / len(numbers)) ** 0.5)


def _ackley5(x: Values) -> tuple[Any, Any]:
    bumps = 40 * _bump(x, 1, 2) + 20 * _bump(x, 1) + 5 * _bump(x, 2, 3) + 0.1 * _bump(x, 4, 5)
    pairs = (("x1", "x2"), ("x1", "x3"), ("x2", "x3"))
    ripples = sum(np.exp(np.cos(2 * np.pi * x[a] * x[b])) for a, b in pairs)
    return 65 - bumps - ripples, 1.0


def _ackley10(x: Values) -> tuple[Any, Any]:
    return _ackley5(x)[0] - 0.1 * _bump(x, 6, 7) - 0.1 * _bump(x, 8, 9, 10), 1.0


def _sparse(x: Values) -> tuple[Any, Any]:
    return 2 * x["x1"] + x["x2"] + x["x1"] * x["x2"] + x["x3"] ** 2 / 2, 1.0


def _normals(count: int, sd: float = 1.0) -> dict[str, Any]:
    return dict.fromkeys((f"x{i}" for i in range(1, count + 1)), stats.norm(0, sd))


def _around_x1(x1: Any) -> Any:
    return stats.norm(x1, 1)


_STANDARD = {"x": stats.norm(0, 1)}

# Pan, Byon, Ko and Lam (2020), Examples 1 and 2.
linear = Problem(_linear, {"x": stats.norm(0, 5)}, 1e-4, 18.96334, 7.763e-5, 2.240e-8)
linear_50_year = replace(linear, poe=3.8e-7, threshold=25.21653, density=3.826e-7, limit=7.367e-13)
norm2 = Problem(_norm, _normals(2, 5**0.5), 1e-4, 26.11699, 3.840e-5, 3.794e-6)
norm3 = Problem(_norm, _normals(3, 5**0.5), 1e-4, 28.84814, 3.708e-5, 5.276e-6)
norm5 = Problem(_norm, _normals(5, 5**0.5), 1e-4, 33.24487, 3.498e-5, 8.219e-6)

# Choe, Lam and Byon (2018), after Cannamela, Garnier and Iooss (2008).
cannamela_plus = Problem(
    partial(_oscillating, sign=1, frequency=5), _STANDARD, 0.01, 9.13625, 2.721e-3, 2.695e-4, 1600
)
cannamela_minus = Problem(
    partial(_oscillating, sign=-1, frequency=5), _STANDARD, 0.01, 3.65291, 1.357e-2, 7.535e-3, 1600
)

# Pan, Ko and Byon (2020), on intervals for quantiles.
wiggly = Problem(
    partial(_oscillating, sign=1, frequency=10), _STANDARD, 0.01, 8.81563, 3.943e-3, 4.428e-4, 1000
)
wiggly_5_percent = replace(wiggly, poe=0.05, threshold=5.10635, density=2.451e-2, limit=1.253e-2)
wiggly_10_percent = replace(wiggly, poe=0.1, threshold=3.77053, density=5.451e-2, limit=4.095e-2)

# The Ackley problems are Li, Park and Byon's. These three POEs and limits are good to 0.2%.
ackley5 = Problem(
    _ackley5, _normals(5) | {"x2": _around_x1, "x3": _around_x1}, 9.92e-3, 24.2, None, 3.41e-5
)
ackley10 = Problem(_ackley10, _normals(10), 1.015e-2, 18.74, None, 6.27e-5)
sparse10 = Problem(_sparse, _normals(10), 1.07445e-3, 12.0, None, 1.566e-6)

PROBLEMS = {name: value for name, value in dict(globals()).items() if isinstance(value, Problem)}
