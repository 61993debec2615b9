"""A file to a `Table`, whichever program wrote it."""

from __future__ import annotations

import gzip
import io
import os
import zlib
from collections.abc import Sequence
from pathlib import Path

from raysis._core.errors import SetupError, blaming
from raysis._tables import limits
from raysis._tables.dates import ORDERS
from raysis._tables.delimited import split
from raysis._tables.encoding import decode
from raysis._tables.layout import data_rows, find_layout
from raysis._tables.ndbc import is_ndbc, without_gap_codes
from raysis._tables.table import Table
from raysis._tables.workbook import sheet_rows

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(
    path: str | os.PathLike[str],
    *,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    needed: Sequence[str] = (),
) -> Table:
    """Read delimited text (plain or gzipped) or xlsx. Options settle what a file leaves open.

    With no `sheet`, a workbook's is the only one that has the `needed` columns.
    """
    if decimal not in (None, ".", ","):
        raise SetupError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    if date_order not in (None, *ORDERS):
        raise SetupError(f"the date order must be one of {', '.join(ORDERS)}, not {date_order!r}")
    with blaming(path):
        content = _content(Path(path).expanduser())
        if content.startswith(_OLD_EXCEL):
            raise SetupError("it is an old or encrypted Excel file; save it as plain xlsx or CSV")
        if content.startswith(_ZIP):
            rows, separator = sheet_rows(content, sheet, needed), None
            width = max((len(cells) for _, cells in rows), default=0)
            rows = limits.filled_rows((n, c + [""] * (width - len(c))) for n, c in rows)
        else:
            rows, separator = split(decode(content, encoding))
        layout = find_layout(rows)
        data = data_rows(rows, layout)
    names = layout.names
    columns = [[cells[at] for _, cells in data] for at in range(len(names))]
    if is_ndbc(names):
        columns = [without_gap_codes(*column) for column in zip(names, columns, strict=True)]
    lines = [line for line, _ in data]
    return Table(
        str(path), names, layout.units, columns, lines, decimal, date_order, separator != ";"
    )


def _content(path: Path) -> bytes:
    most = limits.MAX_BYTES
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
        if content.startswith(_GZIP) and len(content) <= most:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise SetupError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > most:
        raise SetupError(f"a table may be at most {most >> 20} MiB")
    return content
