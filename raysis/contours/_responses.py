"""A simulator's responses along a contour, and the condition that governs."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from raysis._core.arrays import Floats
from raysis._core.errors import CampaignStopped, RaysisWarning, SetupError
from raysis._core.estimate import Estimate
from raysis._core.numbers import real_number
from raysis._core.suggest import unknown
from raysis._core.targets import Quantile
from raysis._engine.runner import Simulator
from raysis._results.result import Result
from raysis._store.differences import differences
from raysis._study.identity import describe_inputs
from raysis._study.study import Study
from raysis.contours._along import AlongContour
from raysis.contours._plane import Plane

_RUNNING = ("workers", "address", "executor", "progress")
_FARTHEST_SCORE = 30  # the normal tail underflows not far beyond


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """Get one from `Contour.simulate`."""

    conditions: pd.DataFrame
    """A row per point: its inputs, its `response`, and how many of its runs `failed`."""
    governing: dict[str, float]
    """The inputs with the worst response."""
    response: float
    fractile: float
    long_term: Estimate | None
    """The quantile at the contour's POE over all conditions, from the study that was given."""
    runs: pd.DataFrame
    warnings: dict[str, str]

    def __repr__(self) -> str:
        where = ", ".join(f"{name} = {value:.4g}" for name, value in self.governing.items())
        lines = [
            f"Governing condition: {where}",
            f"Response there ({self.fractile:g} fractile): {self.response:.4g}",
        ]
        if self.long_term is not None:
            lines.append(f"Long-term quantile: {self.long_term}")
        if self.long_term is not None and self.response:
            lines.append(f"Long-term over contour: {self.long_term.value / self.response:.3f}")
        return "\n".join([*lines, *(f"{name}: {text}" for name, text in self.warnings.items())])


def responses_along(
    plane: Plane,
    points: Floats,
    simulator: Simulator,
    target: Quantile,
    *,
    replications: int,
    fractile: float,
    long_term: Result | None,
    seed: int | None,
    path: str | os.PathLike[str] | None,
    running: Mapping[str, Any],
) -> Responses:
    fractile = real_number("fractile", fractile, 0, 1)
    if min(fractile, 1 - fractile) * replications < 0.5 - 1e-9:
        raise SetupError(f"{replications} replications are too few for the {fractile:g} fractile")
    for option in running:
        if option not in _RUNNING:
            raise SetupError(unknown("option", option, _RUNNING))
    quantile = None if long_term is None else _long_term_quantile(long_term, plane, target)
    scores = plane.to_normal(points)
    scores = scores[(np.abs(scores) < _FARTHEST_SCORE).all(axis=1)]
    if not len(scores):
        raise SetupError("no point of the contour is a condition that the inputs can produce")
    study = Study(
        simulator,
        plane.given,
        target,
        correlation=plane.inputs.correlation,
        method=AlongContour(scores),
        seed=seed,
        path=path,
    )
    result = study.run(len(scores) * replications, **running)

    sign = target._sign
    outputs = np.concatenate(
        [whole.values(target.output) for whole in study.result._analysis.ledger.rounds]
    )
    by_point = pd.Series(sign * outputs).groupby(np.arange(len(outputs)) % len(scores))
    lower, higher = (by_point.quantile(fractile, side).to_numpy() for side in ("lower", "higher"))
    between = np.where(np.isinf(lower), lower, by_point.quantile(fractile).to_numpy())
    worst = np.where(np.isinf(higher) | (lower == higher), higher, between)
    if np.isnan(worst).all():
        raise CampaignStopped("every run along the contour failed")
    conditions = plane.frame(plane.from_normal(scores))
    at = int(np.nanargmax(worst))
    governing = {name: float(conditions[name].iloc[at]) for name in plane.names}
    failed = (by_point.size() - by_point.count()).to_numpy()
    conditions.insert(2, "response", sign * worst, allow_duplicates=True)
    conditions.insert(3, "failed", failed, allow_duplicates=True)

    doubts = {}
    if failed.any():
        doubts["failed_runs"] = (
            f"{failed.sum()} runs failed, at {np.count_nonzero(failed)} conditions; "
            "failures go with extreme responses, so one of those may govern"
        )
    if skipped := len(points) - len(scores):
        doubts["impossible_points"] = (
            f"{skipped} of the {len(points)} points were not run: the inputs cannot produce them"
        )
    if quantile and worst[at] < min(sign * quantile.low, sign * quantile.high):
        doubts["contour_falls_short"] = (
            "the long-term quantile is beyond the governing response, as it is when the "
            "simulator's own randomness matters; design to that quantile, or raise the fractile"
        )
    for name, text in doubts.items():
        warnings.warn(f"{name}: {text}", RaysisWarning, stacklevel=3)
    response = float(sign * worst[at])
    return Responses(conditions, governing, response, fractile, quantile, result.runs, doubts)


def _long_term_quantile(result: Result, plane: Plane, target: Quantile) -> Estimate:
    if not isinstance(result, Result):
        raise SetupError(f"long_term must be a study's result, not {result!r:.60}")
    own = result._overview.about_output(target.output, "quantile(...)").analysis.target
    if own.tail != target.tail:
        raise SetupError(f"long_term is a study of the {own.tail} tail")
    stored = result._analysis.manifest["definition"]
    ours = stored | {"correlation": {}} | describe_inputs(plane.inputs)
    if found := differences(stored, ours):
        raise SetupError(f"long_term is a study of other inputs: {'; '.join(found)}")
    return result.quantile(target.poe, output=target.output)
