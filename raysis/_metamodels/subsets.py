"""X-SIS's choice of kernels: Algorithm 1 of Li, Park and Byon. It needs no simulator runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from raysis._core.arrays import Bools, Floats, Ints
from raysis._metamodels.kernels import Kernel, cross_entropy, inverse_entropy_weights

_MOST_FOR_EXHAUSTIVE = 15  # kernels, which is six inputs
_MOST_IN_BEAM_SEARCH = 45
_LARGEST_BEAM_SUBSET = 8
_NUMBERS_AT_ONCE = 2**18


def prescreen(
    kernels: Sequence[Kernel], entropies: Floats, cells: Ints, exceeded: Bools, count: int
) -> list[list[int]]:
    """Lines 2 to 4: the subsets with the least cross-entropy, as indices of kernels."""
    kept = np.argsort(entropies, kind="stable")[:_MOST_IN_BEAM_SEARCH]
    left_out = np.array([kernels[k].left_out(cells, exceeded) for k in kept])

    def best(members: Bools) -> Bools:
        weights = members / entropies[kept]
        weights /= weights.sum(axis=1, keepdims=True)
        parts = np.array_split(weights, len(weights) * len(exceeded) // _NUMBERS_AT_ONCE + 1)
        scores = np.concatenate([cross_entropy(part @ left_out, exceeded) for part in parts])
        return members[np.argsort(scores, kind="stable")[:count]]

    if len(kept) <= _MOST_FOR_EXHAUSTIVE:
        top = best((np.arange(1, 2 ** len(kept))[:, None] >> np.arange(len(kept))) & 1 == 1)
    else:
        single = np.eye(len(kept), dtype=bool)
        top = best(single)
        for _ in range(_LARGEST_BEAM_SUBSET - 1):
            grown = best(np.unique((top[:, None, :] | single).reshape(-1, len(kept)), axis=0))
            if np.array_equal(grown, top):
                break
            top = grown
    return [sorted(kept[members].tolist()) for members in top]


def least_variance(
    subsets: Sequence[list[int]],
    kernels: Sequence[Kernel],
    entropies: Floats,
    cells: Ints,
    exceeded: Bools,
    ordinary: Ints,
    splits: int,
    rng: np.random.Generator,
) -> list[int]:
    """Lines 5 to 15. `ordinary` holds the cells of many draws from f.

    Each kernel is fitted once per half and reused by every subset, and the subsets share their
    random numbers, so that they differ by their kernels alone.
    """
    used = sorted({k for subset in subsets for k in subset})
    weights = np.zeros((len(subsets), len(kernels)))
    for row, subset in zip(weights, subsets, strict=True):
        row[subset] = inverse_entropy_weights(entropies[subset])
    places = [kernels[k].locate(ordinary) for k in used]

    def fitted(runs: Ints) -> Floats:
        tables = (kernels[k].table(cells[:, runs], exceeded[runs]) for k in used)
        return weights[:, used] @ [table[at] for table, at in zip(tables, places, strict=True)]

    estimates = []
    for _ in range(splits):
        training, validation = np.array_split(rng.permutation(len(exceeded)), 2)
        uniform = np.sort(rng.random(len(validation)))
        pairs = zip(fitted(training), fitted(validation), strict=True)
        estimates.append([proxy_poe(trained, checked, uniform) for trained, checked in pairs])
    return subsets[int(np.argmin(np.var(estimates, axis=0)))]


def proxy_poe(trained: Floats, validated: Floats, uniform: Floats) -> float:
    """Eq. 13, self-normalised: draws from f·sqrt(trained s), scored by the validation set's s."""
    tilt = np.sqrt(trained)
    reached = np.cumsum(tilt)
    drawn = np.searchsorted(reached, uniform * reached[-1])
    return float(np.average(validated[drawn], weights=1 / tilt[drawn]))
