"""Do workers stay busy, and what does coordinating cost? Run this on an otherwise idle machine."""

from __future__ import annotations

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import ray
from ray.util import ActorPool

import raysis
from benchmarks.efficiency.cases import CASES
from benchmarks.measure import Figure, Settings, heading, row
from raysis._core.notes import Notes
from raysis._engine.ray.cluster import connected
from raysis._estimates.estimator import Estimator
from raysis.methods import XSIS, Auto, CrudeMC
from simulators.synthetic import ackley5, linear

_WORKERS = 16
_SHARED = {"cpus": 0.1}
_MEDIAN_SECONDS = 0.5
_SHORT_SECONDS = 0.05
_SHORT_WORKERS = 4


def run(settings: Settings) -> None:
    parts = {"busy": _busy, "lag": _lag, "throughput": _throughput, "million": _million}
    for name in settings.chosen(parts):
        parts[name](settings)


def _sleeper() -> Any:
    """Made here, so that a worker imports the problem and not this whole module."""

    def simulate(x: Any, rng: np.random.Generator) -> float:
        time.sleep(_MEDIAN_SECONDS * rng.lognormal(0, 0.5))
        return ackley5(x, rng)

    return simulate


def _busy(settings: Settings) -> None:
    heading(f"{_WORKERS} workers, five inputs, uneven runs", "method", "lag", "workers busy")
    for method in (Auto(), XSIS(), XSIS(lag=0)):
        with tempfile.TemporaryDirectory() as folder:
            target = raysis.Exceedance(ackley5.threshold)
            study = raysis.Study(_sleeper(), ackley5.inputs, target, method=method, path=folder)
            runs = study.run(2600, workers=_WORKERS).runs
        row(method.name, method.lag, f"{runs.seconds.sum() / _WORKERS / _span(runs):.1%}")


def _span(runs: Any) -> float:
    """Seconds from the first start to the last finish."""
    return ((runs.started - runs.started.min()).dt.total_seconds() + runs.seconds).max()


def _lag(settings: Settings) -> None:
    """Each study's own variance estimate shows a difference of a few percent; MSE cannot."""
    heading("What the lag costs: variance over the limit", "case", "lag 0", "lag 1", "lag 3")
    for name in ("linear:poe", "cannamela_plus:poe"):
        found = [settings.repeat(_variance, name, lag, share=0.1) for lag in (0, 1, 3)]
        row(name, *map(Figure.mean, found))


def _variance(name: str, lag: int, seed: int) -> float:
    case = CASES[name]
    result = case.study(Auto(lag=lag), seed).run(case.problem.budget, executor="inline")
    poe = result.estimate.value
    return poe * (1 - poe) / result.diagnostics.crude_runs / case.unit


def _throughput(settings: Settings) -> None:
    def short(x: Any = None, rng: Any = None) -> float:
        time.sleep(_SHORT_SECONDS)
        return time.time()

    @ray.remote(num_cpus=0.1)
    class Bare:
        def run(self) -> float:
            return short()

    heading("Runs a second", "runs", "raysis", "bare actor pool", "ratio")
    with connected(None):
        actors = [Bare.remote() for _ in range(_SHORT_WORKERS)]
        ray.get([actor.run.remote() for actor in actors])
        ends = list(ActorPool(actors).map_unordered(lambda a, _: a.run.remote(), range(1500)))
        bare = len(ends) / (np.ptp(ends) + _SHORT_SECONDS)
        del actors
        ours = _rate(lambda x, rng: short() * 0 + x["x"], 1500, Auto())
        row("50 ms", f"{ours:.1f}", f"{bare:.1f}", f"{ours / bare:.2f}")
        row(
            "microseconds, in chunks",
            f"{_rate(lambda x, rng: x['x'], 100_000, Auto()):,.0f}",
            "",
            "",
        )
        many = raysis.Vectorised(lambda x, rngs: x["x"], batch=4096)
        row("vectorised", f"{_rate(many, 100_000, Auto()):,.0f}", "", "")
        single = _rate(raysis.Vectorised(lambda x, rngs: x["x"], batch=1), 6000, CrudeMC())
        row("one to a call, as slow runs are", f"{single:,.0f}", "", "")
    print(f"\nAt that rate one coordinator feeds {60 * single:,.0f} workers of one-minute runs.")


def _rate(simulator: Any, budget: int, method: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        study = raysis.Study(
            simulator, linear.inputs, raysis.Quantile(0.01), method=method, path=folder
        )
        return budget / _span(study.run(budget, workers=_SHORT_WORKERS, resources=_SHARED).runs)


def _million(settings: Settings) -> None:
    heading("A study of 1,000,000 runs, inline", "figure", "value")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn")) as fresh,
    ):
        row("peak memory of the process", f"{fresh.submit(_run_million, folder).result():.0f} MB")
        size = sum(path.stat().st_size for path in Path(folder).rglob("*.*"))
        row("the folder", f"{size / 1e6:.0f} MB")
        start = time.perf_counter()
        assert raysis.Study.open(folder).result.estimate.value
        row("reopening, to an estimate", f"{time.perf_counter() - start:.1f} s")
    early, late = _estimator_seconds()
    row("estimator per round of 1,000: first tenth", f"{1e3 * early:.1f} ms")
    row("and last tenth", f"{1e3 * late:.1f} ms")


def _run_million(folder: str) -> float:
    study = raysis.Study(linear, linear.inputs, raysis.Quantile(linear.poe), seed=0, path=folder)
    assert study.run(10**6, executor="inline").estimate.value
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def _estimator_seconds() -> tuple[float, float]:
    target, rng = raysis.Quantile(1e-3), np.random.default_rng(0)
    study = raysis.Study(linear, linear.inputs, target, method=CrudeMC(round_size=1000), seed=0)
    first = study.run(1000, executor="inline")._analysis.ledger.rounds[0]
    template = replace(
        first, plan=replace(first.plan, design=replace(first.plan.design, notes=Notes()))
    )
    estimator, seconds = Estimator(target, "bound"), []
    for _ in range(1000):
        whole = replace(template, outputs={"y": rng.standard_normal(1000)})
        start = time.process_time()
        estimator.update([whole])
        seconds.append(time.process_time() - start)
    return np.mean(seconds[:100]), np.mean(seconds[-100:])
