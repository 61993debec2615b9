"""Whether residuals could have come from the family that was fitted to them."""

from __future__ import annotations

import numpy as np

from raysis._core.arrays import Floats
from raysis._metamodels.families import Family, Normal

_CELLS = 200
_TAIL_CELLS = 12
_SIMULATIONS = 999


def kolmogorov_smirnov(survival: Floats) -> float:
    """The largest gap between the empirical distribution of these probabilities and the uniform."""
    gaps = np.arange(1, len(survival) + 1) / len(survival) - np.sort(survival)
    return float(max(gaps.max(), 1 / len(survival) - gaps.min()))


def normal_rival_p_value(family: Family, z: Floats) -> float:
    """The family's likelihood over the best normal's, which bounds the chance of so poor a showing.

    A GEV with a shape near −0.27 mimics a normal distribution, but ends where the normal goes on.
    """
    rival = Normal().log_density((z - z.mean()) / z.std()) - np.log(z.std())
    return float(np.exp(min(np.sum(family.log_density(z) - rival), 0.0)))


def residual_p_values(family: Family, z: Floats) -> dict[str, float]:
    """Of the Kolmogorov–Smirnov statistic, and of Anderson–Darling's with only the upper tail.

    The textbook tables are for a distribution given in advance, and hardly ever reject one that
    was fitted. Here the statistics' own distributions are simulated: multinomial counts in fine
    cells, less the part that refitting location, scale and shape would absorb (Durbin, 1973).
    """
    runs = len(z)
    tail = np.geomspace(min(0.25 / runs, 0.25 / _CELLS), 1 / _CELLS, _TAIL_CELLS, endpoint=False)
    edges = np.concatenate([[0], tail, np.linspace(0, 1, _CELLS + 1)[1:]])
    cells = np.diff(edges)
    observed = np.histogram(family.survival(z), edges)[0] / runs - cells
    simulated = np.random.default_rng(0).multinomial(runs, cells, _SIMULATIONS) / runs - cells
    scores = family.scores(family.passed_with(edges[1:] - cells / 2))
    scores -= (scores @ cells)[:, None]
    simulated -= simulated @ scores.T @ np.linalg.solve((scores * cells) @ scores.T, scores * cells)
    gaps = np.cumsum(np.vstack([observed, simulated]), axis=1)
    statistics = {
        "kolmogorov_smirnov": np.abs(gaps).max(axis=1),
        "upper_tail": gaps**2 @ (cells / edges[1:]),
    }
    return {name: float(np.mean(values >= values[0])) for name, values in statistics.items()}
