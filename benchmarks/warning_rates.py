"""How often ordinary studies draw each warning: `Auto` on the efficiency suite's cases."""

from __future__ import annotations

from benchmarks.efficiency.cases import CASES
from benchmarks.measure import Settings, heading, row

_SHARE = 0.1  # of the repeats
_NAMES = (
    *("beyond_reach", "no_exceedances", "all_exceedances", "few_exceedances", "dominant_run"),
    *("heavy_weights", "output_gap", "off_target", "failed_runs", "ties_at_threshold"),
    *("precision_not_reached", "simulator_edited", "bad_workers"),
)


def run(settings: Settings) -> None:
    drawn = {name: settings.repeat(_trial, name, share=_SHARE) for name in settings.chosen(CASES)}
    studies = sum(map(len, drawn.values()))
    heading(f"Warnings in {studies} studies", "warning", "studies", "cases")
    for column, warning in enumerate(_NAMES):
        counts = {name: int(found[:, column].sum()) for name, found in drawn.items()}
        cases = ", ".join(f"{name} {count}" for name, count in counts.items() if count)
        row(f"`{warning}`", f"{sum(counts.values()) / studies:.1%}", cases)


def _trial(name: str, seed: int) -> list[bool]:
    case = CASES[name]
    found = case.study(None, seed).run(case.problem.budget, executor="inline").warnings
    if unlisted := found.keys() - set(_NAMES):
        raise ValueError(f"{unlisted} would not be counted")
    return [warning in found for warning in _NAMES]
