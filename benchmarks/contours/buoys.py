"""Contours on real hourly buoy records: is the peak physical, and do later storms bear it out?

The records are the files ndbc_* in the folder `metocean` under RAYSIS_TEST_DATA.
"""

from __future__ import annotations

import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from benchmarks.contours import peers
from benchmarks.measure import Settings, heading, row
from raysis import contours
from raysis.contours._plane import directions
from raysis.contours._polygon import contains
from raysis.contours._storms import episodes

_CALM_HOURS, _STORMY = 48, 0.95
_OUTSIDE = float(np.exp(-(special.ndtri(peers.POE) ** 2) / 2))  # of any IFORM contour


def run(settings: Settings) -> None:
    files = sorted(Path(os.environ.get("RAYSIS_TEST_DATA", "."), "metocean").glob("ndbc_*"))
    if not files:
        print("\nThe buoys are skipped: no metocean/ndbc_* under RAYSIS_TEST_DATA")
        return
    models = {file.stem.split("_")[1]: contours.fit(file) for file in files}
    parts = {"peaks": _peaks, "halves": _halves}
    for name in settings.chosen(parts):
        parts[name](models)


def _peaks(models: dict[str, contours.FittedModel]) -> None:
    columns = "50-year Hs", "its period", "the 50 highest", "below the median", "1-year longest"
    heading("The default model", "buoy", "chosen", *columns, "measured")
    for buoy, model in models.items():
        first, second = model.data.columns
        top = model.data.nlargest(50, first)
        one, fifty = (
            model.contour(poe=peers.POE / years, resamples=0, seed=0).vertices for years in (1, 50)
        )
        median = model.inputs[second](**{first: top[first].to_numpy()}).from_normal(np.zeros(50))
        peak = fifty.loc[fifty[first].idxmax()]
        row(
            buoy,
            model._joint.conditional,
            *(f"{each:.1f}" for each in peak),
            f"{top[second].min():.1f} to {top[second].max():.1f}",
            f"{np.mean(top[second] < median):.0%}",
            *(f"{each[second].max():.1f}" for each in (one, model.data)),
        )


def _halves(models: dict[str, contours.FittedModel]) -> None:
    """Both ways round: the first half's contour against the second half, and then the reverse."""
    splits = []
    for order in (1, -1):
        for model in models.values():
            half = len(model.data) // 2
            splits.append([model.data.iloc[:half], model.data.iloc[half:]][::order])
    tools = {"raysis": partial(_ours, None), "raysis, lognormal": partial(_ours, "lognormal")}
    tools |= {k: lambda data, f=f: f(data.to_numpy()) for k, f in peers.installed().items()}
    held = [second.to_numpy() for _, second in splits]
    outside = {"expected": list(map(_outermost, held))}
    for name, draw in tools.items():
        outside[name] = [_outside(draw, first, second.to_numpy()) for first, second in splits]
    titles = [*models, *(f"{buoy}, reversed" for buoy in models)]
    for title, share in (("Storms", _STORMY), ("Episodes of any height", 0.0)):
        heading(f"{title} of the other half outside a 1-year contour", "model", *titles, "miss")
        high = [states[:, 0] >= np.quantile(states[:, 0], share) for states in held]
        counts = {
            name: np.array(
                [len(episodes(a & b, _CALM_HOURS)) for a, b in zip(rows, high, strict=True)]
            )
            for name, rows in outside.items()
        }
        for name, found in counts.items():
            misses = np.abs(np.log((found + 0.5) / (counts["expected"] + 0.5)))
            row(name, *found, f"×{np.exp(misses.mean()):.2f}" * (name != "expected"))


def _ours(conditional: Any, data: pd.DataFrame) -> Any:
    model = contours.fit(data, conditional=conditional)
    return model.contour(poe=peers.POE, method="iform", resamples=0).vertices.to_numpy()


def _outside(draw: Any, fitted: pd.DataFrame, held: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):
        vertices = np.asarray(draw(fitted), dtype=float)
    return ~contains(vertices[np.isfinite(vertices).all(axis=1)], held)


def _outermost(states: Any) -> Any:
    """As many states as should lie outside, by the emptiest half-plane. It needs no model."""
    reached = states / states.std(axis=0) @ directions(72).T
    depth = stats.rankdata(reached, axis=0, method="ordinal").min(axis=1)
    return stats.rankdata(depth, method="ordinal") <= round(_OUTSIDE * len(states))
