"""A result as series to plot or export: its exceedance curve, and its history by round."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple

import numpy as np
import pandas as pd

from raysis._estimates.intervals import quantile
from raysis._results.analysis import Analysis

_LEVELS = 80
_MOST_READINGS = 25
_DECADES_BEYOND_TARGET = 2


def exceedance_curve(analysis: Analysis, output: str | None) -> pd.DataFrame:
    """Levels evenly spread in log POE, from the median to beyond the target, with 95% intervals."""
    target = analysis.target._about(output)
    curve, sign = analysis.estimator(target.output).curve, target._sign
    aimed = analysis.estimator(analysis.target.output).poe(analysis.target) or 1 / len(curve)
    poes = np.geomspace(max(0.5, min(2 * aimed, 0.99)), aimed / 10**_DECADES_BEYOND_TARGET, _LEVELS)
    levels = np.unique([quantile(curve, poe) for poe in poes])
    rows = []
    for level in sign * levels[np.isfinite(levels)]:
        question = analysis.exceedance(level, output)
        rows.append((level, *astuple(analysis.estimate(question))[:3]))
    return pd.DataFrame(rows, columns=["level", "poe", "low", "high"])


def exceedance_curves(analyses: Mapping[str, Analysis]) -> pd.DataFrame:
    ready = {name: each for name, each in analyses.items() if each.has_estimate} or analyses
    curves = {name: exceedance_curve(each, None) for name, each in ready.items()}
    return pd.concat(curves, names=["target"]).reset_index("target").reset_index(drop=True)


def history(analysis: Analysis) -> pd.DataFrame:
    """After each whole round: the runs so far, the estimate, and the level the round aimed at.

    Splitting's estimates are slow, so it has them after only some of many rounds.
    """
    estimator, rounds, rows = analysis.new_estimator(), analysis.ledger.rounds, []
    step = len(rounds) // _MOST_READINGS + 1 if analysis.splits else 1
    for start in range(0, len(rounds), step):
        estimate, whole = estimator.update(some := rounds[start : start + step]), some[-1]
        ends = astuple(estimate)[:3] if estimate else (np.nan,) * 3
        rows.append((whole.plan.ids.stop, *ends, whole.plan.design.notes.threshold))
    return pd.DataFrame(rows, columns=["runs", "value", "low", "high", "aim"], dtype=float)
