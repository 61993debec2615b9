"""Many inputs: the methods side by side, whether the live inputs are found, and a search's cost."""

from __future__ import annotations

import time
import tracemalloc
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import raysis
from benchmarks.efficiency.cases import Case
from benchmarks.measure import Figure, Settings, bias, coverage, heading, row
from raysis._core.targets import Targets
from raysis._inputs.joint import Inputs
from raysis._inputs.tables import inputs_from_tables
from raysis._study.study_file import read_toml
from raysis.methods import WAMKSIS, XSIS, Auto, CrudeMC
from raysis.methods._method import Planning
from simulators import synthetic, turbine_standin

_WIND_STUDY = Path(__file__).parents[1] / "examples" / "papers" / "xsis.toml"
_PEER_SHARE = 0.25  # of the repeats, for the other methods and the 50-input problem
_METHODS = {"crude Monte Carlo": CrudeMC(), "WAMK-SIS": WAMKSIS(), "X-SIS": XSIS(), "Auto": Auto()}


@dataclass(frozen=True)
class WindStandIn:
    """The five-input study's tip deflection on the turbine stand-in, at the paper's POE."""

    poe: float = 0.05
    budget: int = 2600

    def __call__(self, x: Any, rng: np.random.Generator) -> float:
        return turbine_standin.simulate(x, rng)["tip_deflection"]

    @cached_property
    def inputs(self) -> Any:
        return inputs_from_tables(read_toml(_WIND_STUDY)["inputs"])

    @cached_property
    def threshold(self) -> float:
        return optimize.brentq(lambda level: self._s(level).mean() - self.poe, 1, 30)

    @property
    def limit(self) -> float:
        s = self._s(self.threshold)
        return np.sqrt(s * (1 - s)).mean() ** 2

    @cached_property
    def _points(self) -> Any:
        u = special.ndtri(stats.qmc.Sobol(5, seed=0).random_base2(18))
        return Inputs(self.inputs).from_normal(u)

    def _s(self, level: float) -> Any:
        return turbine_standin.exceedance(self._points, level, "tip_deflection")


def _interacting(x: Any) -> tuple[Any, float]:
    """x3 does nothing on average at any x1, and acts only through their product."""
    return 2 * x["x1"] + x["x2"] + x["x1"] * x["x3"] / 2, 1.0


_FIFTY = dict.fromkeys((f"x{i}" for i in range(1, 51)), stats.norm())
CASES = {
    "wind stand-in": Case(WindStandIn(), "poe", np.nan),
    "ackley5": Case(synthetic.ackley5, "poe", 8),
    "ackley10": Case(synthetic.ackley10, "poe", 4),
    "sparse10": Case(synthetic.sparse10, "poe", 3),
    "sparse10 + 40 idle": Case(replace(synthetic.sparse10, inputs=_FIFTY), "poe", np.nan),
}
_RANKED = {
    "sparse10": synthetic.sparse10,
    "interaction": replace(synthetic.sparse10, moments=_interacting, threshold=9.0),
}


def run(settings: Settings) -> None:
    columns = "MSE / limit", "share of crude runs", "coverage", "bias / s.e.", "verdict"
    heading("Methods side by side", "case", "method", "repeats", *columns)
    for name in settings.chosen(CASES):
        case = CASES[name]
        crude = case.truth * (1 - case.truth) / case.problem.budget
        wide = len(case.problem.inputs) > 10
        for label, method in _METHODS.items():
            if wide and label != "Auto":
                continue
            share = 1 if label == "Auto" and not wide else _PEER_SHARE
            found = settings.repeat(_trial, name, method, share=share)
            score = case.score(found[:, 0])
            needed = Figure.mean(100 * (found[:, 0] - case.truth) ** 2 / crude)
            verdict = score.at_most(case.goal) if label == "Auto" and case.goal > 0 else ""
            judged = coverage(found, case.truth), bias(found, case.truth), verdict
            row(name, label, len(found), score, f"{needed}%", *judged)
    if settings.chosen(["ranking"]):
        heading("Live inputs above all idle ones, in shuffled order", "case", "X-SIS", "Auto")
        for name in _RANKED:
            ranked = (settings.repeat(_ranks, name, m, share=0.15) for m in (XSIS(), Auto()))
            row(name, *(f"{each.sum():.0f} of {len(each)}" for each in ranked))
    if settings.chosen(["search"]):
        heading("One X-SIS search", "inputs", "runs", "seconds", "peak MB")
        for dimension, runs in ((5, 2600), (5, 26_000), (5, 260_000), (6, 2600), (50, 2600)):
            row(dimension, f"{runs:,}", *_search_cost(dimension, runs))


def _trial(name: str, method: Any, seed: int) -> Any:
    return CASES[name].trial(method, seed)


def _ranks(name: str, method: Any, seed: int) -> bool:
    problem = _RANKED[name]
    order = np.random.default_rng(seed).permutation(list(problem.inputs)).tolist()
    inputs = {name: problem.inputs[name] for name in order}
    study = raysis.Study(
        problem, inputs, raysis.Exceedance(problem.threshold), method=method, seed=seed
    )
    return set(study.run(2500, executor="inline").importance.index[:3]) == {"x1", "x2", "x3"}


def _search_cost(dimension: int, runs: int) -> tuple[str, str]:
    inputs, target = dict(list(_FIFTY.items())[:dimension]), raysis.Exceedance(6.0)
    study = raysis.Study(synthetic.sparse10, inputs, target, method=CrudeMC(), seed=0)
    ledger = study.run(runs, executor="inline")._analysis.ledger
    rng = np.random.default_rng(0)
    planning = Planning(
        Inputs(inputs), Targets.of(target), ledger.plans, ledger.rounds, 0, False, rng
    )
    start = time.process_time()
    XSIS().search(planning)
    seconds = time.process_time() - start
    tracemalloc.start()
    XSIS().search(planning)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.2f}", f"{peak / 1e6:.0f}"
