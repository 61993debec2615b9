"""What a reliability engineer reports: the index, the design points and the members' shares."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from raysis._core.arrays import Bools, Floats
from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.targets import Targets
from raysis._estimates.splitting.estimator import SplittingEstimator
from raysis._results.analysis import Analysis

_MOST_POINTS_SHOWN = 4
_MOST_INPUTS_SHOWN = 10
_MOST_MEMBERS_SHOWN = 8


class Region(NamedTuple):
    values: dict[str, Any]
    """At its design point, by input."""
    form_index: float
    share: float
    ranked: list[str]
    """The inputs, from the one that lies farthest from its median."""


class Share(NamedTuple):
    member: str
    depth: int
    share: Estimate


class Reliability:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._target = analysis, analysis.target
        self.applies = self._target._is_of_tail and not self._target._answers_with_level

    @property
    def is_wanted(self) -> bool:
        """Unasked, for a system or a simulator without noise: design points take a fit."""
        analysis = self._analysis
        if not (self.applies and analysis.has_estimate):
            return False
        from raysis.methods._auto.metamodel.kriged import repeats_exactly

        first = analysis.ledger.rounds[0]
        y = self._target._values(first.values)
        u, y = first.plan.design.u[np.isfinite(y)], y[np.isfinite(y)]
        return bool(self._target._limit_states) or (not analysis.splits and repeats_exactly(u, y))

    def index(self) -> Estimate:
        self._require("a reliability index")
        poe = self._analysis.estimate(self._target)
        return Estimate(_index(poe.value), _index(poe.high), _index(poe.low), poe.confidence)

    @cached_property
    def regions(self) -> list[Region]:
        from raysis._results.stored_inputs import StoredInputs
        from raysis.methods._auto.design_points import DesignPoint, design_points
        from raysis.methods._method import Planning

        self._require("a design point")
        analysis, weight = self._analysis, self._failing
        if not analysis.manifest["definition"]["inputs"]:
            raise SetupError("every input is Noise, so there is no design point")
        inputs = StoredInputs(analysis)
        u, plans = inputs.likeliest_scores(), analysis.ledger.plans
        if analysis.splits:  # no metamodel knows the noise, so the failing runs' mean stands in
            mean = weight @ u / weight.sum()
            run = int(np.argmin(np.where(weight > 0, ((u - mean) ** 2).sum(axis=1), np.inf)))
            points = [DesignPoint(mean, math.nan, 1.0, run)]
        else:
            searches = (plan.design.notes.search for plan in reversed(plans))
            planning = Planning(
                inputs.joint,
                Targets.of(self._target),
                plans,
                analysis.ledger.rounds,
                remaining=0,
                failures_exceed=False,
                rng=np.random.default_rng(0),
                found=next(filter(None, searches), None) if analysis.method == "auto" else None,
            )
            points = design_points(planning, u, weight, inputs.discrete)
        if not points:
            raise SetupError("the runs so far are too few, or too alike, to find a design point")
        names = np.array(list(inputs.x))
        return [
            Region(
                {k: analysis.form.shown(k, x) for k, x in inputs.values(each.u, each.run).items()},
                each.form_index,
                each.share,
                names[np.argsort(-np.abs(each.u), kind="stable")].tolist(),
            )
            for each in points
        ]

    def shares(self) -> list[Share]:
        """Of the system's failures, those in which each member fails. They may overlap."""
        analysis, target = self._analysis, self._target
        if not target._limit_states:
            raise SetupError("shares are those of a system's members, and this target is not one")
        weight = self._failing / self._failing.sum()
        count, estimator = 1 / (weight @ weight), analysis.estimator(None)
        if isinstance(estimator, SplittingEstimator):
            count = min(count, estimator.chains(target).ancestors)
        return [
            Share(words, depth, _wilson(weight, analysis.failing(member), count))
            for depth, words, member in target._parts()
        ]

    @cached_property
    def offered(self) -> tuple[list[Share], list[Region]]:
        """What a summary shows of them."""
        shares, regions = [], []
        try:
            if self.is_wanted:
                shares = self.shares() if self._target._limit_states else []
                regions = self.regions
        except SetupError:
            pass
        return shares, regions

    def as_dict(self) -> dict[str, Any]:
        if not (self.applies and self._analysis.has_estimate):
            return {}
        shares, regions = self.offered
        return {
            "reliability_index": asdict(self.index()),
            "shares": [each._asdict() | {"share": asdict(each.share)} for each in shares],
            "design_points": [
                {"inputs": each.values, "form_index": each.form_index, "share": each.share}
                for each in regions
            ],
        }

    def lines(self) -> Iterator[str]:
        if self.is_wanted:
            yield f"Reliability index: {self.index()}"
        shares, regions = self.offered
        if top := sorted((s for s in shares if not s.depth), key=lambda s: -s.share.value):
            named = (f"{s.member} ({s.share.value:.0%})" for s in top[:_MOST_MEMBERS_SHOWN])
            yield f"Shares of failure: {'; '.join(named)}" + "; …" * (
                len(top) > _MOST_MEMBERS_SHOWN
            )
        for region in sorted(regions, key=lambda each: -each.share)[:_MOST_POINTS_SHOWN]:
            shown = [k for k in region.values if k in region.ranked[:_MOST_INPUTS_SHOWN]]
            values = ", ".join(f"{name} = {in_figures(region.values[name])}" for name in shown)
            share = f" ({region.share:.0%} of failures)" * (len(regions) > 1)
            yield f"Design point{share}: {values}" + ", …" * (len(shown) < len(region.values))
        if (more := len(regions) - _MOST_POINTS_SHOWN) > 0:
            yield f"Further design points: {more}"

    @cached_property
    def _failing(self) -> Floats:
        weight = self._analysis.passing_weights(self._target)
        if not weight.any():
            raise SetupError("no run has passed the level, so nothing shows how that comes about")
        return weight

    def _require(self, asked: str) -> None:
        if not self.applies:
            raise SetupError(
                f"{asked} belongs to a probability: the target must be an Exceedance or a system"
            )


def in_figures(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"


def _index(poe: float) -> float:
    return -NormalDist().inv_cdf(poe) if 0 < poe < 1 else math.copysign(math.inf, 0.5 - poe)


def _wilson(weight: Floats, among: Bools, count: float) -> Estimate:
    """Wilson's (1927) interval, with as few runs as the weights are worth at most."""
    share = float(np.clip(weight @ among, 0, 1))
    if 1e-9 < share < 1 - 1e-9:
        count = min(count, share * (1 - share) / float(weight**2 @ (among - share) ** 2))
    pull = NormalDist().inv_cdf(0.975) ** 2 / count
    centre, half = share + pull / 2, math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((centre + sign * half) / (1 + pull) for sign in (-1, 1))
    return Estimate(share, float(np.clip(low, 0, share)), float(np.clip(high, share, 1)))
