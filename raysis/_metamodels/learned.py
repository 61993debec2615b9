"""The metamodel that `Auto` learns from the runs so far, with nothing supplied."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from raysis._arrays import Floats
from raysis._metamodels.censored import censored_sides, unpiled
from raysis._metamodels.residuals import ResidualLaw, residual_law
from raysis._metamodels.surface import Surface, fit_surface, location_basis
from raysis._metamodels.warp import Warp, candidate_warps

_FEWEST_RUNS = 10
_SHORT = 1.0  # the margin from which a run counts as falling short of the level
_TRUST = 8  # exceedances that the residual law is worth, against those seen
_MARGIN_BINS = np.array([-1.5, -0.5, 0.5, 1.25, 2.0, 3.0, 4.5, 7.0])


class Prediction(NamedTuple):
    location: Floats
    scale: Floats


@dataclass(frozen=True)
class LearnedModel:
    """Levels are on the model's own scale: `level` converts an output to it."""

    surface: Surface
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
        law = residual_law(residuals[margin >= min(_SHORT, np.median(margin))])
        nearest = np.interp(margin, _MARGIN_BINS, np.arange(len(_MARGIN_BINS))).round().astype(int)
        seen = np.bincount(nearest, self.outputs > level, len(_MARGIN_BINS))
        expected = np.bincount(nearest, law.survival(margin), len(_MARGIN_BINS))
        correction = np.interp(
            law.residuals, _MARGIN_BINS, np.log((seen + _TRUST) / (expected + _TRUST))
        )
        return law.scaled(correction)


def learn(
    u: Floats, y: Floats, memory: dict[str, Any], *, passes: int = 1
) -> tuple[LearnedModel | None, dict[str, Any]]:
    """A model, or None if the runs cannot support one, and what to remember for the next fit."""
    if len(y) < _FEWEST_RUNS or np.ptp(y) == 0:
        return None, memory
    dimension = u.shape[1]
    activity = np.array(memory.get("activity", np.eye(dimension)))
    side = censored_sides(y)
    if side.any():
        y = unpiled(location_basis(u, y, activity), u, y, side)
    warps = candidate_warps(y) if not side.all() else [Warp()]
    if len(y) < 1.8 * memory.get("runs_compared", 0):
        warps, compared = [Warp(*memory["warp"])], memory["runs_compared"]
    else:
        warps = list(dict.fromkeys([*warps, Warp(*memory.get("warp", ()))]))
        compared = len(y)
    model = min((_fit(u, y, warp, activity) for warp in warps), key=lambda model: model.surprise)
    if dimension > 1:
        sample = u[:: len(u) // 600 + 1]
        activity = model.surface.activity(sample)
        for _ in range(passes - 1):
            model = _fit(u, y, model.warp, activity)
            activity = model.surface.activity(sample)
    warp = [model.warp.centre, model.warp.width]
    return model, {"activity": activity.tolist(), "warp": warp, "runs_compared": compared}


def _fit(u: Floats, y: Floats, warp: Warp, activity: Floats) -> LearnedModel:
    warped = warp(y)
    centre = float(np.median(warped))
    spread = float(np.abs(warped - centre).mean())
    outputs = (warped - centre) / spread
    surface = fit_surface(u, outputs, activity)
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


def _surprise(surface: Surface, outputs: Floats, log_slope: Floats) -> float:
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
