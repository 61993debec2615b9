"""The crossed problems. Each can be stated twice, under other names and in another order.

Every kind of input drives one response t, whose law is a known mixture of normals. A second
response is a standard normal that is independent of it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

import raysis

_OWN_SCATTER = 0.3  # of each response, from the simulator's rng
_WITH_INPUT = np.sqrt(1 - _OWN_SCATTER**2)
_STATES = {"running": (0.8995, 0.0), "fault": (0.0005, 4.0), "parked": (0.1, -1.0)}
"""Each one's probability, and what it adds to the response."""


@dataclass(frozen=True)
class Kind:
    """The response is `signal` plus a standard normal, which the inputs decide nearly in full."""

    inputs: dict[str, Any]
    signal: Callable[[Any], float]
    law: tuple[Any, Any, Any]
    """The weights, means and deviations of the signal's normal parts."""
    correlation: Any = None
    has_noise: bool = False

    def poe(self, level: float) -> float:
        weights, means, deviations = map(np.asarray, self.law)
        return float(np.sum(weights * special.ndtr((means - level) / np.hypot(deviations, 1))))

    def level(self, poe: float) -> float:
        return optimize.brentq(lambda level: self.poe(level) - poe, -10, 60, xtol=1e-10)

    def mean_of_exp(self) -> float:
        weights, means, deviations = map(np.asarray, self.law)
        return float(np.sum(weights * np.exp(means + (deviations**2 + 1) / 2)))


def _labelled(restated: bool) -> dict[str, tuple[float, float]]:
    """As first stated, the rare state is in the middle of its list."""
    order = ("fault", "parked", "running") if restated else _STATES
    return {name.upper() if restated else name: _STATES[name] for name in order}


def _category(restated: bool, *, has_noise: bool = False) -> Kind:
    states = _labelled(restated)
    inputs = {"state": {name: weight for name, (weight, _) in states.items()}}
    law = *zip(*states.values(), strict=True), 0.0
    return Kind(inputs, lambda x: states[x["state"]][1], law, has_noise=has_noise)


def _dependent_category(restated: bool) -> Kind:
    """A fault is likelier in a gust, and as likely on average."""
    states = _labelled(restated)
    pull = {"running": -1, "fault": 1, "parked": 0}

    def state(gust: Any) -> dict[str, Any]:
        moved = _STATES["fault"][0] * (2 * gust - 1)
        return {k: weight + pull[k.lower()] * moved for k, (weight, _) in states.items()}

    law = *zip(*states.values(), strict=True), 0.0
    return Kind({"gust": stats.uniform(), "state": state}, lambda x: states[x["state"]][1], law)


def _mixture(restated: bool) -> Kind:
    """The response resonates in the rare mode, which lies between the other two."""
    weights, shifts = zip(*_STATES.values(), strict=True)
    order = [2, 0, 1] if restated else [0, 1, 2]
    modes = raysis.mixture([stats.norm(20 * k) for k in order], [weights[k] for k in order])
    return Kind({"period": modes}, lambda x: shifts[round(x["period"] / 20)], (weights, shifts, 0))


def _measured(restated: bool) -> Kind:
    """Ice on one day in five. The law is that of the fit, whose own error is not at issue."""
    rng = np.random.default_rng(0)
    record = np.where(rng.random(1500) < 0.8, 0.0, rng.weibull(2, 1500))
    ice = raysis.empirical(record[::-1] if restated else record)
    edges = np.linspace(-7, 7, 14_001)
    values = ice.from_normal((edges[1:] + edges[:-1]) / 2)
    return Kind({"ice": ice}, lambda x: x["ice"], (np.diff(special.ndtr(edges)), values, 0.0))


def _correlated(restated: bool) -> Kind:
    """Two lognormals, whose coefficient follows in closed form from that of their logarithms."""
    shapes, of_logs = {"load": 0.5, "wear": 0.3}, 0.6
    coefficient = np.expm1(of_logs * 0.15) / np.sqrt(np.expm1(0.25) * np.expm1(0.09))
    inputs = {name: stats.lognorm(shape) for name, shape in shapes.items()}
    pair = ("wear", "load") if restated else ("load", "wear")
    return Kind(
        {name: inputs[name] for name in pair},
        lambda x: np.log(x["load"] * x["wear"]),
        (1.0, 0.0, np.sqrt(0.34 + 2 * of_logs * 0.15)),
        {pair: coefficient},
    )


