"""A table that a user hands over, as a file or a DataFrame."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from raysis._core.errors import SetupError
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
    frame = given.reset_index(drop=not named)
    text = frame.astype(object).where(frame.notna(), "")
    columns = [
        [str(int(cell) if isinstance(cell, bool) else cell) for cell in text.iloc[:, at]]
        for at in range(text.shape[1])
    ]
    names, lines = [str(name) for name in frame.columns], list(range(1, len(frame) + 1))
    return Table("the table", names, [], columns, lines, ".", None, True)
