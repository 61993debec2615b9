"""The variance of one round's POE estimate, at every level at once."""

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.rounds import Design


def variance_steps(design: Design, descending: Ints) -> Floats:
    """How much the estimated variance grows as the level falls past each run, in that order.

    With t the exceeding weight of a unit, a stratum of m units adds the unbiased
    m/(m−1)·Σ(t − mean t)² (Cochran, 1977, ch. 5; for one stratum, Choe, Lam and Byon, 2018,
    Eq. 12). To that comes the square of the exceeding runs' summed shared errors.
    """
    weight, shared = design.weight[descending], design.shared_error[descending]
    stratum, unit = design.stratum[descending], design.unit[descending]
    _, first_of_unit = np.unique(unit, return_index=True)
    units = np.bincount(stratum[first_of_unit])[stratum]
    unit_squares = weight * (2 * _sums_before(weight, unit) + weight)
    stratum_square = weight * (2 * _sums_before(weight, stratum) + weight)
    # A lone unit has nothing to be compared with; its square bounds its variance.
    within = np.where(
        units > 1, (units * unit_squares - stratum_square) / np.maximum(units - 1, 1), unit_squares
    )
    return within + shared * (2 * np.cumsum(shared) - shared)


def _sums_before(values: Floats, group: Ints) -> Floats:
    """For each value, the sum of the earlier ones in its group.

    Subtracting offsets from one long running sum would lose small weights beside large ones.
    """
    order = np.argsort(group, kind="stable")
    group = group[order]
    sums = np.zeros(len(values))
    sums[1:] = np.where(group[1:] == group[:-1], values[order][:-1], 0.0)
    shift = 1
    while shift < len(values) and (same := group[shift:] == group[:-shift]).any():
        sums[shift:] += np.where(same, sums[:-shift], 0.0)
        shift *= 2
    result = np.empty(len(values))
    result[order] = sums
    return result
