"""How far the runs behind an estimate can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._estimates.curve import Tail
from raysis._estimates.intervals import unseen_bound

FEW_EXCEEDANCES = 10
"""With fewer effective ones, the variance is too uncertain to build on."""

_FEWEST_FOR_TAIL_INDEX = 25


@dataclass(frozen=True)
class Diagnostics:
    """About the runs that pass the estimated level."""

    exceedances: int
    effective_exceedances: float
    """(Σw)² / Σw²: as many equally weighted exceedances would tell as much."""
    largest_share: float
    """The heaviest run's share of the estimated probability."""
    tail_index: float | None
    """The Pareto shape of the largest weights; None with too few exceedances to fit it."""
    crude_runs: float
    """Crude Monte Carlo would need this many runs for the same standard error. Zero if unknown."""
    unseen_poe: float = 1.0
    """The most probability, with 95% confidence, of a mechanism that no run met."""


def diagnose(tail: Tail, weights: Sequence[Floats]) -> Diagnostics:
    """`weights` are those of the exceeding runs, in any unit, an array for each round."""
    weight = np.concatenate([np.empty(0), *weights])
    poe, variance = float(tail.poe), float(tail.variance)
    return Diagnostics(
        exceedances=len(weight),
        effective_exceedances=float(tail.effective_count),
        largest_share=float(weight.max() / weight.sum()) if weight.any() else 0.0,
        tail_index=pareto_shape(weight),
        crude_runs=max(poe * (1 - poe), 0.0) / variance if variance > 0 else 0.0,
        unseen_poe=unseen_bound(tail.scrutiny, 0.95),
    )


def pareto_shape(weight: Floats) -> float | None:
    """k̂ of Vehtari et al. (2024), by Zhang and Stephens's (2009) fit to the largest weights."""
    if len(weight) < _FEWEST_FOR_TAIL_INDEX:
        return None
    count = int(min(len(weight) / 5, 3 * np.sqrt(len(weight))))
    top = np.sort(weight)[-count - 1 :]
    excess = top[1:] - top[0]
    quartile = excess[int(count / 4 + 0.5) - 1]
    if quartile <= 1e-9 * top[-1]:  # equal weights have no tail
        return None
    points = 30 + int(np.sqrt(count))
    theta = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    theta = theta[theta != 0]  # tied weights can put a point there, where the fit is 0 / 0
    shape = np.log1p(-theta[:, None] * excess).mean(axis=1)
    fit = count * (np.log(-theta / shape) - shape - 1)
    return float(np.log1p(-(special.softmax(fit) @ theta) * excess).mean())
