"""Extrapolations from a study's runs, each with the reasons to doubt it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from raysis._core.estimate import Estimate
from raysis._core.rounds import Round
from raysis._core.targets import Target
from raysis._core.targets.target import Readings
from raysis._estimates.extrapolation import Extrapolation
from raysis._estimates.extreme_value import ExtremeValueModel

_MUCH_UNVISITED = 0.25
_BOUNDED_SHAPE = -0.1


class Extrapolator:
    """For one output and tail. Every whole round is used, a pilot too."""

    def __init__(self, rounds: list[Round], target: Target) -> None:
        u = np.concatenate([whole.plan.design.u for whole in rounds])
        y = np.concatenate([target._values(whole.values) for whole in rounds])
        ended = np.isfinite(y)
        self._missing = len(y) - int(ended.sum())
        self._model = ExtremeValueModel(u[ended], y[ended])

    def __call__(
        self, target: Target, confidence: float, sampled: Estimate | None
    ) -> Extrapolation:
        """`sampled` is what the runs say of the same question with no model."""
        doubts, shares_unvisited = {}, []

        def level_with(poe: float) -> Estimate:
            projection = self._model.quantile(poe, confidence)
            shares_unvisited.append(projection.unvisited)
            return projection.estimate

        def poe_of(level: float) -> Estimate:
            projection = self._model.poe(level, confidence)
            shares_unvisited.append(projection.unvisited)
            poe = projection.estimate
            if poe.value > 0:
                return poe
            doubts["beyond_model"] = (
                "The fitted GEV ends short of this level. That is no proof that the output "
                "does: quote the upper end, not the zero."
            )
            return replace(poe, high=poe.high or (sampled.high if sampled else 1.0))

        found = target._estimate(Readings(poe_of, level_with))
        if not self._model.goodness.passed:
            doubts["poor_fit"] = (
                "The runs do not follow a GEV whose location and scale are sums of smooth "
                "effects of the inputs. Only more runs can answer this question."
            )
        if (self._model.goodness.shape or 0.0) < _BOUNDED_SHAPE:
            doubts["bounded_tail"] = (
                "The fitted tail has an end. Unless the physics puts one there, take the "
                "extrapolation to understate the risk."
            )
        if sampled and (found.high < sampled.low or found.low > sampled.high):
            doubts["contradicted"] = "Its interval lies outside the one that was sampled."
        if (unvisited := max(shares_unvisited)) > _MUCH_UNVISITED:
            doubts["unvisited_inputs"] = (
                f"{unvisited:.0%} of the probability comes from inputs beyond the "
                "range of the runs, where the model only continues its trend."
            )
        if self._missing:
            doubts["failed_runs"] = (
                f"{self._missing} runs gave no finite output and are not in the fit. If failures "
                "go with extreme outputs, the model's tail is too light."
            )
        return Extrapolation(
            found.value, found.low, found.high, confidence, self._model.goodness, doubts
        )
