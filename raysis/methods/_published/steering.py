"""A published method's metamodel at work: its pilot, its fit, and the rounds that it steers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.goodness_of_fit import GoodnessOfFit
from raysis._core.notes import Groundwork, Notes, PilotFit
from raysis._core.rounds import Design
from raysis._metamodels import conditional
from raysis._metamodels.gamlss import Gamlss, fit_gamlss
from raysis._metamodels.goodness import kolmogorov_smirnov, residual_p_values
from raysis._metamodels.levels import level_with_poe
from raysis._sampling.proposal import Factor, Proposal
from raysis._sampling.rejection import draw_tilted
from raysis._sampling.replications import (
    allocate,
    allocation_factor,
    density_factor,
    replicated_design,
)
from raysis._sampling.uniform_pilot import long_tailed, uniform_scores
from raysis.methods._method import Planning
from raysis.methods._published.metamodel_choice import GAMLSS, is_classifier

_PILOT_REACH = 4.0
_FEWEST_RUNS_FITTED = 10
_POINTS_FOR_LEVEL = 8192
_LARGEST_RATIO = 1e30


def pilot_design(planning: Planning, size: int) -> Design:
    """It stays out of the estimate, as in the papers."""
    poe = planning.target._given_poe
    reach = max(_PILOT_REACH, -float(special.ndtri(poe))) if poe else _PILOT_REACH
    u = uniform_scores(planning.inputs, size, reach, planning.rng)
    return Design.independent(u, np.zeros(size), 0.0)


class Steering:
    """What the first steered round works out is its `groundwork`, which later ones keep to."""

    def __init__(self, metamodel: Any, planning: Planning) -> None:
        self._planning = planning
        steered = [plan.design for plan in planning.earlier if plan.design.share]
        self.iteration = len(steered) + 1
        self.groundwork = (steered[0].notes.groundwork if steered else None) or Groundwork()
        self._conditional = self._built(metamodel)
        self._is_fitted = isinstance(metamodel, GAMLSS) or is_classifier(metamodel)
        self._function = metamodel if not planning.known and callable(metamodel) else None

    def s(self, level: float) -> Factor:
        if self._function and self.iteration == 1:
            threshold = self._planning.target._sign * level
            conditional.require_falling(self._function, self._planning.inputs, threshold)
        if self._is_fitted:
            level = float(self._planning.tamed(level))
        return lambda u: self._conditional(u)(level)

    def level(self, poe: float) -> float:
        """Roughly, the level to which the metamodel gives this POE."""
        planning = self._planning
        broad = Proposal.broad(len(planning.inputs), max(-float(special.ndtri(poe)), 1.0))
        u, ratio = broad.even(_POINTS_FOR_LEVEL, planning.rng)
        s, y = self._conditional(u), self._runs()[1]
        start, step = (float(np.median(y)), float(y.std()) or 1.0) if len(y) else (0.0, 1.0)
        level = level_with_poe(lambda at: ratio @ s(at) / ratio.sum(), poe, start, step, 0.02)
        if level is None:
            raise SetupError(
                f"the metamodel has no threshold with POE {poe:g}. It must give "
                "P(output > threshold | x), which falls from 1 to 0 as the threshold rises"
            )
        return level

    def design(
        self,
        s: Factor,
        *,
        least_s: float,
        runs: int,
        inputs: int,
        replicated: bool,
        share: float,
        notes: Notes,
    ) -> Design:
        """Draw `inputs` inputs for a steering s of at least `least_s`, and share out the runs."""
        n = runs if replicated else 1
        least, most = density_factor(np.array([least_s, 1 + least_s * (not replicated)]), n)
        dimension, rng = len(self._planning.inputs), self._planning.rng
        draws = draw_tilted(lambda u: density_factor(s(u), n), most, inputs, dimension, rng)
        counts = np.ones(inputs, dtype=np.int64)
        if runs > inputs:
            counts = allocate(allocation_factor(s(draws.u), runs), runs)
        if self.iteration == 1:
            notes = replace(notes, groundwork=self.groundwork)
        return replicated_design(
            draws.u,
            draws.ratio,
            counts,
            share=share,
            largest_ratio=draws.constant / max(least, draws.constant / _LARGEST_RATIO, 1e-300),
            shared_error=draws.error,
            notes=notes,
        )

    def _built(self, metamodel: Any) -> conditional.Conditional:
        inputs = self._planning.inputs
        if is_classifier(metamodel):
            return conditional.from_classifier(metamodel, inputs, *self._runs())
        if not isinstance(metamodel, GAMLSS):
            return conditional.from_function(metamodel, inputs, self._planning.target._sign)
        kept = self.groundwork
        kept.by_score = kept.by_score or long_tailed(inputs).tolist()
        by_score = np.array(kept.by_score)

        def features(u: Floats) -> Floats:
            x = np.column_stack(list(inputs.from_normal(u).values()))
            return np.where(by_score, inputs.snap(u), x) if by_score.any() else x

        kept.gamlss = fitted = kept.gamlss or self._fitted(metamodel, features)
        if fitted.model is None:
            return conditional.from_constant(fitted.constant)
        return conditional.from_gamlss(Gamlss.from_json(fitted.model), features)

    def _fitted(self, settings: GAMLSS, features: conditional.Features) -> PilotFit:
        u, y = self._runs()
        if len(y) < _FEWEST_RUNS_FITTED or np.ptp(y) == 0:
            return PilotFit(constant=float(y.max()) if len(y) else 0.0)
        x = features(u)
        model = fit_gamlss(x, y, settings.family).model
        location, scale = model.location_and_scale(x)
        family, z = model.family, (y - location) / scale
        fit = GoodnessOfFit(
            "normal" if family.shape is None else "gev",
            family.shape,
            len(y),
            kolmogorov_smirnov(family.survival(z)),
            {"kolmogorov_smirnov": residual_p_values(family, z)["kolmogorov_smirnov"]},
        )
        return PilotFit(model.to_json(), fit)

    def _runs(self) -> tuple[Floats, Floats]:
        """Failed runs are left out, or put above all others if they count as exceedances."""
        u, y = self._planning.data()
        ended = y[np.isfinite(y)]
        if len(ended):
            y = np.where(y == np.inf, ended.max() + np.ptp(ended), y)
        return u[np.isfinite(y)], y[np.isfinite(y)]
