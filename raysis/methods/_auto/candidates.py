"""Two-stage sampling: many weighted candidates, then a round's runs picked from them.

A run's weight is its candidate's over its expected number of picks. That is unbiased for any
preference among the candidates, and needs no normalising constant.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.rounds import Design
from raysis._sampling.densities import Broad, sobol
from raysis.methods._auto import tuning
from raysis.methods._auto.focus import Foci, Focus


@dataclass(frozen=True)
class Candidates:
    """Two independent halves. Their disagreement measures their own error."""

    u: Floats
    weight: Floats
    """Summing these over a region estimates its probability."""
    broad_weight: Floats
    """The same, for the broad density in place of the inputs' own."""


def draw_candidates(
    size: int, dimension: int, broad: Broad, focus: Focus | Foci | None, rng: np.random.Generator
) -> Candidates:
    half = size // 2
    wide = half if focus is None else int(tuning.BROAD_CANDIDATES * half)
    parts = []
    for _ in range(2):
        parts.append(broad.draw(sobol(wide, dimension + 1, rng)))
        if focus is not None:
            parts.append(focus.draw(sobol(half - wide, dimension + 1, rng)))
    u = np.concatenate(parts)
    log_broad = broad.log_density(u)
    log_count = np.log(2 * wide) + log_broad
    if focus is not None:
        log_count = np.logaddexp(log_count, np.log(2 * (half - wide)) + focus.log_density(u))
    return Candidates(u, np.exp(broad.log_own(u) - log_count), np.exp(log_broad - log_count))


def pick(
    candidates: Candidates,
    preference: Floats,
    key: Floats,
    count: int,
    share: float,
    rng: np.random.Generator,
) -> Design:
    """Pick `count` runs with probability proportional to `preference`, stratified along `key`.

    Each stratum gets two independent picks, which is what makes its variance estimable without
    bias; an odd run joins the last stratum.
    """
    order = np.argsort(key, kind="stable")
    expected = count * preference[order] / preference.sum()
    reached = np.concatenate([[0.0], np.cumsum(expected)])
    stratum = np.minimum(np.arange(count) // 2, max(count // 2 - 1, 0))
    sizes = np.bincount(stratum)
    edges = np.concatenate([[0], np.cumsum(sizes)])
    places = edges[stratum] + sizes[stratum] * rng.random(count)
    picked = (np.searchsorted(reached, places, side="right") - 1).clip(0, len(order) - 1)
    weight = candidates.weight[order] / expected
    signed = np.where(order < len(order) // 2, 1.0, -1.0) * candidates.weight[order]
    starts = (np.searchsorted(reached, edges[:-1], side="right") - 1).clip(0, len(order) - 1)
    imbalance = np.add.reduceat(signed, starts) / (np.add.reduceat(np.abs(signed), starts) + 1e-300)
    shuffled = rng.permutation(count)  # so that the first runs to start are a fair sample
    picked, stratum = picked[shuffled], stratum[shuffled]
    return Design(
        candidates.u[order[picked]],
        weight[picked],
        share,
        stratum,
        np.arange(count),
        weight[picked] * imbalance[stratum],
        float(weight.max()),
    )
