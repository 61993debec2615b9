"""What is measured: a problem, a kind of target, and the figure it must stay under."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import raysis
from benchmarks.efficiency.awkward import AWKWARD
from benchmarks.efficiency.noiseless import NOISELESS, Noiseless
from benchmarks.measure import Figure
from simulators.synthetic import PROBLEMS


@dataclass
class Case:
    problem: Any
    kind: str
    """Either "quantile" or "poe"."""
    goal: float
    """MSE over the limit; with no noise, where the limit is zero, the relative RMSE."""

    @property
    def noiseless(self) -> bool:
        return isinstance(self.problem, Noiseless)

    @cached_property
    def target(self) -> Any:
        if self.kind == "quantile":
            return raysis.Quantile(self.problem.poe)
        return raysis.Exceedance(self.problem.threshold)

    @cached_property
    def truth(self) -> float:
        return self.problem.threshold if self.kind == "quantile" else self.problem.poe

    @cached_property
    def unit(self) -> float:
        """The MSE that scores 1."""
        if self.noiseless:
            return self.truth**2
        slope = self.problem.density if self.kind == "quantile" else 1.0
        return self.problem.limit / self.problem.budget / slope**2

    def study(self, method: Any, seed: int) -> raysis.Study:
        return raysis.Study(
            self.problem, self.problem.inputs, self.target, method=method, seed=seed
        )

    def trial(self, method: Any, seed: int) -> tuple[float, float, float]:
        estimate = self.study(method, seed).run(self.problem.budget, executor="inline").estimate
        return estimate.value, estimate.low, estimate.high

    def score(self, values: Any, budgets_spent: Any = 1) -> Figure:
        squares = Figure.mean((values - self.truth) ** 2 / self.unit * budgets_spent)
        return squares.root() if self.noiseless else squares


_QUANTILES = {
    **dict.fromkeys(("linear", "linear_50_year", "cannamela_plus", "cannamela_minus"), 1.5),
    **dict.fromkeys(("wiggly_10_percent", "wiggly_5_percent", "wiggly"), 2.0),
    **dict.fromkeys(("norm2", "norm3", "norm5"), 2.0),
}

CASES = {
    **{name: Case(PROBLEMS[name], "quantile", goal) for name, goal in _QUANTILES.items()},
    **{
        f"{name}:poe": Case(PROBLEMS[name], "poe", _QUANTILES[name])
        for name in ("linear", "cannamela_plus", "norm2")
    },
    **{name: Case(each, "quantile", 2.5) for name, each in AWKWARD.items() if name != "tied"},
    "tied:poe": Case(AWKWARD["tied"], "poe", 2.5),
    **{f"{name}:poe": Case(each, "poe", 0.15) for name, each in NOISELESS.items()},
}
