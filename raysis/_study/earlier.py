"""Runs made before the study. They have no weights, so they only train the metamodel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from raysis._core.errors import SetupError, blaming
from raysis._core.rounds import EarlierRuns
from raysis._core.suggest import unknown
from raysis._inputs.gap_codes import Declared
from raysis._inputs.joint import Inputs
from raysis._study.asking import OWN_COLUMNS, column_names
from raysis._study.given import Given, as_table, input_column
from raysis._study.verdicts import Ending, Verdicts, is_no_cause
from raysis._tables.table import Table

_KEYS = ("file", "sheet", "decimal", "encoding", "gaps", "real")
_LARGEST_SCORE = 8.0
_SCORE_AT_BOUND = 4.0  # for a run exactly at the end of an input's range, as binned ones often are


def earlier_runs(
    given: Given | Mapping[str, Any], inputs: Inputs, outputs: Sequence[str | None]
) -> EarlierRuns:
    """Rows with a gap, and runs that failed, are left out."""
    labels, columns = column_names(list(inputs.names), outputs)
    names = [*labels.values(), *columns]
    table = _table(given, names)
    options = given if isinstance(given, Mapping) else {}
    declared = Declared.checked(options.get("gaps"), options.get("real"))
    table.refuse_summary_rows(except_in=[labels[name] for name in inputs.form.categories])
    values = np.array([input_column(table, *each, inputs.form) for each in labels.items()])
    values = declared.blanked(values)
    y = declared.blanked(np.array([table.numbers(name) for name in columns]))
    usable = np.asarray(np.isfinite(values).all(axis=0) & ~np.isnan(y).all(axis=0))
    verdicts = Verdicts(table, [*names, *OWN_COLUMNS], usable.tolist()).by_row
    usable &= np.array([each.ending == Ending.GOOD for each in verdicts], dtype=bool)
    if "cause" in table:
        usable &= np.array([is_no_cause(each.strip()) for each in table.text("cause")], dtype=bool)
    rows = np.flatnonzero(usable)
    if not rows.size:
        raise SetupError(f"{table.source} has no row with every input and {columns[0]!r}")
    for name, column in zip(names, [*values, *y], strict=True):
        with blaming(f"{table.source}: column {name!r}"):
            declared.screened(np.where(usable, column, np.nan), table.lines, measured=False)
    x = dict(zip(inputs.names, values[:, rows], strict=True))
    u = np.nan_to_num(inputs.to_normal(x), nan=0.0, posinf=np.inf, neginf=-np.inf)
    reached = inputs.from_normal(u.clip(-_LARGEST_SCORE, _LARGEST_SCORE))
    for name, given in x.items():
        outside = np.abs(reached[name] - given) > 1e-3 * np.ptp(inputs.probes[name])
        if outside.any():
            raise SetupError(
                f"{table.source}: line {table.lines[rows[outside.argmax()]]}: {name} = "
                f"{given[outside.argmax()]:g} is outside that input's distribution; remove the "
                "row, or list a code for a gap in gaps"
            )
    u = np.where(np.isinf(u), np.sign(u) * _SCORE_AT_BOUND, u)
    return EarlierRuns(u, y[:, rows].T if len(y) > 1 else y[0, rows])


def _table(given: Given | Mapping[str, Any], needed: list[str]) -> Table:
    if not isinstance(given, Mapping) or "file" not in given:
        return as_table(given, needed)  # type: ignore[arg-type]
    for key in given:
        if key not in _KEYS:
            raise SetupError(f"earlier_runs: {unknown('key', key, _KEYS)}")
    return as_table(given["file"], needed, **{key: given.get(key) for key in _KEYS[1:4]})
