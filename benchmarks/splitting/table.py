"""Splitting at the POE of a 50-year load: `Auto` beside subset simulation and OpenTURNS."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

import numpy as np

import raysis
from benchmarks.measure import Figure, Settings, heading, row
from benchmarks.splitting.problems import BUDGET, ONE_MECHANISM, POE, PROBLEMS, TAKEOVER

_GOALS = dict.fromkeys(ONE_MECHANISM, 0.8) | dict.fromkeys(TAKEOVER, 1.4)
_ON_THE_WAY = 1e-2, 1e-4, 1e-6
_BASELINE_SHARE, _PEER_SHARE = 0.5, 0.25  # of the repeats
_PEERS_MOST_NORMALS = 1000  # beyond it, OpenTURNS takes minutes to build the normal law
_FEWEST_COVERED = 0.9


def run(settings: Settings) -> None:
    names = settings.chosen(PROBLEMS)
    scores = "rms of log(true POE / target)", "mean", "coverage", "band's coverage", "warned"
    heading(f"A quantile by Auto, {BUDGET:,} runs at a POE of {POE}", "problem", "goal", *scores)
    for name in names:
        found, goal = settings.repeat(_quantile, name, None), _GOALS.get(name)
        score = _rms(found[:, 0])
        judged = f"{goal}, {score.at_most(goal)}" if goal else "none"
        shares = _covered(found[:, 1]), f"{found[:, 2].mean():.0%}", f"{found[:, 3].mean():.0%}"
        row(name, judged, score, f"{found[:, 0].mean():+.2f}", *shares)

    columns = "Auto, of a threshold", "coverage", "SubsetSimulation", "coverage", "OpenTURNS"
    heading("The same score for a threshold, and for the baselines", "problem", *columns)
    for name in names:
        cells: list[object] = []
        for found in (
            settings.repeat(_exceedance, name, share=_BASELINE_SHARE),
            settings.repeat(
                _quantile, name, raysis.methods.SubsetSimulation(), share=_BASELINE_SHARE
            ),
        ):
            cells += _score(found[:, 0]), _covered(found[:, 1])
        row(name, *cells, _openturns(settings, name))


def _quantile(name: str, method: Any, seed: int) -> tuple[float, bool, float, bool]:
    """The error, whether the interval is closed and covers, the band's coverage, and warnings."""
    problem = PROBLEMS[name]
    study = problem.study(raysis.Quantile(POE), method=method, seed=seed)
    result = study.run(BUDGET, executor="inline")
    value, low, high = result.estimate.value, result.estimate.low, result.estimate.high
    band = [(poe, result.poe(problem.level(poe))) for poe in _ON_THE_WAY]
    return (
        np.log(problem.poe(value) / POE),
        -np.inf < low <= problem.threshold <= high < np.inf,
        np.mean([each.low <= poe <= each.high for poe, each in band]),
        bool(result.warnings),
    )


def _exceedance(name: str, seed: int) -> tuple[float, bool]:
    problem = PROBLEMS[name]
    study = problem.study(raysis.Exceedance(problem.threshold), seed=seed)
    estimate = study.run(BUDGET, executor="inline").estimate
    return np.log(estimate.value / POE or np.nan), estimate.low <= POE <= estimate.high


def _openturns(settings: Settings, name: str) -> str:
    if not find_spec("openturns"):
        return "not installed"
    if PROBLEMS[name].normals > _PEERS_MOST_NORMALS:
        return "not run"
    from benchmarks.splitting.peer import trial

    values, runs = settings.repeat(trial, name, share=_PEER_SHARE).T
    return f"{_score(np.log(values / POE))}, {runs.mean():,.0f} runs"


def _rms(errors: Any) -> Figure:
    return Figure.mean(errors**2).root()


def _score(errors: Any) -> str:
    """Of the repeats that gave an estimate above zero, saying how many did not."""
    given = errors[np.isfinite(errors)]
    lost = f"none in {len(errors) - len(given)} of {len(errors)}"
    if len(given) < 2:
        return lost
    return f"{_rms(given)}" + f" ({lost})" * (len(given) < len(errors))


def _covered(hits: Any) -> str:
    error = np.sqrt(_FEWEST_COVERED * (1 - _FEWEST_COVERED) / len(hits))
    return f"{hits.mean():.0%}" + " MISSED" * bool(hits.mean() < _FEWEST_COVERED - 2 * error)
