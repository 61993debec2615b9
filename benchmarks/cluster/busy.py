"""Does `lag="auto"` fill the workers, and at what cost? `real` needs an otherwise idle machine."""

from __future__ import annotations

import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import raysis
from benchmarks.cluster.simulated import RunTime, busy_share, simulate
from benchmarks.efficiency.cases import CASES
from benchmarks.measure import Figure, Settings, heading, row
from benchmarks.splitting.problems import POE, PROBLEMS
from raysis.methods import Auto

SLOWER, SLOW_SHARE = 12, 0.05
_SIZES = {"32": (700, 32, 1.0), "200": (2500, 200, 1.0), "1000": (10_000, 1000, 0.4)}
"""Runs, workers, and the share of the repeats."""
_STEERED = "linear:poe", "cannamela_plus:poe", "wiggly", "norm2"
_SPLIT = "flat", "takeover"
_REAL_SECONDS = 0.5


def run(settings: Settings) -> None:
    parts = {"real": _real, "steered": _steered, "split": _split}
    for name in settings.chosen(parts):
        parts[name](settings)


def run_time(
    slow_above: float | None = None, seconds: float = 60.0, *, also_by_chance: bool = False
) -> RunTime:
    """A twentieth of the runs are slow, or those above a level, or both."""

    def of(values: dict[str, float], rng: np.random.Generator) -> float:
        slow = (slow_above is None or also_by_chance) and rng.random() < SLOW_SHARE
        slow = slow or (slow_above is not None and values["y"] > slow_above)
        return seconds * rng.lognormal(0, 0.25) * (SLOWER if slow else 1)

    return of


def _real(settings: Settings) -> None:
    budget, workers, _ = _SIZES["32"]
    heading(f"{workers} real workers, {budget} runs: share busy", "study", "default", 'lag="auto"')
    for title, more in (("steered", {}), ("splitting", {"z": raysis.Noise(400)})):
        shares = []
        for lag in (1, "auto"):
            with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as roll:
                inputs, target = CASES["norm3"].problem.inputs | more, raysis.Quantile(1e-4)
                simulator = _sleeper(Path(roll), workers)
                study = raysis.Study(simulator, inputs, target, method=Auto(lag=lag), path=folder)
                runs = study.run(budget, workers=workers).runs
            started = (runs.started - runs.started.min()).dt.total_seconds().to_numpy()
            shares.append(f"{busy_share(started, runs.seconds.to_numpy(), workers):.1%}")
        row(title, *shares)


def _sleeper(roll: Path, workers: int) -> Any:
    """A stand-in whose first runs wait for every worker, which are slow to start on few cores."""
    seconds, slower, share = _REAL_SECONDS, SLOWER, SLOW_SHARE

    def sleep(x: Any, rng: np.random.Generator) -> float:
        (roll / str(os.getpid())).touch()
        while len(list(roll.iterdir())) < workers:
            time.sleep(0.1)
        time.sleep(seconds * rng.lognormal(0, 0.25) * (slower if rng.random() < share else 1))
        hidden = x["z"].sum() / 20 if "z" in x else rng.normal()
        return sum(each for name, each in x.items() if name != "z") + hidden

    return sleep


def _steered(settings: Settings) -> None:
    scores = "busy", "MSE over the limit", "over the default's", "bias", "coverage"
    heading("Simulated workers, steered studies", "workers", "runs", "lag", "slow runs", *scores)
    for budget, workers, share in _SIZES.values():
        default = None
        for lag, slow in ((1, "a twentieth"), ("auto", "a twentieth"), ("auto", "exceedances")):
            more = lag, slow == "exceedances", budget, workers
            found = [settings.repeat(_steered_trial, name, *more, share=share) for name in _STEERED]
            busy, errors, poe_errors, covered = np.concatenate(found).T
            default = default or Figure.mean(errors**2)
            bias = Figure.mean(poe_errors[np.isfinite(poe_errors)])
            honesty = f"{bias.value / bias.error:+.1f}", f"{covered.mean():.1%}"
            row(
                workers,
                budget,
                lag,
                slow,
                f"{busy.mean():.1%}",
                *_compared(errors, default),
                *honesty,
            )


def _steered_trial(
    name: str, lag: Any, by_output: bool, budget: int, workers: int, seed: int
) -> tuple[float, float, float, bool]:
    """The share busy, the error over its limit, that again for a POE, and whether it is covered."""
    case = CASES[name]
    times = run_time(case.problem.threshold if by_output else None)
    campaign = simulate(case.study(Auto(lag=lag), seed), budget, workers, times)
    (estimate,) = campaign.estimates.values()
    error = (estimate.value - case.truth) / (case.unit * case.problem.budget / budget) ** 0.5
    covered = estimate.low <= case.truth <= estimate.high
    return campaign.busy, error, error if case.kind == "poe" else np.nan, covered


def _split(settings: Settings) -> None:
    scores = "busy", "duration", "MSE of log POE", "over the default's", "mean error"
    columns = "workers", "runs", "setting", "slow runs", *scores, "intervals closed", "coverage"
    heading(f"Simulated workers, splitting to {POE}", *columns)
    for budget, workers, share in _SIZES.values():
        default = longest = None
        for setting, also_high in (
            ({}, False),
            ({"lag": "auto"}, False),
            ({"lag": "auto"}, True),
            ({"lag": "auto", "round_size": workers}, False),
        ):
            more = setting, also_high, budget, workers
            found = [settings.repeat(_split_trial, name, *more, share=share) for name in _SPLIT]
            busy, duration, errors, closed, covered = np.concatenate(found).T
            default, longest = default or Figure.mean(errors**2), longest or duration.mean()
            row(
                workers,
                budget,
                ", ".join(f"{key}={value}" for key, value in setting.items()) or "default",
                "a twentieth" + ", and exceedances" * also_high,
                f"{busy.mean():.1%}",
                f"{duration.mean() / longest:.2f}",
                *_compared(errors, default),
                f"{errors.mean():+.2f} ± {Figure.mean(errors).error:.2f}",
                *(f"{each.mean():.0%}" for each in (closed, covered)),
            )


def _split_trial(
    name: str, setting: dict[str, Any], also_high: bool, budget: int, workers: int, seed: int
) -> tuple[float, float, float, bool, bool]:
    """The error is the log of the POE claimed for the estimated level, over its exact POE."""
    problem = PROBLEMS[name]
    study = problem.study(raysis.Quantile(POE), method=Auto(**setting), seed=seed)
    times = run_time(problem.threshold if also_high else None, also_by_chance=True)
    campaign = simulate(study, budget, workers, times)
    (estimate,) = campaign.estimates.values()
    return (
        campaign.busy,
        max(float(np.max(each.started + each.seconds)) for each in campaign.ledger.rounds),
        np.log(POE / problem.poe(estimate.value)),
        np.isfinite(estimate.high),
        estimate.low <= problem.threshold <= estimate.high,
    )


def _compared(errors: Any, default: Figure) -> tuple[Figure, Figure | str]:
    own = Figure.mean(errors**2)
    ratio = own.value / default.value
    error = ratio * float(np.hypot(own.error / own.value, default.error / default.value))
    return own, "" if own == default else Figure(ratio, error)
