"""Outputs told from outside. Every row is checked before any of them counts."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np

from raysis._core.errors import SetupError
from raysis._core.rounds import Outcome, Round
from raysis._engine.runner import DEFAULT_OUTPUT
from raysis._store.ledger import Changes, Ledger
from raysis._study.asking import OWN_COLUMNS, column_names
from raysis._tables.table import Table, folded

_NOT_OUTPUTS = (*OWN_COLUMNS, "status", "weight", "round", "attempts", "started", "seconds")
_SAME_OUTPUT = 1e-9  # a spreadsheet keeps 15 digits
_SAME_RUN = 0.02  # but it may save only those that it shows


def told_changes(
    table: Table, ledger: Ledger, inputs: list[str], noise: list[str], output: str | None
) -> Changes:
    """Rows with neither an output nor a cause are still to come; known ones change nothing."""
    labels, column = column_names([*inputs, *noise], output)
    rounds = [*ledger.rounds, *ledger.open_rounds()]
    starts = [whole.plan.first_id for whole in rounds]
    known = list(dict.fromkeys(name for whole in rounds for name in whole.outputs))
    outputs = _outputs(table, labels, column, output, known)
    echoed = {name: table.numbers(labels[name]) for name in inputs if labels[name] in table}
    fresh: dict[int, tuple[int, Outcome]] = {}
    for row, outcome in _outcomes(table, outputs, ledger.planned):
        index = int(np.searchsorted(starts, outcome.id, "right")) - 1
        whole, at = rounds[index], outcome.id - starts[index]
        where = f"{table.source}: line {table.lines[row]}: run {outcome.id}"
        for name, values in echoed.items():
            planned = whole.plan.x[name]
            slack = _SAME_RUN * (abs(planned[at]) + planned.std())
            if abs(values[row] - planned[at]) > slack:
                raise SetupError(
                    f"{where} was asked at {name} = {planned[at]:.6g}, not {values[row]:.6g}; "
                    "is this another study's file? Nothing was recorded"
                )
        before = fresh[outcome.id][1] if outcome.id in fresh else _recorded(whole, at)
        if before is None or (before.cause and not outcome.cause):
            fresh[outcome.id] = index, outcome
        elif conflict := _conflict(before, outcome):
            raise SetupError(f"{where} {conflict}. Nothing was recorded")
    changes, mended = Changes(), {}
    for index, outcome in fresh.values():
        if index in ledger.open_plans:
            changes.outcomes.setdefault(index, []).append(outcome)
        else:
            mended[index] = rounds[index] = rounds[index].with_outcome(outcome)
            changes.retried.append(outcome)
    changes.rounds = list(mended.values())
    return changes


def _outputs(
    table: Table, labels: dict[str, str], column: str, output: str | None, known: list[str]
) -> dict[str, list[float]]:
    """The target's output first. A name is spelt as it was the first time."""
    taken = {folded(name) for name in (*_NOT_OUTPUTS, *labels.values(), column)}
    others = [name for name in table.numeric_names() if folded(name) not in taken]
    if output is not None:
        spelt = {folded(name): name for name in known}
        columns = {output: column} | {spelt.get(folded(name), name): name for name in others}
        return {name: table.numbers(label).tolist() for name, label in columns.items()}
    if column not in table and len(others) > 1:
        raise SetupError(
            f"{table.source}: any of {', '.join(others)} could be the output; call it {column!r}"
        )
    label = others[0] if column not in table and others else column
    return {next(iter(known), DEFAULT_OUTPUT): table.numbers(label).tolist()}


def _outcomes(
    table: Table, outputs: dict[str, list[float]], planned: int
) -> Iterator[tuple[int, Outcome]]:
    causes = table.text("cause") if "cause" in table else [""] * len(table)
    target, now = next(iter(outputs.values())), time.time()
    for row, (run_id, cause) in enumerate(zip(table.numbers("id").tolist(), causes, strict=True)):
        cause, where = cause.strip(), f"{table.source}: line {table.lines[row]}"
        if math.isnan(target[row]) and not cause:
            continue
        if not (run_id.is_integer() and 0 <= run_id < planned):
            raise SetupError(
                f"{where}: no run with the id {table.text('id')[row]!r:.30} has been asked for. "
                "Nothing was recorded"
            )
        if cause and math.isfinite(target[row]):
            raise SetupError(f"{where} has both an output and a cause of failure; keep one")
        if math.isinf(target[row]):
            cause = cause or f"the output was {target[row]}"
        values = {} if cause else {name: each[row] for name, each in outputs.items()}
        finite = {
            name: value if math.isfinite(value) else math.nan for name, value in values.items()
        }
        yield row, Outcome(int(run_id), finite, now, 0.0, cause)


def _recorded(whole: Round, at: int) -> Outcome | None:
    if not whole.attempts[at]:
        return None
    run_id, outputs = whole.plan.first_id + at, {k: v[at] for k, v in whole.outputs.items()}
    return Outcome(run_id, outputs, 0.0, 0.0, whole.causes.get(run_id, ""))


def _conflict(before: Outcome, now: Outcome) -> str | None:
    if now.cause and not before.cause:
        return "already has an output, so it cannot have failed"
    for name, value in now.outputs.items():
        was = before.outputs.get(name, math.nan)
        if abs(value - was) > _SAME_OUTPUT * abs(was):
            return f"already has {name} = {was:.12g}, not {value:.12g}"
    return None
