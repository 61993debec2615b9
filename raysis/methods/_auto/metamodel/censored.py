"""Outputs that pile up at a floor or a cap, or that only say failed or not."""

from __future__ import annotations

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis.methods._auto import tuning
from raysis.methods._auto.metamodel.basis import Basis
from raysis.methods._auto.metamodel.regression import regress

_GOLDEN = (np.sqrt(5) - 1) / 2


def censored_sides(y: Floats) -> Floats:
    """−1 for runs in a pile at the lowest output, +1 for those at the highest, else 0."""
    values, which, counts = np.unique(y, return_inverse=True, return_counts=True)
    side = np.zeros(len(values))
    if len(values) == 2:
        side[:] = -1, 1
    else:
        pile = max(tuning.PILE_SHARE * len(y), tuning.PILE_RATIO * counts[1:-1].max(), 4)
        side[[0, -1]] = -1.0 * (counts[0] >= pile), counts[-1] >= pile
    return side[which]


def unpiled(basis: Basis, u: Floats, y: Floats, side: Floats) -> Floats:
    """Replace piled outputs by draws of what they might have been without the floor or cap.

    A Tobit regression (Tobin, 1958), which for two-valued outputs is a probit. A flat pile would
    otherwise pass for a region with no noise and no slope.
    """
    cut = _cuts(y, side)
    centre, unit = float(cut.mean()), float(np.std(y))
    cut = (cut - centre) / unit
    piled, terms = side != 0, basis.terms(u)
    prior, sd, location = basis.prior(1.0, tuning.STIFF_SHARES), 1.0, cut
    for step in range(tuning.NEWTON_STEPS):
        t = side * (location - cut) / sd
        hazard = np.exp(-(t**2) / 2 - special.log_ndtr(t)) / np.sqrt(2 * np.pi)
        information = np.where(piled, (hazard * (hazard + t)).clip(1e-6, 1), 1.0)
        working = np.where(piled, location + side * sd * hazard / information, cut)
        fit = regress(terms, working, information / sd**2, prior, steps=0)
        location = fit.coefficients @ terms
        if step > 1 and (exact := np.count_nonzero(~piled)) >= tuning.FEWEST_FOR_SCALE:
            squares = ((cut - location) ** 2 + fit.variance(terms))[~piled].sum()
            freedom = max(exact + float((hazard * t)[piled].sum()), exact / 3)
            sd = max(float(np.sqrt(squares / freedom)), sd / 2)
    chance = (np.arange(1, len(y) + 1) * _GOLDEN) % 1
    beyond = special.ndtri_exp(np.log(chance) + special.log_ndtr(side * (location - cut) / sd))
    return np.where(piled, centre + unit * (location - side * sd * beyond), y)


def _cuts(y: Floats, side: Floats) -> Floats:
    """Each pile is known to lie beyond the point halfway to the next output."""
    values = np.unique(y)
    return np.select([side < 0, side > 0], [values[:2].mean(), values[-2:].mean()], y)
