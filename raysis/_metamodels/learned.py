"""The metamodel that `Auto` learns from the runs so far, with nothing supplied."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from raysis._arrays import Floats
from raysis._metamodels.residuals import ResidualLaw, residual_law
from raysis._metamodels.surface import Surface, fit_surface
from raysis._metamodels.warp import Warp, candidate_warps

_FEWEST_RUNS = 10
_MARGIN_BINS = np.array([-1.5, -0.5, 0.5, 1.25, 2.0, 3.0, 4.5, 7.0])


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

    def level(self, y: float) -> float:
        return float((self.warp(y) - self.centre) / self.spread)

    def calibrated(self, level: float) -> ResidualLaw:
        """The residual law, corrected where runs passed this level more or less than it says."""
        margin = (level - self.surface.left_out_location) / self.surface.left_out_scale
        nearest = np.interp(margin, _MARGIN_BINS, np.arange(len(_MARGIN_BINS))).round().astype(int)
        seen = np.bincount(nearest, self.outputs > level, len(_MARGIN_BINS))
        expected = np.bincount(nearest, self.law.survival(margin), len(_MARGIN_BINS))
        correction = np.interp(
            self.law.residuals, _MARGIN_BINS, np.log((seen + 3) / (expected + 3))
        )
        corrected = np.minimum.accumulate(np.minimum(self.law.log_survival + correction, 0))
        return ResidualLaw(self.law.residuals, corrected)


def learn(
    u: Floats, y: Floats, memory: dict[str, Any]
) -> tuple[LearnedModel | None, dict[str, Any]]:
    """A model, or None if the runs cannot support one, and what to remember for the next fit."""
    if len(y) < _FEWEST_RUNS or np.ptp(y) == 0:
        return None, memory
    dimension = u.shape[1]
    activity = np.array(memory.get("activity", np.eye(dimension)))
    warps = candidate_warps(y)
    if len(y) < 1.8 * memory.get("runs_compared", 0):
        warps, compared = [Warp(*memory["warp"])], memory["runs_compared"]
    else:
        warps = list(dict.fromkeys([*warps, Warp(*memory.get("warp", ()))]))
        compared = len(y)
    model = min((_fit(u, y, warp, activity) for warp in warps), key=lambda model: model.surprise)
    if dimension > 1:
        sample = u[:: len(u) // 600 + 1]
        activity = model.surface.activity(sample)
        if len(y) < 60 * dimension:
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
    log_density = -3 * np.log1p(residuals**2 / 5) - np.log(surface.left_out_scale * spread)
    surprise = -float(np.mean(log_density + warp.log_slope(y)))
    return LearnedModel(surface, residual_law(residuals), warp, centre, spread, outputs, surprise)
