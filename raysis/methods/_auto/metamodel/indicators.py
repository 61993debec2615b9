"""The metamodel's terms for declared states, between which an output may jump."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis.methods._auto import tuning

Cuts = Mapping[int, Floats]
"""For each input with states, the scores at which one state ends and the next begins."""


class Indicators(NamedTuple):
    """A term for each state that is 1 inside it, and products of those with the other inputs."""

    inputs: Ints
    low: Floats
    high: Floats
    slopes: Ints
    """Two rows: the state and the input of each product."""

    @classmethod
    def of(cls, cuts: Cuts, dimension: int, *, with_slopes: bool) -> Indicators:
        cuts = {j: each for j, each in cuts.items() if len(each) < tuning.MOST_STATE_TERMS}
        inputs = np.array([j for j, each in cuts.items() for _ in range(len(each) + 1)], dtype=int)
        low = np.concatenate([[], *(np.append(-np.inf, each) for each in cuts.values())])
        high = np.concatenate([[], *(np.append(each, np.inf) for each in cuts.values())])
        slopes = np.array(np.nonzero(inputs[:, None] != np.arange(dimension)))
        is_affordable = with_slopes and slopes.shape[1] <= tuning.MOST_STATE_SLOPES
        return cls(inputs, low, high, slopes if is_affordable else slopes[:, :0])

    def inside(self, points: Floats) -> Floats:
        """A row for each state. `points` has a row for each input."""
        scores = points[self.inputs]
        return ((self.low[:, None] < scores) & (scores <= self.high[:, None])).astype(float)
