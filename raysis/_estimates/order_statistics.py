"""The published quantile estimators, on weighted runs sorted by output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.rounds import Design

Rounds = Sequence[tuple[Design, Floats]]
"""Designs that have a share, each with its outputs turned to an upper tail."""

_ROUNDING = 1e-9  # k equal weights of 1/n must count as exactly k/n


@dataclass(frozen=True)
class Ranked:
    """Runs from the highest output down. The weights above a level sum to its POE."""

    y: Floats
    weight: Floats
    unit: Ints
    """Numbers the sampled inputs of all rounds in the order they were drawn."""
    units: int

    @classmethod
    def of(cls, rounds: Rounds, *, self_normalised: bool = False) -> Ranked:
        """Rounds pooled by share: Pan, Byon, Ko and Lam (2020), Eq. 15, when shares are equal."""
        y = np.concatenate([y for _, y in rounds])
        weight = np.concatenate([design.share * design.weight for design, _ in rounds])
        weight /= weight.sum() if self_normalised else sum(design.share for design, _ in rounds)
        starts = np.cumsum([0, *(design.unit.max() + 1 for design, _ in rounds)])
        unit = np.concatenate([d.unit + s for (d, _), s in zip(rounds, starts, strict=False)])
        order = np.argsort(-y)
        return cls(y[order], weight[order], unit[order], int(starts[-1]))

    def counted(self, times: Floats) -> Ranked:
        """The sample with each input, and all its replications, counted so many times."""
        each = times[self.unit]
        kept = each > 0
        weight = (self.weight * each)[kept] * self.units / times.sum()
        return Ranked(self.y[kept], weight, self.unit[kept], self.units)

    def reaches(self, poe: float) -> bool:
        """Whether the estimated POE takes values on both sides of `poe`, other than zero."""
        return bool(self.weight[0] <= poe * (1 + _ROUNDING) < self.weight.sum())


def upper_quantile(runs: Ranked, poe: float) -> float:
    """min{y: 0 < P̂(y) ≤ α}: Pan, Byon, Ko and Lam (2020), Eq. 17; Pan, Ko and Byon (2020), Eq. 7.

    Where no output qualifies it is the highest, as in Eq. 7.
    """
    above = np.searchsorted(np.cumsum(runs.weight), poe * (1 + _ROUNDING), "right")
    return float(runs.y[min(int(above), len(runs.y) - 1)])


def lower_quantile(runs: Ranked, poe: float) -> float:
    """max{y: P̂(y) ≥ α} among the outputs: Pan, Byon, Ko and Lam (2020), Eq. 18.

    Where no output qualifies it is the lowest.
    """
    last_needed = np.searchsorted(np.cumsum(runs.weight), poe * (1 - _ROUNDING), "left")
    below = runs.y[runs.y < runs.y[min(int(last_needed), len(runs.y) - 1)]]
    return float(below[0] if below.size else runs.y[-1])


def approximated_quantile(
    rounds: Rounds, poe: float, start: float, step: float, decay: float
) -> float:
    """Averaged Robbins–Monro steps: Pan, Byon, Ko and Lam (2020), Eqs. 28 and 29.

    The paper does not define V₁. Its tables follow from averaging V₂ onwards, as here.
    """
    level = start
    for k, (design, y) in enumerate(rounds, start=1):
        level += step / k**decay * (float(design.weight[y > level].sum()) - poe) / k
    return level
