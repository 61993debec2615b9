"""A table that a user hands over, as a file or a DataFrame."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.form import Form
from raysis._core.suggest import unknown
from raysis._core.summary_rows import refuse_summary_rows
from raysis._tables.numbers import is_missing
from raysis._tables.reader import read_table
from raysis._tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

Given: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


def as_table(given: Given, needed: Sequence[str], **reading: str | None) -> Table:
    """Of a workbook's sheets, the one with the `needed` columns."""
    if isinstance(given, str | os.PathLike):
        return read_table(given, needed=needed, **reading)
    if not hasattr(given, "reset_index"):
        raise SetupError(f"expected a DataFrame or a file's path, not {type(given).__name__}")
    named = given.index.name is not None and given.index.name not in given.columns
    if not named and given.index.dtype.kind == "O":
        refuse_summary_rows([str(label) for label in given.index])
    frame = given.reset_index(drop=not named)
    text = frame.astype(object).where(frame.notna(), "")
    columns = [
        [str(int(cell) if isinstance(cell, bool) else cell) for cell in text.iloc[:, at]]
        for at in range(text.shape[1])
    ]
    names, lines = [str(name) for name in frame.columns], list(range(1, len(frame) + 1))
    return Table("the table", names, [], columns, lines, ".", None, True)


def input_column(table: Table, name: str, header: str, form: Form) -> Floats:
    """With NaN for gaps. A category's labels are known whatever their case."""
    if name not in form.categories:
        return table.numbers(header)
    labels = form.categories[name]
    places = {_plain(label): k for k, label in enumerate(labels)}
    places |= {label: k for k, label in enumerate(labels)}
    found = []
    for line, cell in zip(table.lines, table.text(header), strict=True):
        found.append(places.get(cell, places.get(_plain(cell), math.nan)))
        if math.isnan(found[-1]) and not is_missing(cell):
            reason = unknown(f"label of {name}", cell, labels)
            raise SetupError(f"{table.source}: line {line}: {reason}")
    return np.array(found, dtype=float)


def _plain(label: str) -> str:
    """Without what a spreadsheet, or our own guard against its formulas, may have changed."""
    return " ".join(label.lstrip("'").replace(";", ",").casefold().split())
