"""A system's metamodel: one for each limit state, joined as the system joins them."""

from __future__ import annotations

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.notes import Belief, FitMemory
from raysis.methods._auto import tuning
from raysis.methods._auto.aim import Aim, level_with, rise_at
from raysis.methods._auto.fitted import Fitted, LiveModel
from raysis.methods._auto.metamodel.learned import Prediction
from raysis.methods._auto.metamodel.residuals import normal_law
from raysis.methods._method import Planning

_FAR = 1e3  # a margin that decides nothing, in standard-normal distances
_PROBES = 64


class SystemModel(Fitted):
    """Its level is 0, and its unit about a standard-normal distance, whatever the outputs' own."""

    def __init__(self, planning: Planning, members: list[_Member | _Constant]) -> None:
        self.planning, self._members = planning, members
        learnt = [each.fitted for each in members if isinstance(each, _Member)]
        self.live = np.unique(np.concatenate([each.live for each in learnt]))
        self.u = max((each.u for each in learnt), key=len)
        self._noiseless = all(each.model.noiseless for each in learnt)

    @classmethod
    def of(cls, planning: Planning, before: Belief | None) -> SystemModel | None:
        views = planning.limit_states()
        beliefs = (before and before.members) or [None] * len(views)
        models = list(map(LiveModel.of, views, beliefs))
        if not any(models):
            return None
        pairs = zip(models, views, strict=True)
        return cls(planning, [_Member(each) if each else _Constant(view) for each, view in pairs])

    @property
    def outputs(self) -> Floats:
        return self.predict(self.u, doubt=False).location

    @property
    def rough_aim(self) -> Aim:
        return Aim(0.0, normal_law(), noiseless=self._noiseless)

    def predict(self, u: Floats, *, doubt: bool = True) -> Prediction:
        """At each point, that of the limit state which decides there."""
        location, scale = np.array([each.predict(u, doubt) for each in self._members]).swapaxes(
            0, 1
        )
        nearness = location / np.maximum(scale, tuning.LEAST_MEMBER_SCALE)
        deciding = np.argmax(nearness == self.planning.target._joined(list(nearness)), axis=0)
        at = deciding, np.arange(len(u))
        return Prediction(location[at], scale[at])

    def aim(self, weight: Floats, predicted: Prediction) -> Aim:
        law, level = normal_law(), 0.0
        if (highest := float(self.outputs.max())) < level:
            level = min(
                level, max(level_with(tuning.SMALLEST_AIM, law, weight, predicted), highest)
            )
        return Aim(level, law, rise_at(level, law, weight, predicted), self._noiseless)

    def surprise_above(self, rise: float) -> float:
        learnt = (each for each in self._members if isinstance(each, _Member))
        return max(each.fitted.surprise_above(rise * each.unit) for each in learnt)

    def threshold(self, aim: Aim) -> None:
        return None

    def belief(self, poe: float, relative_variance: float) -> Belief:
        members = [each.fitted.belief(0.0, 0.0) if each.fitted else None for each in self._members]
        return Belief(FitMemory(), self.live.tolist(), poe, relative_variance, members=members)


class _Member:
    """A limit state's distance to its level, with a residual that is made normal."""

    def __init__(self, fitted: LiveModel) -> None:
        self.fitted, self._level = fitted, fitted.rough_aim.level
        self._law = fitted.model.calibrated(self._level).supported()
        near = np.argsort(np.abs(fitted.outputs - self._level), kind="stable")[:_PROBES]
        step = fitted.planning.rng.standard_normal(fitted.u[near].shape) / 2
        ahead, behind = (fitted.predict(fitted.u[near] + s, doubt=False) for s in (step, -step))
        changes = np.hypot(ahead.location - behind.location, ahead.scale)
        self.unit = float(np.median(changes) / special.ndtri(0.75))

    def predict(self, u: Floats, doubt: bool) -> tuple[Floats, Floats]:
        location, scale = self.fitted.predict(u, doubt=doubt)
        distance, scale = (location - self._level) / self.unit, scale / self.unit
        if self.fitted.model.noiseless:
            return distance, scale
        # Beyond what the residuals have shown, the distance itself takes over.
        normal = special.ndtri(self._law.survival(-distance / scale).clip(1e-300, 1 - 1e-9)) * scale
        return np.where(np.abs(distance / scale) < 3, normal, distance), scale


class _Constant:
    """A limit state whose outputs give a model nothing to fit, taken to stay as it has been."""

    fitted = None

    def __init__(self, planning: Planning) -> None:
        level = planning.tamed(planning.target._level(lambda poe: np.inf))
        self._margin = _FAR if np.any(planning.data()[1] > level) else -_FAR

    def predict(self, u: Floats, doubt: bool) -> tuple[Floats, Floats]:
        return np.full(len(u), self._margin), np.ones(len(u))
