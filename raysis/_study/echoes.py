"""The seeds and inputs that come back with told runs, which must be those that went out."""

from __future__ import annotations

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.form import Form
from raysis._core.rounds import Plan
from raysis._study.asking import short_seeds
from raysis._study.given import input_column
from raysis._tables.table import Table

_SAME_INPUT = 0.02  # of its size and spread
_OWN_SEEDS_BELOW = 2**32  # a smaller number under `seed` may be one that the user drew from ours
_FEWEST_SEED_DIGITS = 3


class Echoes:
    """A spreadsheet may save only the digits that it shows."""

    def __init__(self, table: Table, labels: dict[str, str], form: Form, plans: list[Plan]) -> None:
        self._inputs, self._form = {}, form
        for name, label in labels.items():
            if label in table:
                planned = np.concatenate([plan.x[name] for plan in plans])
                told = input_column(table, name, label, form)
                spread = np.concatenate([np.full(len(plan), plan.x[name].std()) for plan in plans])
                slack = np.maximum(_SAME_INPUT * (np.abs(planned) + spread), _rounding(told))
                self._inputs[name] = planned, told, slack * (name not in form.categories)
        seeds = np.concatenate([plan.seed for plan in plans])
        self._planned_seeds = np.array([seeds, short_seeds(seeds)], dtype=float)
        self._seeds = {
            name: table.numbers(name) for name in ("seed", "short_seed") if name in table
        }

    def mismatch(self, row: int, run_id: int) -> str | None:
        for name, told in self._seeds.items():
            if text := self._about_seed(name, float(told[row]), run_id):
                return text
        for name, (planned, told, slack) in self._inputs.items():
            if abs(told[row] - planned[run_id]) > slack[run_id]:
                asked, given = (self._form.written(name, x) for x in (planned[run_id], told[row]))
                return (
                    f"was asked at {name} = {asked}, not {given}; "
                    "are the ids shifted, or is this another study's file?"
                )
        return None

    def _about_seed(self, name: str, told: float, run_id: int) -> str | None:
        if not np.isfinite(told) or told in self._planned_seeds[:, run_id]:
            return None
        digits = f"{told:.0f}"
        zeros = len(digits) - max(len(digits.rstrip("0")), _FEWEST_SEED_DIGITS)
        near = (np.abs(self._planned_seeds - told) < 10.0 ** max(zeros, 0)).any(axis=0)
        if near[run_id]:
            return None
        if near.any():
            other = min(np.flatnonzero(near), key=lambda each: abs(each - run_id))
            return (
                f"has the {name} of run {other}; are the ids shifted, as a job array's often are?"
            )
        if name == "seed" and told < _OWN_SEEDS_BELOW:
            return None
        return f"was not asked with the {name} {digits}; is this another study's file?"


def _rounding(told: Floats) -> float:
    """Half a unit in the last decimal place that any of these numbers uses."""
    told = told[np.isfinite(told)]
    for places in range(16):
        if np.array_equal(told.round(places), told):
            return 0.5001 * 10.0**-places
    return 0.0
