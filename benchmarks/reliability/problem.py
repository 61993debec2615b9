"""A reliability problem, and its failure probability by brute force where none is known."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

import raysis
from raysis._inputs.joint import Inputs
from raysis._sampling.proposal import adapted

BELOW_ZERO = raysis.Exceedance(0, tail="lower")
_POINTS, _BATCHES = 2**16, 64


@dataclass
class Problem:
    """`margins` takes a row per input, with any number of columns."""

    inputs: dict[str, Any]
    margins: Callable[[Any], Any]
    target: Any = BELOW_ZERO
    exact: float | None = None
    correlation: dict[tuple[str, str], float] = field(default_factory=dict)
    noise: float = 0.0

    def __call__(self, x: Mapping[str, float], rng: np.random.Generator) -> Any:
        margins = self.margins(np.fromiter(x.values(), float))
        return margins + self.noise * rng.standard_normal() if self.noise else margins

    def describe(self) -> dict[str, Any]:
        return {}

    def study(self, seed: int) -> raysis.Study:
        return raysis.Study(self, self.inputs, self.target, seed=seed, correlation=self.correlation)

    def solve(self, budget: int, seed: int) -> tuple[float, float, float]:
        found = self.study(seed).run(budget, executor="inline").estimate
        return found.value, found.low, found.high

    @cached_property
    def joint(self) -> Inputs:
        return Inputs(self.inputs, self.correlation)

    def safety(self, u: Any) -> Any:
        """One limit state for rows of scores. A system's are each scaled to a deviation of 1."""
        return -self._scaled._values(self._outputs(u).__getitem__)

    def _outputs(self, u: Any) -> dict[Any, Any]:
        margins = self.margins(np.array(list(self.joint.from_normal(u).values())))
        return margins if isinstance(margins, dict) else {None: margins}

    @cached_property
    def _scaled(self) -> Any:
        outputs = self._outputs(np.random.default_rng(0).standard_normal((999, len(self.inputs))))
        spreads = [outputs[state.output].std() for state in self.target._limit_states]
        return self.target._with_spreads(spreads)

    @cached_property
    def poe(self) -> float:
        """Four million weighted points leave an error of a few in a thousand at most."""
        return self.exact or brute_force(lambda u: self.safety(u) < 0, len(self.inputs), _BATCHES)


def brute_force(fails: Callable[[Any], Any], dimension: int, batches: int) -> float:
    rng = np.random.default_rng(0)
    proposal = adapted(lambda u: 1.0 * fails(u), dimension, rng)
    drawn = (proposal.even(_POINTS, rng) for _ in range(batches))
    return float(np.mean([ratio @ fails(u) / _POINTS for u, ratio in drawn]))
