"""A result as series to plot or export: its exceedance curve, and its history by round."""

from __future__ import annotations

from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from raysis._estimates.estimator import Estimator
from raysis._estimates.intervals import quantile
from raysis._findings import Findings
from raysis._targets import Exceedance, tail_sign

_LEVELS = 80
_DECADES_BEYOND_TARGET = 2


def exceedance_curve(findings: Findings, output: str | None) -> pd.DataFrame:
    """Levels evenly spread in log POE, from the median to beyond the target, with 95% intervals."""
    target = replace(findings.target, output=output or findings.target.output)
    curve, sign = findings.estimator(target.output).curve, tail_sign(target)
    aimed = findings.estimator(findings.target.output).poe(findings.target) or 1 / len(curve)
    poes = np.geomspace(max(0.5, min(2 * aimed, 0.99)), aimed / 10**_DECADES_BEYOND_TARGET, _LEVELS)
    levels = np.unique([quantile(curve, poe) for poe in poes])
    rows = []
    for level in sign * levels[np.isfinite(levels)]:
        question = Exceedance(level, tail=target.tail, output=target.output)
        rows.append((level, *astuple(findings.estimate(question))[:3]))
    return pd.DataFrame(rows, columns=["level", "poe", "low", "high"])


def history(findings: Findings) -> pd.DataFrame:
    """After each whole round: the runs so far, the estimate, and the level the round aimed at."""
    estimator, rows = Estimator(findings.target, findings.manifest["on_failure"]), []
    for whole in findings.ledger.rounds:
        estimate = estimator.update([whole])
        ends = astuple(estimate)[:3] if estimate else (np.nan,) * 3
        rows.append((whole.plan.ids.stop, *ends, whole.plan.design.notes.get("threshold", np.nan)))
    return pd.DataFrame(rows, columns=["runs", "value", "low", "high", "aim"], dtype=float)
