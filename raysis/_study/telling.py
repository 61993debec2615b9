"""Outputs told from outside. Every row is checked before any of them counts."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NoReturn

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.description import Json, described
from raysis._core.errors import RaysisWarning, SetupError
from raysis._core.rounds import Outcome, Round
from raysis._core.targets import stored_targets
from raysis._engine.runner import DEFAULT_OUTPUT
from raysis._inputs.gap_codes import Declared, isolated_codes
from raysis._store.ledger import Changes
from raysis._study.asking import OWN_COLUMNS, column_names
from raysis._study.echoes import Echoes
from raysis._study.record import Saved
from raysis._study.verdicts import Ending, Verdicts, is_no_cause
from raysis._tables.table import Table, folded
from raysis._tables.units import same_unit

_NOT_OUTPUTS = (*OWN_COLUMNS, "weight", "round", "attempts", "started", "seconds")
_SAME_OUTPUT = 1e-9  # a spreadsheet keeps 15 digits
_ALIKE_RUNS, _ALIKE_WITHIN, _ODD_BEYOND = 8, 30, 100


class Telling:
    """Rows with neither an output nor a failure are still to come; known ones change nothing."""

    def __init__(self, table: Table, saved: Saved, *, amend: bool, real: Any = None) -> None:
        self._real = Declared.checked(real=real).real
        self._table, self._saved, self._amend = table, saved, amend
        ledger, definition = saved.ledger, saved.manifest["definition"]
        self._rounds = [*ledger.rounds, *ledger.open_rounds()]
        self._starts = [whole.plan.first_id for whole in self._rounds]
        inputs, outputs = list(definition["inputs"]), stored_targets(saved.manifest).outputs
        labels, columns = column_names([*inputs, *definition.get("noise", ())], outputs)
        self._asked = len(outputs)
        self._echoes = Echoes(table, labels, saved)
        self._columns, self._verdicts = self._sorted_columns(
            [*labels.values(), *self._echoes.headers], columns, outputs
        )

    def changes(self) -> tuple[Changes, Json]:
        """With what the manifest must say first."""
        told: dict[int, tuple[str, Outcome]] = {}
        for where, outcome in self._outcomes():
            before = told[outcome.id][1] if outcome.id in told else None
            if before is None or (before.cause and not outcome.cause):
                told[outcome.id] = where, outcome
            elif conflict := _conflict(before, outcome):
                self._refuse(f"{where} {conflict}")
        fresh, amendments = [], []
        for where, outcome in told.values():
            before = self._recorded(outcome.id)
            if before is None or (before.cause and not outcome.cause):
                fresh.append(outcome)
            elif conflict := _conflict(before, outcome):
                fresh.append(self._amended(f"{where} {conflict}", before, outcome))
                amendments.append(_amendment(before, fresh[-1]))
        history = {
            "units": self._units([outcome for _, outcome in told.values()]),
            "amendments": [*self._saved.manifest["amendments"], *amendments],
        }
        for name in list(self._columns)[: self._asked]:
            self._refuse_codes(name, fresh, {run_id: where for run_id, (where, _) in told.items()})
            self._warn_of_odd_size(name, fresh)
        return self._as_changes(fresh), history

    def _sorted_columns(
        self, inputs: list[str], wanted: list[str], outputs: list[str | None]
    ) -> tuple[dict[str, str], Verdicts]:
        """Each output's column, the targets' first. A name is spelt as it was the first time."""
        table, taken, column = self._table, [*_NOT_OUTPUTS, *inputs, *wanted], wanted[0]
        known = list(dict.fromkeys(name for whole in self._rounds for name in whole.outputs))
        unread = {folded(name) for name in taken}
        unread |= set(map(folded, Verdicts(table, taken, [False] * len(table)).columns))
        others = [name for name in table.numeric_names() if folded(name) not in unread]
        if outputs != [None]:
            spelt = {folded(name): name for name in known}
            columns = dict(zip(map(str, outputs), wanted, strict=True))
            columns |= {spelt.get(folded(name), name): name for name in others}
        elif column not in table and len(others) > 1:
            self._refuse(f"any of {', '.join(others)} could be the output; call it {column!r}")
        else:
            column = others[0] if column not in table and others else column
            columns = {next(iter(known), DEFAULT_OUTPUT): column}
        asked = [table.numbers(label) for label in list(columns.values())[: len(outputs)]]
        whole = [not any(map(math.isnan, row)) for row in zip(*asked, strict=True)]
        return columns, Verdicts(table, [*taken, column], whole)

    def _outcomes(self) -> Iterator[tuple[str, Outcome]]:
        table, now, passed_over = self._table, time.time(), []
        outputs = {name: table.numbers(label).tolist() for name, label in self._columns.items()}
        causes = table.text("cause") if "cause" in table else [""] * len(table)
        asked = list(outputs)[: self._asked]
        for row, run_id in enumerate(table.numbers("id").tolist()):
            where, verdict = f"line {table.lines[row]}", self._verdicts.by_row[row]
            cause = "" if is_no_cause(causes[row].strip()) else causes[row].strip()
            if verdict.ending == Ending.UNFINISHED:
                passed_over.append(f"{where} has {verdict.cause}")
                continue
            gaps = [name for name in asked if math.isnan(outputs[name][row])]
            if gaps == asked and not (cause or verdict.cause):
                continue
            if not (run_id.is_integer() and 0 <= run_id < self._saved.ledger.planned):
                shown = table.text("id")[row]
                self._refuse(f"{where}: no run with the id {shown!r:.30} has been asked for")
            if cause and not verdict.cause and all(math.isfinite(outputs[k][row]) for k in asked):
                self._refuse(f"{where} has both an output and a cause of failure; keep one")
            if gaps and not (cause or verdict.cause):
                self._refuse(f"{where} has no {gaps[0]}; give it, or a cause for its lack")
            where, cause = f"{where}: run {int(run_id)}", cause or verdict.cause
            if mismatch := self._echoes.mismatch(row, int(run_id)):
                self._refuse(f"{where} {mismatch}")
            partly = gaps and gaps != asked and not verdict.cause
            values = (
                {} if cause and not partly else {name: each[row] for name, each in outputs.items()}
            )
            yield where, Outcome(int(run_id), values, now, 0.0, cause)
        if passed_over:
            _warn(f"{len(passed_over)} of the runs are still to be made: {passed_over[0]}")

    def _amended(self, conflict: str, before: Outcome, now: Outcome) -> Outcome:
        """Outputs that the table leaves out are kept."""
        if not self._amend:
            self._refuse(f"{conflict}; to correct that, tell it with amend=True or --amend")
        later = self._saved.ledger.plans[self._index(now.id) + 1 :]
        if later and later[0].design.descent:
            self._refuse(f"{conflict}, and chains have since moved by it; start a new study")
        given = {name: value for name, value in now.outputs.items() if not math.isnan(value)}
        return now if now.cause else now._replace(outputs=before.outputs | given)

    def _units(self, told: list[Outcome]) -> dict[str, str]:
        """Each output's, as first told. Another is taken only if it amends every value."""
        units = dict(self._saved.manifest["units"])
        for name, label in self._columns.items():
            ids = {each.id for each in told if not math.isnan(each.outputs.get(name, math.nan))}
            unit = self._table.unit(label) or (label if folded(label) != folded(name) else "")
            if not (ids and unit) or label == f"{name}_output":
                continue
            if not same_unit(units.setdefault(name, unit), unit):
                if not (self._amend and ids.issuperset(np.flatnonzero(~np.isnan(self._all(name))))):
                    self._refuse(
                        f"{name} was told as {units[name]!r}, and is now {unit!r}; "
                        "convert it, since units never are"
                    )
                units[name] = unit
        return units

    def _refuse_codes(self, name: str, fresh: list[Outcome], where: dict[int, str]) -> None:
        """A run that gave no output has failed, and the interval must allow for that."""
        before = np.delete(self._all(name), [each.id for each in fresh])
        values = np.array([each.outputs.get(name, math.nan) for each in fresh])
        coded = isolated_codes(np.append(values, before), self._real)[: len(fresh)]
        if (rows := np.flatnonzero(coded & ~np.isin(values, before))).size:
            codes = ", ".join(f"{each:.10g}" for each in np.unique(values[rows])[:5])
            places = "; ".join(where[fresh[row].id] for row in rows[:5])
            self._refuse(
                f"{name} = {codes} looks like a code for a gap ({places}"
                f"{f'; and {len(rows) - 5:,} more' * (len(rows) > 5)}). Empty the cell, and give "
                f"a failed run its reason in a column 'cause'. If the output is real, tell it "
                f"with real=[{codes}] or --real"
            )

    def _warn_of_odd_size(self, name: str, fresh: list[Outcome]) -> None:
        """With no unit in the header, only its size shows another unit, or a slip."""
        sizes = np.abs(np.delete(self._all(name), [each.id for each in fresh]))
        sizes = sizes[np.isfinite(sizes)]
        if len(sizes) < _ALIKE_RUNS or not sizes.max() < _ALIKE_WITHIN * sizes.min():
            return
        for outcome in fresh:
            size = abs(outcome.outputs.get(name, math.nan))
            if size < sizes.min() / _ODD_BEYOND or _ODD_BEYOND * sizes.max() < size < math.inf:
                _warn(
                    f"run {outcome.id} has {name} = {outcome.outputs[name]:.6g}, where earlier "
                    f"sizes span {sizes.min():.6g} to {sizes.max():.6g}. If that is a placeholder, "
                    "a slip or another unit, amend it"
                )
                return

    def _as_changes(self, fresh: list[Outcome]) -> Changes:
        changes = Changes()
        rounds: dict[int, Round] = {}
        for outcome in fresh:
            if (index := self._index(outcome.id)) in self._saved.ledger.open_plans:
                changes.outcomes.setdefault(index, []).append(outcome)
            else:
                rounds[index] = rounds.get(index, self._rounds[index]).with_outcome(outcome)
                changes.retried.append(outcome)
        changes.rounds = list(rounds.values())
        return changes

    def _index(self, run_id: int) -> int:
        return int(np.searchsorted(self._starts, run_id, "right")) - 1

    def _all(self, name: str) -> Floats:
        return np.concatenate([whole.values(name) for whole in self._rounds])

    def _recorded(self, run_id: int) -> Outcome | None:
        whole = self._rounds[self._index(run_id)]
        if not whole.attempts[at := run_id - whole.plan.first_id]:
            return None
        outputs = {name: float(values[at]) for name, values in whole.outputs.items()}
        return Outcome(run_id, outputs, 0.0, 0.0, whole.causes.get(run_id, ""))

    def _refuse(self, reason: str) -> NoReturn:
        stop = "" if reason.endswith("?") else "."
        raise SetupError(f"{self._table.source}: {reason}{stop} Nothing was recorded")


def _conflict(before: Outcome, now: Outcome) -> str | None:
    if now.cause and not before.cause:
        return "already has an output, so it cannot have failed"
    for name, value in now.outputs.items():
        was = before.outputs.get(name, math.nan)
        if abs(value - was) > _SAME_OUTPUT * min(abs(was), abs(value)):
            return f"already has {name} = {was:.12g}, not {value:.12g}"
    return None


def _amendment(before: Outcome, now: Outcome) -> Json:
    when = datetime.now(UTC).isoformat(timespec="seconds")
    was, became = described(before.outputs), now.cause or described(now.outputs)
    return {"id": now.id, "was": was, "now": became, "time": when}


def _warn(text: str) -> None:
    warnings.warn(text, RaysisWarning, stacklevel=5)
