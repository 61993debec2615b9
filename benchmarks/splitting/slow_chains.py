"""Splitting's interval on a stand-in as hard as a turbine: each kind of miss, and open ends."""

from __future__ import annotations

from typing import Any

import numpy as np

import raysis
from benchmarks.measure import Figure, Settings, heading, row
from benchmarks.splitting.gusts import Gusts
from benchmarks.splitting.problems import POE

_BUDGETS = 2500, 10_000
_MOST_MISSES = 0.1  # of the studies
_STAND_IN = Gusts()


def run(settings: Settings) -> None:
    counts = "studies", "mean error", "rms error", "open", "closed", "too low", "too high"
    heading(f"The gust stand-in at a POE of {POE}", "runs", "target", *counts, "verdict")
    for budget in _BUDGETS:
        for kind in settings.chosen(["quantile", "threshold"]):
            found = settings.repeat(_pair, f"{kind} {budget}", kind, budget, share=0.5)
            row(f"{budget:,}", kind, *_counted(found[:, :2].reshape(-1, 4)))
            row(f"2 × {budget:,}, pooled", kind, *_counted(found[:, 2]))


def _pair(name: str, kind: str, budget: int, seed: int) -> list[tuple[float, bool, bool, bool]]:
    """Two studies and their pool."""
    level = _STAND_IN.level(POE)
    target = raysis.Quantile(POE) if kind == "quantile" else raysis.Exceedance(level)
    pair = [_STAND_IN.study(target, seed=seed + k).run(budget, executor="inline") for k in (0, 1)]
    judged = []
    for result in (*pair, raysis.Result.pool(pair)):
        found = result.estimate
        if kind == "quantile":
            error, truth = np.log(POE / _STAND_IN.poe(found.value)), level
            is_open = not np.isfinite(found.high)
        else:  # a probability always has an upper end, but an open one is a hundred times off
            error, truth = np.log(found.value / POE or np.nan), POE
            is_open = found.high > 100 * max(found.value, POE)
        judged.append((error, is_open, found.high < truth, found.low > truth))
    return judged


def _counted(rows: Any) -> list[object]:
    """Errors are in log POE, and negative where the risk is understated."""
    errors, is_open, low, high = rows.T
    errors, closed = errors[np.isfinite(errors)], is_open == 0
    misses = int(low[closed].sum()), int(high[closed].sum())
    verdict = "met" if sum(misses) <= _MOST_MISSES * len(rows) else "MISSED"
    scores = f"{errors.mean():+.2f}", Figure.mean(errors**2).root()
    return [len(rows), *scores, int(is_open.sum()), int(closed.sum()), *misses, verdict]
