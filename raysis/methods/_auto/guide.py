"""What each target of `Auto` has: a guide that says where it wants runs."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.notes import Notes
from raysis._core.rounds import Design
from raysis._inputs.stretch import stretch_in
from raysis._sampling.densities import Broad
from raysis.methods._auto import tuning
from raysis.methods._auto.candidates import Candidates
from raysis.methods._auto.focus import Focus
from raysis.methods._method import Planning


class Wishes(NamedTuple):
    """For each candidate."""

    preference: Floats
    """They sum to 1."""
    key: Floats
    """Candidates that are close in this give about the same weighted output."""

    def split_at_zero(self, count: int) -> Wishes:
        """About the same, with a whole number of the `count` runs' strata on each side of key 0.

        Where that is a sharp edge of failure, a stratum across it would be most of the variance.
        """
        above, strata = self.key > 0, count // 2
        below = float(self.preference @ ~above)
        whole = round(below * count / 2)
        if not (0 < whole < strata and below < 1):
            return self
        wanted = 2 * whole / count
        factor = np.where(above, (1 - wanted) / (1 - below), wanted / below)
        return Wishes(self.preference * factor, self.key)


class Guide(Protocol):
    broad: Broad
    focus: Focus | None

    def wishes(self, candidates: Candidates) -> Wishes: ...

    def review(self, candidates: Candidates, design: Design) -> tuple[float, Notes]:
        """The shortfall and the notes of a round picked from the candidates it last saw."""


class Explorer:
    """The guide of a target whose outputs so far give a metamodel nothing to fit."""

    focus: Focus | None = None

    def __init__(self, planning: Planning) -> None:
        self.broad = broad_for(planning, tuning.GUESSED_POE**2)

    def wishes(self, candidates: Candidates) -> Wishes:
        wanted = candidates.broad_weight
        return Wishes(wanted / wanted.sum(), candidates.weight / (wanted + 1e-300))

    def review(self, candidates: Candidates, design: Design) -> tuple[float, Notes]:
        return tuning.UNKNOWN_SHORTFALL, Notes(remarks=[NOTHING_TO_FIT])


NOTHING_TO_FIT = "the outputs gave the metamodel nothing to fit, so it explored"


def broad_for(planning: Planning, guessed_poe: float) -> Broad:
    target = planning.target
    poe = target._given_poe or (guessed_poe if target._is_of_tail else tuning.MEAN_REACH)
    depth = -special.ndtri(np.clip(poe, tuning.SMALLEST_AIM, 0.1))
    return Broad(float(max(depth - 0.7, 0.5)), stretch=stretch_in(planning.inputs))
