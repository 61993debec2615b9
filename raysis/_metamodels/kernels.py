"""Bivariate kernel regressions of exceedance (Li, Park and Byon, Eqs. 5 to 9), on binned runs.

Binning makes a fit cost one pass over the runs and two small matrix products.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raysis._core.arrays import Bools, Floats, Ints

CELLS = 32
BANDWIDTHS = np.array([0.7, 1.2, 2.0, 3.2, 5.0, 9.0, 30.0])  # in cells; the last ignores the input

_OFFSETS = np.arange(CELLS)[:, None] - np.arange(CELLS)
_KERNELS = np.exp(-0.5 * (_OFFSETS / BANDWIDTHS[:, None, None]) ** 2)
_PRIOR_RUNS = 0.05  # at the overall rate, which keeps every estimate strictly inside (0, 1)


@dataclass(frozen=True)
class Grid:
    low: Floats
    width: Floats

    @classmethod
    def over(cls, x: Floats) -> Grid:
        span = np.ptp(x, axis=0)
        return cls(x.min(axis=0), np.where(span > 0, span, 1.0))

    def cells(self, x: Floats) -> Ints:
        """A row per input, and a last one of zeros: pairing with it makes a univariate kernel."""
        cells = (CELLS * (x - self.low) / self.width).clip(0, CELLS - 1).astype(np.int64)
        return np.vstack([cells.T, np.zeros(len(x), dtype=np.int64)])


@dataclass(frozen=True)
class Kernel:
    """A pair of inputs, with the index of the bandwidth for each."""

    first: int
    second: int
    bandwidths: tuple[int, int]

    def locate(self, cells: Ints) -> Ints:
        return cells[self.first] * CELLS + cells[self.second]

    def table(self, cells: Ints, exceeded: Bools) -> Floats:
        """Eq. 6, the Nadaraya–Watson estimate of s, in every cell."""
        hits, runs = _smoothed(_counts(self.locate(cells), exceeded), *self.bandwidths)
        return ((hits + _PRIOR_RUNS * _rate(exceeded)) / (runs + _PRIOR_RUNS)).ravel()

    def left_out(self, cells: Ints, exceeded: Bools) -> Floats:
        """The estimate at each run from all the others."""
        where = self.locate(cells)
        hits, runs = _smoothed(_counts(where, exceeded), *self.bandwidths).reshape(2, -1)[:, where]
        return _without_own(hits, runs, exceeded, _rate(exceeded))


def cross_entropy(s: Floats, exceeded: Bools) -> Floats:
    """Eqs. 8 and 10, for each row of predictions."""
    return -np.log(np.where(exceeded, s, 1 - s)).sum(axis=-1)


def inverse_entropy_weights(entropies: Sequence[float] | Floats) -> Floats:
    """Eq. 7."""
    inverse = 1 / np.asarray(entropies)
    return inverse / inverse.sum()


def best_kernel(first: int, second: int, cells: Ints, exceeded: Bools) -> tuple[Kernel, float]:
    """Bandwidths by leave-one-out cross-entropy, and that entropy.

    In-sample, as the paper writes it, the smallest bandwidth would always win.
    """
    counts = _counts(Kernel(first, second, (0, 0)).locate(cells), exceeded)
    hits, runs = counts.reshape(2, -1)
    rate, missed, hit = _rate(exceeded), np.flatnonzero(runs > hits), np.flatnonzero(hits)

    def entropy(a: Ints | int, b: Ints | int) -> Floats:
        near_hits, near_runs = np.moveaxis(_smoothed(counts, a, b).reshape(-1, 2, CELLS**2), 1, 0)
        of_hit = _without_own(near_hits[:, hit], near_runs[:, hit], True, rate)
        of_miss = _without_own(near_hits[:, missed], near_runs[:, missed], False, rate)
        return -np.log(of_hit) @ hits[hit] - np.log1p(-of_miss) @ (runs - hits)[missed]

    every = np.arange(len(BANDWIDTHS))
    a = int(np.argmin(entropy(every, int(np.argmin(entropy(every, every))))))
    by_b = entropy(a, every)
    return Kernel(first, second, (a, int(np.argmin(by_b)))), float(by_b.min())


def _counts(where: Ints, exceeded: Bools) -> Floats:
    both = [np.bincount(where, exceeded, CELLS**2), np.bincount(where, minlength=CELLS**2)]
    return np.array(both, dtype=float).reshape(2, CELLS, CELLS)


def _smoothed(counts: Floats, a: Ints | int, b: Ints | int) -> Floats:
    return _KERNELS[a][..., None, :, :] @ counts @ _KERNELS[b][..., None, :, :]


def _without_own(hits: Floats, runs: Floats, exceeded: Bools | bool, rate: float) -> Floats:
    """A run's own kernel weight is 1."""
    s = (hits - exceeded + _PRIOR_RUNS * rate) / (runs - 1 + _PRIOR_RUNS)
    return s.clip(1e-12, 1 - 1e-12)


def _rate(exceeded: Bools) -> float:
    return (np.count_nonzero(exceeded) + 0.5) / (len(exceeded) + 1)
