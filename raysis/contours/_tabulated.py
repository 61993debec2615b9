"""A model's map from normal space as a table, for the many rough contours of a band."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import ndimage

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._inputs.distributions import as_distribution
from raysis.contours._plane import Plane

_REACH, _NODES = 8.4, 49  # between these, straight lines are off by about a thousandth of a contour


class TabulatedPlane(Plane):
    """It draws circles and samples, and does nothing else that a plane can."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.names = list(given)
        first, second = given.values()
        scores = np.linspace(-_REACH, _REACH, _NODES)
        x = as_distribution(first).from_normal(scores)[:, None]
        y = as_distribution(second(**{self.names[0]: x})).from_normal(np.tile(scores, (_NODES, 1)))
        self._tables = np.broadcast_arrays(x, y)
        if not np.isfinite(self._tables).all():
            raise SetupError("its parameters are not valid far out")
        self.centre = self.from_normal(np.zeros((1, 2)))[0]

    def from_normal(self, u: Floats) -> Floats:
        at = (u.T + _REACH) * (_NODES - 1) / (2 * _REACH)
        columns = [
            ndimage.map_coordinates(each, at, order=1, mode="nearest") for each in self._tables
        ]
        return np.column_stack(columns)