def _vector(restated: bool) -> Kind:
    deviations = [0.1, 0.6, 0.3][:: -1 if restated else 1]
    inputs = {"forces": [stats.norm(0, each) for each in deviations]}
    return Kind(inputs, lambda x: x["forces"].sum(), (1.0, 0.0, np.linalg.norm(deviations)))


KINDS: dict[str, Callable[[bool], Kind]] = {
    "category": _category,
    "dependent category": _dependent_category,
    "mixture": _mixture,
    "measured": _measured,
    "correlated": _correlated,
    "vector": _vector,
    "Noise": lambda restated: Kind({}, lambda x: 0.0, (1.0, 0.0, 0.0), has_noise=True),
    "Noise and category": lambda restated: _category(restated, has_noise=True),
}
TARGETS = "quantile", "threshold", "lower tail", "mean", "system", "several"


class Crossed(NamedTuple):
    kind: Kind
    targets: dict[str, Any]
    truths: dict[str, float]
    restated: bool

    def simulate(self, x: Any, rng: Any) -> dict[str, float]:
        if self.kind.has_noise:
            first, second = (x[name].sum() / np.sqrt(x[name].size) for name in ("wind", "wave"))
        else:
            scatter = _OWN_SCATTER * rng.standard_normal(2)
            first, second = _WITH_INPUT * np.array([x["wind"], x["wave"]]) + scatter
        t = self.kind.signal(x) + first
        return {"t": t, "root": np.exp(t / 2), "gap": np.exp(-t / 4), "drag": second * abs(second)}

    def run(self, seed: int) -> dict[str, raysis.Estimate]:
        drive = raysis.Noise(20) if self.kind.has_noise else stats.norm()
        drives = dict.fromkeys(("wave", "wind") if self.restated else ("wind", "wave"), drive)
        inputs = drives | self.kind.inputs if self.restated else self.kind.inputs | drives
        study = raysis.Study(
            self.simulate, inputs, self.targets, correlation=self.kind.correlation, seed=seed
        )
        budget = (2000 if self.kind.has_noise else 600) * (1 + (len(self.targets) > 1))
        return study.run(budget, executor="inline").estimates


@cache
def crossed(kind_name: str, target_name: str, restated: bool) -> Crossed:
    kind = KINDS[kind_name](restated)
    poe = 1e-5 if kind.has_noise else 1e-4
    level, turned = kind.level(poe), -1 if restated else 1
    drag = raysis.Exceedance(stats.norm.isf(poe / 2) ** 2, output="drag")
    members = [raysis.Exceedance(np.exp(level / 2), output="root"), drag]
    cases = {
        "quantile": (raysis.Quantile(poe, output="t"), level),
        "threshold": (raysis.Exceedance(level, output="t"), poe),
        "lower tail": (raysis.Quantile(poe, output="gap", tail="lower"), np.exp(-level / 4)),
        "mean": (raysis.Mean(power=2, output="root"), np.sqrt(kind.mean_of_exp())),
        "system": (raysis.AnyOf(*members[::turned]), 1 - (1 - poe) * (1 - poe / 2)),
        "drag": (drag, poe / 2),
    }
    names = ["quantile", "drag", "mean"][::turned] if target_name == "several" else [target_name]
    targets, truths = ({name: cases[name][k] for name in names} for k in (0, 1))
    return Crossed(kind, targets, truths, restated)


def errors_apart(first: raysis.Estimate, second: raysis.Estimate) -> float:
    """How many standard errors part two estimates, by the sides of their intervals that face."""
    lower, upper = sorted((first, second), key=lambda each: each.value)
    reach = np.hypot(lower.high - lower.value, upper.value - upper.low)
    return float(1.96 * (upper.value - lower.value) / reach)
