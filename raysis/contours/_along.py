"""The method of a study whose runs are fixed points on a contour."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.rounds import Design
from raysis.methods._method import Method, Planning


@dataclass(frozen=True, eq=False)
class AlongContour(Method):
    """Run i is at point i modulo their number, so a larger budget adds replications."""

    name: ClassVar[str] = "along_contour"
    scores: Floats
    lag: int = 0

    def settle(self, budget: int, dimension: int) -> Self:
        return self

    def plan(self, planning: Planning) -> Design:
        """The runs have no share and no weight: they estimate no probability."""
        ids = planning.planned + np.arange(planning.remaining)
        return Design.independent(self.scores[ids % len(self.scores)], np.zeros(len(ids)), 0.0)
