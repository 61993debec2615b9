"""Mixtures of normals and lognormals, whose quantiles a few steps of Newton's method find."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from raysis._core.arrays import Floats

_MOST_STEPS = 200
_SETTLED = 1e-9  # in normal scores; the step after that leaves only rounding


class Normal(NamedTuple):
    """loc + scale × z, or with a `shape`, loc + scale × exp(shape × z)."""

    loc: ArrayLike
    scale: ArrayLike
    shape: ArrayLike

    @classmethod
    def of(cls, family: Any, parameters: dict[str, Any]) -> Normal | None:
        """None unless it is one of the two scipy families, with parameters that it allows."""
        if type(family) not in (type(stats.norm), type(stats.lognorm)):
            return None
        sizes = [np.asarray(parameters.get(key, 1.0), dtype=float) for key in ("scale", "s")]
        if not all(np.all((each > 0) & (each < np.inf)) for each in sizes):
            return None
        return cls(parameters.get("loc", 0.0), sizes[0], sizes[1] * ("s" in parameters))


class Normals:
    def __init__(self, parts: Sequence[Normal], weights: Sequence[Floats]) -> None:
        self._columns = [
            each for w, part in zip(weights, parts, strict=True) for each in (w, *part)
        ]

    def tail(self, x: ArrayLike, side: float) -> Floats:
        """The probability below x for side 1, and above it for −1."""
        (x,), (weight, *parts), shape = self._flat(x)
        return (weight * special.ndtr(side * _scores(x, *parts)[0])).sum(axis=0).reshape(shape)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        (below, above), (weight, loc, scale, sigma), shape = self._flat(below, above)
        side = np.where(below <= above, 1.0, -1.0)
        wanted = side * special.ndtri(np.minimum(below, above))
        with np.errstate(all="ignore"):
            own = loc + scale * np.where(sigma > 0, np.exp(sigma * wanted), wanted)
            low, high = (
                np.where(weight > 0, own, np.inf).min(0),
                np.where(weight > 0, own, -np.inf).max(0),
            )
            x = np.where(side > 0, low, high)
            at = np.flatnonzero(np.isfinite(wanted) & (low < high))
            x[at] = (weight * own)[:, at].sum(axis=0)
            last_miss = np.full(len(x), np.inf)
            for _ in range(_MOST_STEPS):
                if not at.size:
                    break
                w, here = weight[:, at], x[at]
                z, slope = _scores(here, loc[:, at], scale[:, at], sigma[:, at])
                score = side[at] * special.ndtri((w * special.ndtr(side[at] * z)).sum(axis=0))
                miss = score - wanted[at]
                low[at], high[at] = (
                    np.where(miss < 0, here, low[at]),
                    np.where(miss > 0, here, high[at]),
                )
                step = here - miss / (w * slope * np.exp((score**2 - z**2) / 2)).sum(axis=0)
                sound = (step >= low[at]) & (step <= high[at]) & (np.abs(miss) < last_miss[at] / 2)
                settled = np.abs(miss) < _SETTLED
                x[at] = np.where(sound, step, np.where(settled, here, (low[at] + high[at]) / 2))
                last_miss[at] = np.where(sound, np.abs(miss), np.inf)
                at = at[~settled & (x[at] != here)]
        return x.reshape(shape)

    def _flat(self, *values: ArrayLike) -> tuple[Floats, Floats, tuple[int, ...]]:
        """The values, and the weights and parameters with a row for each part."""
        arrays = np.broadcast_arrays(*values, *self._columns)
        rows = np.array(arrays, dtype=float).reshape(len(arrays), arrays[0].size)
        parts = rows[len(values) :].reshape(len(self._columns) // 4, 4, arrays[0].size)
        return rows[: len(values)], parts.swapaxes(0, 1), arrays[0].shape


def _scores(x: Floats, *parameters: Floats) -> tuple[Floats, Floats]:
    """With their slopes."""
    loc, scale, sigma = parameters
    with np.errstate(all="ignore"):
        reduced = (x - loc) / scale
        z = np.where(sigma > 0, np.log(np.maximum(reduced, 0)) / sigma, reduced)
        return z, np.where(np.isfinite(z), 1 / (scale * np.where(sigma > 0, sigma * reduced, 1)), 0)
