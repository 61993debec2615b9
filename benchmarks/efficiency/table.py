"""`Auto` with nothing supplied, beside crude Monte Carlo and OpenTURNS."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

import numpy as np

import raysis
from benchmarks.efficiency.cases import CASES, Case
from benchmarks.measure import Settings, bias, coverage, heading, row

_PEER_SHARE = 0.1  # of the repeats: the peers' figures are far off, and need less precision
_PEER_CASES = ("linear:poe", "cannamela_plus:poe", "norm2:poe", "curved2:poe", "curved10:poe")


def run(settings: Settings) -> None:
    columns = "case", "goal", "Auto", "verdict", "coverage", "bias / s.e.", "crude Monte Carlo"
    heading("MSE over the limit (with no noise: relative RMSE)", *columns)
    for name in settings.chosen(CASES):
        case = CASES[name]
        truth = case.truth
        auto = settings.repeat(_trial, name, None)
        crude = settings.repeat(_trial, name, raysis.methods.CrudeMC(), share=_PEER_SHARE)
        score = case.score(auto[:, 0])
        verdict = score.at_most(case.goal)
        judged = coverage(auto, truth), bias(auto, truth)
        row(name, case.goal, score, verdict, *judged, case.score(crude[:, 0]))
    if find_spec("openturns"):
        _openturns(settings)
    else:
        print("\nOpenTURNS is not installed; the `benchmarks` extra adds it.")


def _trial(name: str, method: Any, seed: int) -> tuple[float, float, float]:
    return CASES[name].trial(method, seed)


def _openturns(settings: Settings) -> None:
    from benchmarks.efficiency.peer import ALGORITHMS, trial

    heading("OpenTURNS, scored by the runs it took", "case", *ALGORITHMS)
    for name in settings.chosen(_PEER_CASES):
        found = (settings.repeat(trial, name, each, share=_PEER_SHARE) for each in ALGORITHMS)
        row(name, *(_peer_score(CASES[name], each) for each in found))


def _peer_score(case: Case, found: Any) -> str:
    """Of the repeats that gave an estimate, saying how many gave none."""
    values, runs = found[~np.isnan(found[:, 0])].T
    lost = f"no estimate in {len(found) - len(values)} of {len(found)}"
    if len(values) < 2:
        return lost
    score = case.score(values, runs / case.problem.budget)
    remark = f"; {lost}" if len(values) < len(found) else ""
    return f"{score} ({runs.mean():,.0f} runs{remark})"
