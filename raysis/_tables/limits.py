"""How large a table may be."""

from collections.abc import Iterable

from raysis._core.errors import SetupError

MAX_BYTES = 64 * 2**20
MAX_WORKBOOK_BYTES = 256 * 2**20  # unpacked; XML spends some 40 bytes on a cell
MAX_CELLS = 10_000_000
MAX_LINE = 100_000

Row = tuple[int, list[str]]
"""A line number, and that line's cells."""


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold anything, read no further than the limit."""
    kept, cells = [], 0
    for row in rows:
        cells += len(row[1]) or 1
        if cells > MAX_CELLS:
            raise SetupError(f"a table may have at most {MAX_CELLS:,} cells")
        if any(row[1]):
            kept.append(row)
    return kept
