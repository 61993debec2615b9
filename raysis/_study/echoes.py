"""The seeds and inputs that come back with told runs, which must be those that went out."""

from __future__ import annotations

import re

import numpy as np

from raysis._core.arrays import Bools, Floats
from raysis._core.form import Form
from raysis._inputs.noise_files import owner_of
from raysis._study.asking import short_seeds
from raysis._study.given import input_column
from raysis._study.record import Saved
from raysis._tables.table import Table

_SAME_INPUT = 0.02  # of its size and spread
_MOST_OF_SPREAD = 0.1  # or an input far from zero would pass in any order
_IDENTICAL = 1e-12
_OWN_SEEDS_BELOW = 2**32  # a smaller number under `seed` may be one that the user drew from ours
_FEWEST_SEED_DIGITS = 3
_SHIFTED = "are the ids shifted, or is this another study's file?"


class Echoes:
    """A spreadsheet may save only the digits that it shows. `labels` are the inputs' columns."""

    def __init__(self, table: Table, labels: dict[str, str], saved: Saved) -> None:
        definition, plans = saved.manifest["definition"], saved.ledger.plans
        self._inputs, self._form = {}, Form.stored(definition)
        self._study_id = saved.manifest.get("id")
        self.headers: list[str] = []
        """Of the columns that hold inputs, as the table spells them."""
        components = set(self._form.columns(self._form.vectors))
        for name in definition["inputs"]:
            if header := _header(table, labels[name], is_component=name in components):
                planned = np.concatenate([plan.x[name] for plan in plans])
                told = input_column(table, name, header, self._form)
                spread = np.concatenate([np.full(len(plan), plan.x[name].std()) for plan in plans])
                slack = _slack(planned, spread, told) * (name not in self._form.categories)
                self._inputs[name] = planned, told, slack, _of_one_run(planned, told)
                self.headers.append(header)
        noise = (name for name in definition.get("noise", ()) if labels[name] in table)
        self._noise = {name: table.text(labels[name]) for name in noise}
        seeds = np.concatenate([plan.seed for plan in plans])
        self._planned_seeds = np.array([seeds, short_seeds(seeds)], dtype=float)
        self._seeds = {
            name: table.numbers(name) for name in ("seed", "short_seed") if name in table
        }

    def mismatch(self, row: int, run_id: int) -> str | None:
        for name, told in self._seeds.items():
            if text := self._about_seed(name, float(told[row]), run_id):
                return text
        for name, (planned, told, slack, exact) in self._inputs.items():
            allowed = _IDENTICAL * abs(told[row]) if exact[row] else slack[run_id]
            if abs(told[row] - planned[run_id]) > allowed:
                asked, given = (self._form.written(name, x) for x in (planned[run_id], told[row]))
                return f"was asked at {name} = {asked}, not {given}; {_SHIFTED}"
        for name, files in self._noise.items():
            study, owner = owner_of(files[row]) or (self._study_id, run_id)
            if study != self._study_id:
                return f"has a file of another study in {name}; is this another study's table?"
            if owner != run_id:
                return f"has the file of run {owner} in {name}; are the ids shifted?"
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


def _header(table: Table, label: str, *, is_component: bool) -> str | None:
    """A component's index is no unit, and other programs write z[0] as z_0 or z.0."""
    if not is_component or label in table.names:
        return label if label in table else None
    name, _, index = label.removesuffix("]").rpartition("[")
    spelt = re.compile(rf"{re.escape(name)}[\W_]+{index}[\W_]*( [(\[].*)?", re.IGNORECASE)
    return next(filter(spelt.fullmatch, table.names), None)


def _slack(planned: Floats, spread: Floats, told: Floats) -> Floats:
    rounding = _rounding(told)
    loose = np.maximum(_SAME_INPUT * (np.abs(planned) + spread), rounding)
    # Digits may have been cut off and not rounded, or have passed through single precision.
    shown = np.maximum(
        1.99 * np.maximum(rounding, _last_digit(told, planned)), 1e-6 * np.abs(planned)
    )
    return np.minimum(loose, np.maximum(_MOST_OF_SPREAD * planned.std() or np.inf, shown))


def _of_one_run(planned: Floats, told: Floats) -> Bools:
    """Whether each is a planned value to so many digits that it cannot be a rounded neighbour."""
    known = np.append(np.sort(planned), np.inf)
    at = np.searchsorted(known, told - _IDENTICAL * np.abs(told)).clip(0, len(planned))
    found = np.abs(known[at] - np.nan_to_num(told)) <= _IDENTICAL * np.abs(told)
    return found & np.array([float(f"{each:.9g}") != each for each in told], dtype=bool)


def _last_digit(told: Floats, planned: Floats) -> Floats:
    """Half a unit in the last significant digit that any told number uses, at the planned sizes."""
    sample = told[np.isfinite(told)][:200]
    shown = (n for n in range(1, 8) if all(float(f"{each:.{n}g}") == each for each in sample))
    return 5 * 10 ** (np.floor(np.log10(np.abs(planned) + 1e-300)) - next(shown, 17))


def _rounding(told: Floats) -> float:
    """Half a unit in the last decimal place that any of these numbers uses."""
    told = told[np.isfinite(told)]
    for places in range(16):
        if np.array_equal(told.round(places), told):
            return 0.5001 * 10.0**-places
    return 0.0
