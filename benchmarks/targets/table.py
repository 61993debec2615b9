"""Means against their limit, and studies of several targets against studies of one."""

from __future__ import annotations

from typing import Any

import numpy as np

import raysis
from benchmarks.measure import Figure, Settings, bias, coverage, heading, row
from benchmarks.targets.channels import CHANNELS
from benchmarks.targets.means import BUDGET, MEANS

_MEAN_GOAL = 1.5


def run(settings: Settings) -> None:
    columns = "power", "MSE over the limit", "verdict", "coverage", "bias / s.e.", "crude"
    heading(f"Means from {BUDGET:,} runs", "problem", *columns)
    for name in settings.chosen(MEANS):
        truth, limit = MEANS[name].exact
        found, crude = (settings.repeat(_mean, name, m) for m in (None, raysis.methods.CrudeMC()))
        score, baseline = (
            Figure.mean((each[:, 0] - truth) ** 2 * BUDGET / limit) for each in (found, crude)
        )
        judged = score.at_most(_MEAN_GOAL), coverage(found, truth), bias(found, truth)
        row(name, MEANS[name].power, score, *judged, baseline)

    columns = "runs", "runs alone", "goal", "MSE over that alone", "verdict", "coverage"
    heading("Several targets", "problem", "targets", *columns)
    for name in settings.chosen(CHANNELS):
        problem = CHANNELS[name]
        shared = settings.repeat(_together, name, share=0.5)
        for noun in dict.fromkeys(target._noun for target in problem.targets.values()):
            at = [j for j, each in enumerate(problem.targets.values()) if each._noun == noun]
            alone = settings.repeat(_alone, name, at, share=0.5)
            ratio = _ratio(Figure.mean((shared[:, at, 0] ** 2).mean(axis=1)), Figure.mean(alone**2))
            covered = coverage(shared[:, at].reshape(-1, 3), 1.0)
            runs = f"{problem.budget:,}", f"{problem.own_budget:,}"
            kind = f"{len(at)} × {noun}"
            row(name, kind, *runs, problem.goal, ratio, ratio.at_most(problem.goal), covered)


def _mean(name: str, method: Any, seed: int) -> tuple[float, float, float]:
    estimate = MEANS[name].study(seed, method).run(BUDGET, executor="inline").estimate
    return estimate.value, estimate.low, estimate.high


def _together(name: str, seed: int) -> list[tuple[float, float, float]]:
    """For each target, the error and the interval's ends over the truth."""
    problem = CHANNELS[name]
    found = problem.study(problem.targets, seed).run(problem.budget, executor="inline").estimates
    return [
        (
            problem.error(target, found[key].value),
            found[key].low / problem.truth(target),
            found[key].high / problem.truth(target),
        )
        for key, target in problem.targets.items()
    ]


def _alone(name: str, among: list[int], seed: int) -> float:
    problem = CHANNELS[name]
    target = list(problem.targets.values())[among[seed % len(among)]]
    found = problem.study(target, seed + 1).run(problem.own_budget, executor="inline")
    return problem.error(target, found.estimate.value)


def _ratio(top: Figure, bottom: Figure) -> Figure:
    ratio = top.value / bottom.value
    return Figure(ratio, ratio * np.hypot(top.error / top.value, bottom.error / bottom.value))
