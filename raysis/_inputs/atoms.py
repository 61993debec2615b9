"""Which measured values repeat more often than rounding explains."""

from __future__ import annotations

import numpy as np
from scipy import special

from raysis._core.arrays import Bools, Floats, Ints

_CHANCE_AT_END, _CHANCE_INSIDE = 1e-3, 1e-6
_RATIO_INSIDE = 4.0  # a mode of coarsely rounded data may stand this far above its neighbours
_NEAR, _FAR = 3, 20  # neighbours
_LEAST_SHARE_INSIDE = 0.005
_MOST_INSIDE = 10  # more are round numbers that an observer or a second instrument favoured
_FEWEST_AT_FULL = 10


def find_atoms(distinct: Floats, ties: Ints) -> Bools:
    """Of the distinct values in rising order, each measured `ties` times.

    Rounding repeats a value about as often as its neighbours, and a tail's last value least of all.
    """
    atoms, last = np.zeros(len(ties), dtype=bool), len(ties) - 1
    adjacent = np.maximum(ties[:-2], ties[2:])
    for at in 1 + np.flatnonzero((ties[1:-1] > _RATIO_INSIDE * adjacent) & (ties[1:-1] > 5)):
        around = np.r_[ties[max(at - _FAR // 2, 0) : at], ties[at + 1 : at + 1 + _FAR // 2]]
        atoms[at] = any(
            _chance(ties[at], each, _RATIO_INSIDE) < _CHANCE_INSIDE
            for each in (ties[[at - 1, at + 1]], around)
        )
    heaps = ties[atoms] if atoms.sum() > _MOST_INSIDE else np.zeros(1)
    atoms &= (ties >= _LEAST_SHARE_INSIDE * ties.sum()) & (atoms.sum() <= _MOST_INSIDE)
    for end, inward, heap in (0, ties[1:], heaps[0]), (last, ties[-2::-1], heaps[-1]):
        chance = min(_chance(ties[end], inward[:count], 1.0) for count in (_NEAR, _FAR))
        piled = chance < _CHANCE_AT_END and ties[end] > max(inward[:_NEAR].max(), heap)
        atoms[end] = piled or (distinct[end] == 0 and ties[end] > 1)
    if distinct[0] >= 0 and distinct[-1] in (1, 100) and ties[-1] >= _FEWEST_AT_FULL:
        atoms[-1] = True  # a fraction or a percentage
    return atoms


def _chance(count: int, neighbours: Ints, ratio: float) -> float:
    """Of so many repeats, if a value is at most `ratio` times as likely as each neighbour."""
    repeats, all_repeats = count - 1, count - 1 + int((neighbours - 1).sum())
    share = ratio / (ratio + len(neighbours))
    return float(special.bdtrc(repeats - 1, all_repeats, share)) if repeats else 1.0
