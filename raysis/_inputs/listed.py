"""A choice among listed values, at a cost that grows only linearly with their number."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from raysis._core.arrays import Floats


class Listed:
    """Each weight is a number, or an array with an element for each run."""

    def __init__(self, values: Sequence[Floats], weights: Sequence[Floats]) -> None:
        order = np.argsort(values, kind="stable")
        self._values = np.array(values)[order]
        table = np.stack(np.broadcast_arrays(*weights), axis=-1)[..., order]
        none = np.zeros((*table.shape[:-1], 1))
        # Element k is the probability of the first k values, and that of all the others.
        self._below = np.concatenate([none, table.cumsum(axis=-1)], axis=-1)
        self._above = np.concatenate([table[..., ::-1].cumsum(axis=-1)[..., ::-1], none], axis=-1)

    def tail(self, x: ArrayLike, side: int) -> Floats:
        """P(X <= x) for side 1, and P(X > x) for side -1."""
        table, x = self._below if side > 0 else self._above, np.asarray(x, dtype=float)
        count = np.where(np.isnan(x), 0, self._values.searchsorted(x, "right"))
        return table[(*np.indices(table.shape[:-1], sparse=True), count)]

    def quantile(self, below: Floats, above: Floats) -> Floats:
        ends_below, ends_above = self._below[..., 1:-1], self._above[..., 1:-1]
        if ends_below.ndim == 1:
            passed = ends_below.searchsorted(below), (-ends_above).searchsorted(-above)
        else:
            passed = (
                (ends_below < np.asarray(below)[..., None]).sum(axis=-1),
                (ends_above > np.asarray(above)[..., None]).sum(axis=-1),
            )
        return self._values[np.where(below <= above, *passed)]
