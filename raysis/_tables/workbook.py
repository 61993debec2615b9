"""An xlsx workbook's sheet as rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from datetime import date, time
from typing import Any

from raysis._core.errors import SetupError
from raysis._core.suggest import unknown
from raysis._tables.layout import SAMPLED_ROWS, find_layout
from raysis._tables.limits import MAX_WORKBOOK_BYTES, Row, filled_rows
from raysis._tables.table import folded

_SUMMARY_ROWS = {"count", "mean", "average", "std", "min", "max", "sum", "total"}


def sheet_rows(content: bytes, sheet: str | None, needed: Sequence[str]) -> list[Row]:
    """The named sheet, or the only one that holds a table. Formulas give their saved values."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise SetupError(f"a workbook may unpack to {MAX_WORKBOOK_BYTES >> 20} MiB at most")
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {each.title: each for each in book.worksheets}
            return _rows(_chosen(sheets, sheet, needed), None)
    except SetupError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise SetupError(f"it is not a readable xlsx workbook: {error}") from None


def _chosen(sheets: dict[str, Any], name: str | None, needed: Sequence[str]) -> Any:
    if name is not None:
        if name not in sheets:
            raise SetupError(unknown("sheet", name, sheets))
        return sheets[name]
    tables = [title for title, sheet in sheets.items() if _holds_table(sheet, ())]
    if len(tables) > 1:
        tables = [title for title in tables if _holds_table(sheets[title], needed)] or tables
    if len(tables) > 1:
        raise SetupError(f"several sheets hold tables ({', '.join(tables)}); name one as the sheet")
    return sheets[(tables or list(sheets))[0]]


def _holds_table(sheet: Any, needed: Sequence[str]) -> bool:
    """A summary of the runs has their columns too, but labels its rows, as in "mean"."""
    try:
        layout = find_layout(rows := _rows(sheet, SAMPLED_ROWS))
    except SetupError:
        return False
    labels = {cells[0].lower() for _, cells in rows[layout.start :]}
    has_needed = set(map(folded, needed)) <= set(map(folded, layout.names))
    suits = not needed or (has_needed and labels.isdisjoint(_SUMMARY_ROWS))
    return sheet.sheet_state == "visible" and bool(layout.value_columns) and suits


def _rows(sheet: Any, most: int | None) -> list[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    values = sheet.iter_rows(max_row=most, values_only=True)
    return filled_rows((line, [_text(cell) for cell in row]) for line, row in enumerate(values, 1))


def _text(cell: object) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else str(cell).strip()
