"""Whether more runs would help, and how many."""

import math

import numpy as np

from raysis._results.analysis import Analysis


def what_would_do(analysis: Analysis, precision: float | None) -> str:
    """A sentence, or nothing. With no precision, the aim is an interval with both ends."""
    estimator, poe = analysis.estimator(analysis.target.output), analysis.target._given_poe
    if blocked := held_open(analysis, precision):
        return f" {blocked}"
    if poe and estimator.curve.above(np.finfo(float).max).poe > poe:
        return " Infinite outputs are likelier than the target, so the level is infinite too."
    runs = _round_up(analysis.runs_needed(precision))
    return f" About {runs:,} runs in all would do." if runs > analysis.ledger.counted else ""


def held_open(analysis: Analysis, precision: float | None) -> str:
    """A sentence if failed runs alone keep the interval too wide, whatever the budget."""
    if not analysis.failures:
        return ""
    target = analysis.target
    estimator = analysis.estimator(target.output)
    if not target._is_of_tail:
        bounded = analysis.manifest["on_failure"] == "exceed"
        return "" if bounded else "No budget would do until the failed runs are mended."
    worst, best = estimator.if_failures_exceeded(target), estimator.if_no_failure_exceeded(target)
    apart = abs(worst.value - best.value)
    if analysis.manifest["on_failure"] == "exceed" or precision is None:
        blocked = not math.isfinite(apart)
    else:
        blocked = not apart <= 2 * precision * abs(best.value)
    return "No budget would do while runs fail as often: mend their cause." if blocked else ""


def _round_up(runs: int) -> int:
    """To two digits, which is all that such a forecast is good for."""
    unit = 10 ** max(len(str(runs)) - 2, 0)
    return -(-runs // unit) * unit
