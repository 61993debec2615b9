"""The metamodel that `Auto` learns from the runs so far, with nothing supplied."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.notes import FitMemory
from raysis._metamodels.warp import Warp, candidate_warps
from raysis.methods._auto import tuning
from raysis.methods._auto.metamodel.censored import censored_sides, unpiled
from raysis.methods._auto.metamodel.indicators import Cuts
from raysis.methods._auto.metamodel.residuals import ResidualLaw, residual_law
from raysis.methods._auto.metamodel.surface import fit_surface, location_basis


class Prediction(NamedTuple):
    location: Floats
    scale: Floats


class Predictor(Protocol):
    @property
    def left_out_location(self) -> Floats:
        """At each run, from a fit without that run."""

    @property
    def left_out_scale(self) -> Floats: ...

    def predict(self, u: Floats, *, doubt: bool) -> tuple[Floats, Floats]:
        """Location and scale. With `doubt`, the scale includes that about the location."""

    def activity(self, u: Floats) -> Floats:
        """The mean outer product of the location's gradient."""


@dataclass(frozen=True)
class LearnedModel:
    """Levels are on the model's own scale: `level` converts an output to it."""

    surface: Predictor
    law: ResidualLaw
    warp: Warp
    centre: float
    spread: float
    outputs: Floats
    """Of the runs it was fitted to, on its own scale."""
    surprise: float
    """Minus the mean log density that it gives to runs it has not seen."""
    noiseless: bool
    """Runs repeated at one input agree far better than the model fits: its residuals are misfit."""

    def predict(self, u: Floats, *, doubt: bool = True) -> Prediction:
        return Prediction(*self.surface.predict(u, doubt=doubt))

    def level(self, y: float) -> float:
        return float((self.warp(y) - self.centre) / self.spread)

    def output(self, level: Floats | float) -> Floats:
        return self.warp.inverse(self.centre + self.spread * np.asarray(level))

    def calibrated(self, level: float) -> ResidualLaw:
        """The residual law, corrected where runs passed this level more or less than it says."""
        margin = (level - self.surface.left_out_location) / self.surface.left_out_scale
        residuals = (self.outputs - self.surface.left_out_location) / self.surface.left_out_scale
        # The tail matters where runs fall short of the level. Misfit beyond it is beside the point.
        law = residual_law(residuals[margin >= min(tuning.SHORT_MARGIN, np.median(margin))])
        nearest = (
            np.interp(margin, tuning.MARGIN_BINS, np.arange(len(tuning.MARGIN_BINS)))
            .round()
            .astype(int)
        )
        seen = np.bincount(nearest, self.outputs > level, len(tuning.MARGIN_BINS))
        expected = np.bincount(nearest, law.survival(margin), len(tuning.MARGIN_BINS))
        correction = np.interp(
            law.residuals,
            tuning.MARGIN_BINS,
            np.log((seen + tuning.LAW_TRUST) / (expected + tuning.LAW_TRUST)),
        )
        return law.scaled(correction)


def learn(
    u: Floats, y: Floats, memory: FitMemory, *, passes: int = 1, cuts: Cuts | None = None
) -> tuple[LearnedModel | None, FitMemory]:
    """A model, or None if the runs cannot support one, and what to remember for the next fit."""
    if len(y) < tuning.FEWEST_RUNS_FITTED or np.ptp(y) == 0:
        return None, memory
    dimension, cuts = u.shape[1], cuts or {}
    activity = np.eye(dimension) if memory.activity is None else np.array(memory.activity)
    side = censored_sides(y)
    if side.any():
        y = unpiled(location_basis(u, y, activity, cuts), u, y, side)
    warps = candidate_warps(y) if not side.all() else [Warp()]
    if len(y) < 1.8 * memory.runs_compared:
        warps, compared = [Warp(*memory.warp)], memory.runs_compared
    else:
        warps = list(dict.fromkeys([*warps, Warp(*memory.warp)]))
        compared = len(y)
    models = (_fit(u, y, warp, activity, cuts) for warp in warps)
    model = min(models, key=lambda model: model.surprise)
    if dimension > 1:
        sample = u[:: len(u) // 600 + 1]
        activity = model.surface.activity(sample)
        for _ in range(passes - 1):
            model = _fit(u, y, model.warp, activity, cuts)
            activity = model.surface.activity(sample)
    return model, FitMemory(activity.tolist(), (model.warp.centre, model.warp.width), compared)


def _fit(u: Floats, y: Floats, warp: Warp, activity: Floats, cuts: Cuts) -> LearnedModel:
    return fit_model(u, y, warp, lambda outputs: fit_surface(u, outputs, activity, cuts))


def fit_model(u: Floats, y: Floats, warp: Warp, fit: Callable[[Floats], Predictor]) -> LearnedModel:
    warped = warp(y)
    centre = float(np.median(warped))
    spread = float(np.abs(warped - centre).mean())
    outputs = (warped - centre) / spread
    surface = fit(outputs)
    residuals = (outputs - surface.left_out_location) / surface.left_out_scale
    surprise = _surprise(surface, outputs, warp.log_slope(y) - np.log(spread))
    noiseless = _repeats_agree(u, outputs, surface.left_out_scale)
    return LearnedModel(
        surface,
        residual_law(residuals).supported(),
        warp,
        centre,
        spread,
        outputs,
        surprise,
        noiseless,
    )


def _surprise(surface: Predictor, outputs: Floats, log_slope: Floats) -> float:
    """A Student-t likelihood, in which outputs up to the median count only as being that low."""
    residuals = (np.maximum(outputs, 0) - surface.left_out_location) / surface.left_out_scale
    log_density = -0.97 - 3 * np.log1p(residuals**2 / 5) - np.log(surface.left_out_scale)
    log_below = np.log(special.stdtr(5, residuals) + 1e-300)
    return -float(np.mean(np.where(outputs > 0, log_density + log_slope, log_below)))


def _repeats_agree(u: Floats, outputs: Floats, scale: Floats) -> bool:
    """Outputs that are tied anyway agree by chance, and prove nothing."""
    repeats = np.flatnonzero((u[1:] == u[:-1]).all(axis=1))
    if len(repeats) < 2 or len(np.unique(outputs)) < len(outputs) / 2:
        return False
    gaps = (outputs[repeats + 1] - outputs[repeats]) / scale[repeats]
    return bool(np.mean(gaps**2) < 0.003)
