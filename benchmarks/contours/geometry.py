"""Contours: exactness and cost beside virocon, cost by POE, and the coverage of their bands."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, signal, special, stats

from benchmarks.measure import Figure, Settings, heading, row
from raysis import contours

POE = 1.37e-5
ANGLES = np.radians(np.arange(0, 360, 5))
HS = stats.weibull_min(1.285, loc=0.701, scale=2.259)


def log_mean(hs: Any) -> Any:
    return 1.069 + 0.898 * hs**0.243


def log_sd(hs: Any) -> Any:
    return 0.025 + 0.263 * np.exp(-0.148 * hs)


WEST_OF_SHETLAND = {
    "hs": HS,
    "tz": lambda hs: stats.lognorm(log_sd(hs), scale=np.exp(log_mean(hs))),
}


def run(settings: Settings) -> None:
    parts = {"virocon": _beside_virocon, "poe": _cost_by_poe, "bands": _bands}
    for name in settings.chosen(parts):
        parts[name](settings)


@cache
def exact_support() -> Any:
    """C(θ) for T·cos θ + H·sin θ, by quadrature over H of the lognormal's tail."""
    u = np.linspace(-8, 8, 16001)
    hs, weight = HS.isf(special.ndtr(-u)), stats.norm.pdf(u) * (u[1] - u[0])
    mean, sd = log_mean(hs), log_sd(hs)

    def level(cos: float, sin: float) -> float:
        if abs(cos) < 1e-9:
            return float(HS.isf(POE) if sin > 0 else -HS.ppf(POE))

        def excess(c: float) -> float:
            z = (np.log(np.maximum((c - hs * sin) / cos, 1e-300)) - mean) / sd
            return float(weight @ special.ndtr(-np.sign(cos) * z) - POE)

        return optimize.brentq(excess, -50, 50, xtol=1e-7)

    return np.array([level(np.cos(angle), np.sin(angle)) for angle in ANGLES])


def polygon_error(hs: Any, tz: Any) -> Any:
    """How far a polygon reaches in each direction, less how far it should."""
    reach = np.outer(np.cos(ANGLES), tz) + np.outer(np.sin(ANGLES), hs)
    return reach.max(axis=1) - exact_support()


def _ours(seed: int, poe: float = POE) -> Any:
    return contours.direct_sampling(WEST_OF_SHETLAND, poe=poe, seed=seed).vertices.to_numpy()


def _virocon(seed: int) -> Any:
    """Its defaults: 100 / POE samples and 5° steps."""
    import virocon

    tz = {
        "distribution": virocon.LogNormalDistribution(),
        "conditional_on": 0,
        "parameters": {
            "mu": virocon.DependenceFunction(lambda x: log_mean(x)),
            "sigma": virocon.DependenceFunction(lambda x: log_sd(x)),
        },
    }
    hs = {"distribution": virocon.WeibullDistribution(alpha=2.259, beta=1.285, gamma=0.701)}
    np.random.seed(seed % 2**32)  # it takes no seed of its own
    return virocon.DirectSamplingContour(virocon.GlobalHierarchicalModel([hs, tz]), POE).coordinates


def _timed(draw: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.process_time()
    polygon = draw(*arguments)
    return time.process_time() - start, polygon


def _beside_virocon(settings: Settings) -> None:
    heading("West of Shetland, 25 years", "tool", "repeats", "CPU s", "polygon rms", "worst")
    tools = {"raysis": (_ours, 8)}
    if find_spec("virocon"):
        import virocon  # noqa: F401  (so that its import is not timed)

        tools["virocon"] = _virocon, 1
    _ours(0)
    results: dict[str, list[Any]] = {name: [] for name in tools}
    for _ in range(max(settings.repeats // 50, 2)):  # by turns, so both meet the same load
        for name, (draw, count) in tools.items():
            for _ in range(count):
                results[name].append(_timed(draw, settings.seed + len(results[name])))
    figures = []
    for name, timed in results.items():
        errors = np.array([polygon_error(*polygon.T) for _, polygon in timed])
        seconds, rms = np.median([each for each, _ in timed]), np.sqrt(np.mean(errors**2))
        row(name, len(timed), f"{seconds:.2f}", f"{rms:.4f}", f"{np.abs(errors).max():.4f}")
        figures.append(np.array([seconds, rms]))
    if len(figures) == 1:
        print("\nvirocon is skipped: it is not installed (the benchmarks extra has it)")
        return
    faster, closer = figures[1] / figures[0]
    verdict = "met" if faster >= 50 and closer >= 10 else "MISSED"
    print(f"\n{faster:.0f} times faster, {closer:.0f} times more exact (goal 50, 10): {verdict}")


def _cost_by_poe(settings: Settings) -> None:
    heading("Cost of direct sampling by POE", "POE", "CPU s", "over POE 1e-4", "peak MB")
    poes = 1e-4, 1e-8, 1e-12
    _ours(0)
    seeds = range(settings.seed, settings.seed + 10)
    seconds = np.array([[_timed(_ours, seed, poe)[0] for poe in poes] for seed in seeds])
    for poe, column in zip(poes, seconds.T, strict=True):
        tracemalloc.start()
        _ours(settings.seed, poe)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        ratio = Figure.mean(column / seconds[:, 0])
        row(f"{poe:g}", f"{np.median(column):.2f}", ratio, f"{peak / 1e6:.1f}")


def _bands(settings: Settings) -> None:
    heading("Coverage of 95% bands", "band", "repeats", "covered")
    for name, trial, share in (
        ("sampling: C(θ), West of Shetland", _sampling_covers, 0.2),
        ("fitting: 20-year Hs, Gaussian dependence", _fitting_covers, 0.5),
        ("fitting: 20-year Hs, lasting storms", _fitting_covers, 0.5),
    ):
        covered = settings.repeat(trial, name, share=share)
        row(name, len(covered), Figure.mean(covered))


def _sampling_covers(_: str, seed: int) -> float:
    support = contours.direct_sampling(WEST_OF_SHETLAND, poe=POE, seed=seed, angles=72).support
    ours = support.iloc[(18 - np.arange(72)) % 72]  # its angles start from the H axis
    return float(np.mean((ours["low"] <= exact_support()) & (exact_support() <= ours["high"])))


def _fitting_covers(name: str, seed: int) -> float:
    """Ten years of three-hour states, and a band of 39 resamples."""
    rng, count = np.random.default_rng(seed), 29_220
    u = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.standard_normal((2, count + 200)))
    u = u[:, 200:]
    above = special.ndtr(-u[0]) if "Gaussian" in name else _storms(count, rng)
    truth = stats.exponweib(2.0, 1.1, scale=1.3)
    hs = truth.isf(above)
    model = contours.fit(pd.DataFrame({"hs": hs, "tz": np.exp(log_mean(hs) + log_sd(hs) * u[1])}))
    poe = 1 / 58_440
    band = model.contour(poe=poe, method="iform", resamples=39, seed=seed).band
    return float(band.inner["hs"].max() <= truth.isf(poe) <= band.outer["hs"].max())


def _storms(count: int, rng: np.random.Generator, decay: float = 0.7) -> Any:
    """P(X > x) along a max-autoregressive series, whose storms last as long at any height."""
    drift = np.log(decay) * np.arange(count + 200)
    shocks = np.log1p(-decay) + rng.gumbel(size=len(drift))
    return -np.expm1(-np.exp(-(drift + np.maximum.accumulate(shocks - drift))))[200:]
