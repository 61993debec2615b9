"""Runs made before the study. They have no weights, so they only train the metamodel."""

import numpy as np

from raysis._core.errors import SetupError
from raysis._core.rounds import EarlierRuns
from raysis._inputs.joint import Inputs
from raysis._study.asking import column_names
from raysis._tables.table import Table

_LARGEST_SCORE = 8.0
_SCORE_AT_BOUND = 4.0  # for a run exactly at the end of an input's range, as binned ones often are


def earlier_runs(table: Table, inputs: Inputs, output: str | None) -> EarlierRuns:
    """Rows with a gap are left out."""
    labels, column = column_names(list(inputs.names), output)
    values = np.array([table.numbers(name) for name in (*labels.values(), column)])
    rows = np.flatnonzero(np.isfinite(values).all(axis=0))
    if not rows.size:
        raise SetupError(f"{table.source} has no row with every input and {column!r}")
    x = dict(zip(inputs.names, values[:-1, rows], strict=True))
    u = np.nan_to_num(inputs.to_normal(x), nan=0.0, posinf=np.inf, neginf=-np.inf)
    reached = inputs.from_normal(u.clip(-_LARGEST_SCORE, _LARGEST_SCORE))
    for name, given in x.items():
        outside = np.abs(reached[name] - given) > 1e-3 * np.ptp(inputs.probes[name])
        if outside.any():
            raise SetupError(
                f"{table.source}: line {table.lines[rows[outside.argmax()]]}: {name} = "
                f"{given[outside.argmax()]:g} is outside that input's distribution; remove the row"
            )
    return EarlierRuns(np.where(np.isinf(u), np.sign(u) * _SCORE_AT_BOUND, u), values[-1, rows])
