"""What each target of `Auto` has: a metamodel, and a guide that says where it wants runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import Belief, FitMemory, Notes
from raysis._core.rounds import Design
from raysis._sampling.densities import Broad
from raysis.methods._auto import tuning
from raysis.methods._auto.aim import training_runs
from raysis.methods._auto.candidates import Candidates
from raysis.methods._auto.focus import Focus, fit_mixture
from raysis.methods._auto.metamodel.learned import LearnedModel, Prediction, learn
from raysis.methods._method import Planning


class Wishes(NamedTuple):
    """For each candidate."""

    preference: Floats
    """They sum to 1."""
    key: Floats
    """Candidates that are close in this give about the same weighted output."""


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
    return Broad(float(max(depth - 0.7, 0.5)))


@dataclass(frozen=True)
class LiveModel:
    """A model of the live inputs, applied to points that have them all."""

    planning: Planning
    model: LearnedModel
    live: Ints
    u: Floats
    y: Floats
    """The runs that it was fitted to."""
    memory: FitMemory
    before: Belief | None

    @classmethod
    def of(cls, planning: Planning) -> LiveModel | None:
        screening = planning.found
        before = planning.earlier[-1].design.notes.belief if planning.earlier else None
        live = np.array(screening.live if screening else range(len(planning.inputs)))
        recalled = before.model if before else FitMemory()
        if screening and not (before and before.live == screening.live):
            recalled = FitMemory(screening.activity)
        elif before and before.live != live.tolist():
            recalled = FitMemory()
        u, y = training_runs(planning)
        model, memory = learn(u[:, live], y, recalled, passes=1 + (len(y) < 60 * len(live)))
        return cls(planning, model, live, u, y, memory, before) if model else None

    def predict(self, u: Floats, *, doubt: bool = True) -> Prediction:
        return self.model.predict(self.planning.inputs.snap(u)[:, self.live], doubt=doubt)

    def focus_on(self, points: Floats) -> Focus | None:
        if not len(points):
            return None
        components = min(tuning.COMPONENTS_PER_INPUT * len(self.live), tuning.MOST_COMPONENTS)
        mixture = fit_mixture(points[:, self.live], components, self.planning.rng)
        return Focus(mixture, self.live)
