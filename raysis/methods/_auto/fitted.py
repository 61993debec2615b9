"""A target's metamodel, as fitted to the runs that a round is planned from."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import Belief, FitMemory
from raysis._inputs.stretch import cuts_in
from raysis.methods._auto import tuning
from raysis.methods._auto.aim import Aim, aim_at_target, observed_level, training_runs
from raysis.methods._auto.focus import Focus, focus_on
from raysis.methods._auto.metamodel.kriged import (
    kriged_runs,
    learn_facets,
    learn_kriging,
    may_single_out,
    misfit,
    repeats_exactly,
    suits_facets,
    suits_kriging,
)
from raysis.methods._auto.metamodel.learned import LearnedModel, Prediction, learn
from raysis.methods._method import Planning


class Fitted(ABC):
    """What the guide of a tail needs."""

    planning: Planning
    live: Ints
    """The inputs that it depends on."""
    u: Floats
    """The runs that it was fitted to."""

    @property
    @abstractmethod
    def outputs(self) -> Floats:
        """Of those runs, on its own scale."""

    @property
    @abstractmethod
    def rough_aim(self) -> Aim:
        """At the level as the runs alone have it."""

    @abstractmethod
    def predict(self, u: Floats, *, doubt: bool = True) -> Prediction: ...

    @abstractmethod
    def aim(self, weight: Floats, predicted: Prediction) -> Aim:
        """From its predictions at weighted points."""

    @abstractmethod
    def threshold(self, aim: Aim) -> float | None:
        """In the output's own units."""

    @abstractmethod
    def belief(self, poe: float, relative_variance: float) -> Belief: ...

    @abstractmethod
    def surprise_above(self, rise: float) -> float:
        """The most that a run came out above the fit to the others, in scales and in rises."""

    def focus_on(self, points: Floats, *, careful: bool = False) -> Focus | None:
        if not len(points):
            return None
        marks = None
        if careful and len(self.live) <= tuning.MANY_INPUTS:
            marks = points[:, self.live] + tuning.SLOPE_MARK * self._uphill(points)
        return focus_on(points, self.live, self.planning.rng, marks, self._bends())

    def _bends(self) -> Floats | None:
        """As columns, the few directions among many inputs that it is known to change along."""
        return None

    def _uphill(self, points: Floats) -> Floats:
        """Unit vectors, which tell regions apart far better than the points' own places do."""
        steps = 0.05 * np.eye(points.shape[1])[self.live]
        around = np.concatenate([points, *(points + step for step in steps)])
        here, *ahead = self.predict(around, doubt=False).location.reshape(-1, len(points))
        slopes = (ahead - here).T
        return slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300)


def last_belief(planning: Planning) -> Belief | None:
    return planning.earlier[-1].design.notes.belief if planning.earlier else None


@dataclass(frozen=True)
class LiveModel(Fitted):
    """A model of the live inputs, applied to points that have them all."""

    planning: Planning
    model: LearnedModel
    live: Ints
    u: Floats
    y: Floats
    memory: FitMemory
    kriging: FitMemory | None = None

    @classmethod
    def of(cls, planning: Planning, before: Belief | None) -> LiveModel | None:
        """Of the models that suit the runs, the one that they surprise least."""
        u, y = training_runs(planning)
        if not (planning.target._is_of_tail and suits_kriging(u, y)):
            return cls._by_terms(planning, before, u, y)
        noiseless, physical = repeats_exactly(u, y), planning.inputs.physical
        rows, every = kriged_runs(*u.shape), np.arange(u.shape[1])
        recalled = (before and before.kriging) or FitMemory()
        model, memory = learn_kriging(u[rows], y[rows], physical, recalled)
        models, other = [model], None
        if misfit(model) > tuning.RIVALS_ABOVE:
            if noiseless and suits_facets(u):
                model, memory = learn_facets(u, y, rows, physical, memory)
                models.append(model)
            if len(y) >= tuning.TERMS_FROM:
                other = cls._by_terms(planning, before, u, y)
        model = min(models, key=lambda each: each.surprise)
        # With noise, a few inputs that the search has picked out are steered best by themselves.
        favoured = other and not noiseless and len(other.live) <= tuning.MANY_INPUTS
        lead = -tuning.TERMS_HANDICAP if favoured else tuning.TERMS_HANDICAP
        if other and other.model.surprise < model.surprise - lead:
            return replace(other, model=replace(other.model, noiseless=noiseless), kriging=memory)
        model = replace(model, noiseless=noiseless)
        return cls(planning, model, every, u[rows], y[rows], FitMemory(), memory)

    @classmethod
    def _by_terms(
        cls, planning: Planning, before: Belief | None, u: Floats, y: Floats
    ) -> LiveModel | None:
        if before and before.kriging and not before.model.runs_compared:  # it had no such model
            before = None
        screening = planning.found
        live = np.array(screening.live if screening else range(len(planning.inputs)))
        recalled = before.model if before else FitMemory()
        if screening and not (before and before.live == screening.live):
            recalled = FitMemory(screening.activity)
        elif before and before.live != live.tolist():
            recalled = FitMemory()
        passes, cuts = 1 + (len(y) < 60 * len(live)), cuts_in(planning.inputs, live)
        model, memory = learn(u[:, live], y, recalled, passes=passes, cuts=cuts)
        return cls(planning, model, live, u, y, memory) if model else None

    @property
    def outputs(self) -> Floats:
        return self.model.outputs

    @cached_property
    def rough_aim(self) -> Aim:
        level = observed_level(self.planning, self.model, self.y)
        return Aim(level, self.model.law, noiseless=self.model.noiseless)

    def predict(self, u: Floats, *, doubt: bool = True) -> Prediction:
        return self.model.predict(self.planning.inputs.snap(u)[:, self.live], doubt=doubt)

    def aim(self, weight: Floats, predicted: Prediction) -> Aim:
        return aim_at_target(self.planning, self.model, self.y, weight, predicted)

    def _bends(self) -> Floats | None:
        if len(self.live) < self.u.shape[1] or not may_single_out(self.u, self.y):
            return None
        values, vectors = np.linalg.eigh(self.model.surface.activity(self.u[: tuning.SCOUTS]))
        strong = values > values.sum() / (2 * tuning.MANY_INPUTS)
        is_few = strong.sum() < tuning.MANY_INPUTS and values[strong].sum() > 0.9 * values.sum()
        return vectors[:, strong] if is_few else None

    def surprise_above(self, rise: float) -> float:
        surface = self.model.surface
        excess = self.outputs - surface.left_out_location
        scale = np.minimum(surface.left_out_scale, tuning.STRAY_SCALE * np.median(np.abs(excess)))
        return float(np.max(excess / np.maximum(scale, rise)))

    def threshold(self, aim: Aim) -> float:
        return self.planning.target._sign * float(self.model.output(aim.level))

    def belief(self, poe: float, relative_variance: float) -> Belief:
        return Belief(self.memory, self.live.tolist(), poe, relative_variance, self.kriging)
