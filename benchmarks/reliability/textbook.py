"""Smooth limit states with up to ten inputs, alone and in systems, after the textbooks' own."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

import raysis
from benchmarks.reliability.many import alike, parabola, turned
from benchmarks.reliability.problem import Problem


def below(*outputs: str) -> list[raysis.Exceedance]:
    return [raysis.Exceedance(0, tail="lower", output=output) for output in outputs]


def given(**inputs: tuple[str, float, float]) -> dict[str, Any]:
    return {k: raysis.moments(law, mean=mean, cov=cov) for k, (law, mean, cov) in inputs.items()}


def _column(x: Any) -> Any:
    force, moment, strength = x
    return 1 - 4 * moment / (10 * 22**2 * strength) - (force / (10 * 22 * strength)) ** 2


def _cantilever(x: Any) -> dict[str, Any]:
    strength, modulus, across, down = x
    width, depth = 2.6, 3.9
    bending = np.hypot(down / depth**2, across / width**2)
    return {
        "stress": strength - 600 * (down / depth + across / width) / (width * depth),
        "sag": 2.25 - 4e6 * bending / (modulus * width * depth),
    }


def _branches(x: Any) -> dict[str, Any]:
    along, across = (x[0] + x[1]) / 2**0.5, x[0] - x[1]
    bent = 4 + 0.1 * across**2
    return {"a": bent - along, "b": 1e3 * (bent + along), "c": 6 + across, "d": 1e-3 * (6 - across)}


def _oscillator(x: Any) -> Any:
    mass, first, second, reach, force, time = x
    frequency = np.sqrt((first + second) / mass)
    return 3 * reach - np.abs(2 * force / (mass * frequency**2) * np.sin(frequency * time / 2))


def _tube(x: Any) -> Any:
    wall, diameter, first, second, near, far, pull, torque, strength = x
    area = np.pi / 4 * (diameter**2 - (diameter - 2 * wall) ** 2)
    inertia = np.pi / 64 * (diameter**4 - (diameter - 2 * wall) ** 4)
    normal = (pull + 0.1 * (near + far)) / area + (
        near * first + far * second
    ) * diameter / 2 / inertia
    return strength - np.sqrt(normal**2 + 3 * (torque * diameter / 4 / inertia) ** 2)


def _truss(x: Any) -> Any:
    chords, webs = x[0] * x[2], x[1] * x[3]
    sag = np.array([36, 100, 140, 140, 100, 36]) @ x[4:] / chords
    return 0.13 - sag - 2**0.5 * np.array([2, 6, 10, 10, 6, 2]) @ x[4:] / webs


def _frame(x: Any) -> dict[str, Any]:
    m1, m2, m3, m4, m5, wind, weight = x
    return {
        "sway": m1 + m2 + m4 + m5 - 5 * wind,
        "both": m1 + 2 * m3 + 2 * m4 + m5 - 5 * wind - 5 * weight,
        "beam": m2 + 2 * m3 + m4 - 5 * weight,
    }


def _mixed_units(x: Any) -> dict[str, Any]:
    return {"a": 1e6 * (3.5 - x[:3].sum(0) / 3**0.5), "b": 0.01 * (4 - x[3:].sum(0) / 3**0.5)}


_TURN = turned(8)


def _nested(x: Any) -> dict[str, Any]:
    z = _TURN @ x
    return {
        "a": np.exp(2.15) - np.exp(z[0] / 2),
        "b": 1e5 * (2.5 - z[1]),
        "c": 8 - (z[2] - 0.7) ** 3,
    }


_TAIL = special.ndtr
TEXTBOOK = {
    "strength_load": Problem(
        given(r=("lognorm", 500, 0.12), s=("gumbel_r", 200, 0.2)),
        lambda x: x[0] - x[1],
        correlation={("r", "s"): 0.4},
    ),
    "cubic": Problem(
        given(a=("norm", 10, 0.5), b=("norm", 9.9, 0.505)), lambda x: (x**3).sum(0) - 18
    ),
    "four_branches": Problem(alike(2), _branches, raysis.AnyOf(*below(*"abcd"))),
    "column": Problem(
        given(p=("norm", 500, 0.2), m=("norm", 2000, 0.2), y=("lognorm", 5, 0.1)),
        _column,
        correlation={("p", "m"): 0.5},
    ),
    "parallel": Problem(
        alike(3),
        lambda x: {"a": 2 - x[0], "b": 1e4 * (1.5 - x[1]), "c": 1e-4 * (4 - np.exp(x[2]))},
        raysis.AllOf(*below(*"abc")),
        exact=float(_TAIL(-2) * _TAIL(-1.5) * _TAIL(-np.log(4))),
    ),
    "cantilever": Problem(
        given(
            r=("norm", 4e4, 0.05),
            e=("norm", 2.9e7, 0.05),
            x=("norm", 500, 0.2),
            y=("norm", 1e3, 0.1),
        ),
        _cantilever,
        raysis.AnyOf(*below("stress", "sag")),
    ),
    "saddle4": parabola(4, 4.8, 0.15, 2),
    "oscillator": Problem(
        given(
            m=("norm", 1, 0.05),
            c1=("norm", 1, 0.1),
            c2=("norm", 0.1, 0.1),
            r=("norm", 0.5, 0.1),
            f=("norm", 0.6, 1 / 6),
            t=("norm", 1, 0.2),
        ),
        _oscillator,
    ),
    "mixed_units": Problem(
        alike(6),
        _mixed_units,
        raysis.AnyOf(*below("a", "b")),
        exact=float(1 - _TAIL(3.5) * _TAIL(4)),
    ),
    "frame": Problem(
        given(
            **{f"m{k}": ("lognorm", 135, 0.1) for k in range(1, 6)},
            h=("gumbel_r", 45, 0.2),
            v=("lognorm", 50, 0.2),
        ),
        _frame,
        raysis.AnyOf(*below("sway", "both", "beam")),
    ),
    "nested": Problem(
        alike(8),
        _nested,
        raysis.AnyOf(*below("a"), raysis.AllOf(*below("b", "c"))),
        exact=float(1 - _TAIL(4.3) * (1 - _TAIL(-2.5) * _TAIL(-2.7))),
    ),
    "tube": Problem(
        given(
            t=("norm", 5, 0.02),
            d=("norm", 42, 0.012),
            l1=("uniform", 120, 0.01),
            l2=("uniform", 60, 0.01),
            f1=("norm", 3e3, 0.1),
            f2=("norm", 3e3, 0.1),
            p=("gumbel_r", 1.2e4, 0.1),
            q=("norm", 9e4, 0.1),
            s=("weibull_min", 220, 0.1),
        ),
        _tube,
    ),
    "truss": Problem(
        given(
            e1=("lognorm", 2.1e11, 0.1),
            e2=("lognorm", 2.1e11, 0.1),
            a1=("lognorm", 2e-3, 0.1),
            a2=("lognorm", 1e-3, 0.1),
            **{f"p{k}": ("gumbel_r", 5e4, 0.15) for k in range(1, 7)},
        ),
        _truss,
    ),
    "dome10": parabola(10, 5.5, 0.08, 9),
}
