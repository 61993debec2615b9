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
        correlated = {"correlation": self.correlation} if self.correlation else {}
        return raysis.Study(self, self.inputs, self.target, seed=seed, **correlated)

    @cached_property
    def joint(self) -> Inputs:
        return Inputs(self.inputs, self.correlation) if self.correlation else Inputs(self.inputs)

    def safety(self, u: Any) -> Any:
        """One limit state for rows of standard-normal scores, as min and max join a system's."""
        margins = self.margins(np.array(list(self.joint.from_normal(u).values())))
        named = margins if isinstance(margins, dict) else {None: margins}
        return -self.target._values(named.__getitem__)

    @cached_property
    def poe(self) -> float:
        """Four million weighted points leave an error of a few in a thousand at most."""
        if self.exact:
            return self.exact
        rng = np.random.default_rng(0)
        proposal = adapted(lambda u: 1.0 * (self.safety(u) < 0), len(self.inputs), rng)
        batches = (proposal.even(_POINTS, rng) for _ in range(_BATCHES))
        return float(np.mean([ratio @ (self.safety(u) < 0) / _POINTS for u, ratio in batches]))
