"""Relative error and coverage at 100, 300 and 2,500 runs, beside the peers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.measure import Settings, heading, row
from benchmarks.reliability import peers
from benchmarks.reliability.drop_in import with_scikit_learn
from benchmarks.reliability.many import MANY
from benchmarks.reliability.problem import Problem
from benchmarks.reliability.textbook import TEXTBOOK

_SHARES = {100: 1, 300: 1, 2500: 0.25}  # of the repeats
_SLOW_SHARE = 0.15
_PAIRED = 9  # those with up to six inputs
_GROUPS: dict[str, Mapping[str, Problem]] = {"textbook": TEXTBOOK, "many": MANY}
if find_spec("otbenchmark"):
    from benchmarks.reliability.catalogue import HELD_OUT, TUNED

    _GROUPS |= {"tuned": TUNED, "held-out": HELD_OUT}
_PROBLEMS = {name: problem for group in _GROUPS.values() for name, problem in group.items()}


def run(settings: Settings) -> None:
    """`--only` takes groups as well as problems, and "scikit-learn"."""
    if "tuned" not in _GROUPS:
        print("\notbenchmark is not installed, so its problems are left out")
    for group, problems in _GROUPS.items():
        names = list(problems) if group in settings.only else settings.chosen(problems)
        columns = _columns(group)
        if names:
            heading(f"Reliability: {group}", "problem", "inputs", "probability", *columns)
        for name in names:
            problem = problems[name]
            cells = [_cell(settings, name, *each) for each in columns.values()]
            row(name, len(problem.inputs), f"{problem.poe:.2e}", *cells)
    if settings.chosen(["scikit-learn"]):
        heading("Gaussian processes: 100 runs, the same seeds", "problem", "ours", "scikit-learn's")
        for name in list(TEXTBOOK)[:_PAIRED]:
            solvers = Problem.solve, with_scikit_learn
            row(name, *(_cell(settings, name, each, 100, 2 * _SLOW_SHARE) for each in solvers))


def _columns(group: str) -> dict[str, tuple[Callable[..., Any], int, float]]:
    budgets = [300, 2500] if group == "many" else list(_SHARES)
    columns = {f"{runs:,} runs": (Problem.solve, runs, _SHARES[runs]) for runs in budgets}
    if find_spec("openturns"):
        columns |= {f"FORM, {runs:,}": (peers.form_and_sampling, runs, 1) for runs in budgets}
    if group != "many" and find_spec("UQpy"):
        for runs in (100, 300) if group == "textbook" else (100,):
            columns[f"AK-MCS, {runs}"] = peers.adaptive_kriging, runs, _SLOW_SHARE
    return columns


def _cell(settings: Settings, name: str, solver: Any, budget: int, share: float) -> str:
    """The relative RMSE, then the share of intervals that cover, and of open or missing ones."""
    problem = _PROBLEMS[name]
    if (problem.noise and solver is not Problem.solve) or (
        solver is peers.adaptive_kriging and len(problem.inputs) > 20
    ):
        return "not run"
    found = settings.repeat(_trial, name, solver, budget, share=share) / problem.poe
    value, low, high = found[~np.isnan(found[:, 0])].T
    if not len(value):
        return "none"
    notes = [f"{np.mean((low <= 1) & (high >= 1)):.0%}"] if not np.isnan(low).all() else []
    notes += [f"{wide:.0%} open"] if (wide := np.mean(high > 100 * value)) else []
    notes += [f"{1 - len(value) / len(found):.0%} none"] if len(value) < len(found) else []
    return f"{np.sqrt(np.mean((value - 1) ** 2)):.3f}" + f" ({', '.join(notes)})" * bool(notes)


def _trial(name: str, solver: Any, budget: int, seed: int) -> Any:
    return solver(_PROBLEMS[name], budget, seed)
