"""Do the intervals hold where it is hardest: a wrong model, few runs, other levels, early stops?"""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

import raysis
from benchmarks.efficiency.cases import CASES
from benchmarks.measure import Figure, Settings, bias, coverage, heading, row
from raysis.methods import Auto
from simulators.synthetic import linear

_OTHER_POES = (1e-1, 1e-2, 1e-3, 1e-5, 1e-6, 1e-8)
_CAP = 5000


@dataclass(frozen=True, kw_only=True)
class Misled(Auto):
    """`Auto`, told that every run was at `stretch` times its true standard-normal score."""

    stretch: float = 1.0

    def plan(self, planning: Any) -> Any:
        def moved(whole: Any) -> Any:
            design = replace(whole.plan.design, u=self.stretch * whole.plan.design.u)
            return replace(whole, plan=replace(whole.plan, design=design))

        return super().plan(replace(planning, known=[moved(whole) for whole in planning.known]))


def run(settings: Settings) -> None:
    judged = "coverage", "bias / s.e."
    heading("A deliberately wrong metamodel", "case", "stretch", "MSE / limit", *judged)
    for name, stretch in (("linear:poe", 0.85), ("linear:poe", 1.1), ("cannamela_plus:poe", 1.3)):
        case, found = CASES[name], settings.repeat(_misled, name, stretch, share=0.5)
        row(name, stretch, case.score(found[:, 0]), *_judged(found, case.truth))

    heading("Small budgets", "case", "runs", "coverage", "open-ended")
    for name in ("linear", "cannamela_plus", "norm2", "bounded"):
        for budget in (60, 300):
            found = settings.repeat(_small, name, budget, share=0.5)
            row(
                name,
                budget,
                coverage(found, CASES[name].truth),
                f"{np.isinf(found[:, 2]).mean():.0%}",
            )

    heading(
        "Other levels, from runs aimed at 1e-4 on linear", "POE", "coverage", "upper end / truth"
    )
    found = settings.repeat(_other_levels, "linear", share=0.5)
    for poe, estimates in zip(_OTHER_POES, found.transpose(1, 0, 2), strict=True):
        covered = np.mean((estimates[:, 1] <= poe) & (poe <= estimates[:, 2]))
        row(f"{poe:g}", f"{covered:.1%}", f"{np.median(estimates[:, 2] / poe):.3g}")

    heading(
        "Stopping at a precision",
        "case",
        "precision",
        "runs",
        *judged,
        "precision at the forecast / wanted",
    )
    for name, precision in (("linear:poe", 0.2), ("cannamela_plus", 0.05), ("linear", 0.05)):
        found = settings.repeat(_until_precise, name, precision, share=0.5)
        runs = found[:, 3]
        ratio = "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(found[:, 4], [0.5, 0.1, 0.9]))
        row(name, precision, Figure.mean(runs), *_judged(found, CASES[name].truth), ratio)


def _judged(found: Any, truth: float) -> tuple[str, str]:
    return coverage(found, truth), bias(found, truth)


def _misled(name: str, stretch: float, seed: int) -> Any:
    return CASES[name].trial(Misled(stretch=stretch), seed)


def _small(name: str, budget: int, seed: int) -> Any:
    return astuple(CASES[name].study(None, seed).run(budget, executor="inline").estimate)[:3]


def _other_levels(name: str, seed: int) -> Any:
    result = CASES[name].study(None, seed).run(linear.budget, executor="inline")
    return [astuple(result.poe(26**0.5 * stats.norm.isf(poe)))[:3] for poe in _OTHER_POES]


def _until_precise(name: str, precision: float, seed: int) -> Any:
    """Stop at a precision; then make the runs forecast for 0.6 of what was reached."""
    study: raysis.Study = CASES[name].study(Auto(round_size=60), seed)
    first = study.run(_CAP, precision=precision, executor="inline")
    finer = 0.6 * first.estimate.precision
    second = study.run(first.runs_needed(finer), executor="inline")
    return *astuple(first.estimate)[:3], len(first.runs), second.estimate.precision / finer
