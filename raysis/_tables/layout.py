"""Which row is the header, and which rows are titles, units and data."""

import re
from collections import Counter
from dataclasses import dataclass

from raysis._core.errors import SetupError
from raysis._tables.dates import is_date
from raysis._tables.limits import Row
from raysis._tables.numbers import is_missing, is_number

SAMPLED_ROWS = 300

_SYMBOL = (
    r"(?:[kMGcmhµ]?(?:m|s|g|N|Nm|W|Wh|Pa|Hz|J|V|bar)|(?i:deg(?:rees?)?[ _]?[CFT]?|°[CFT]?|rad|rpm"
    r"|%|-|1|sec(?:onds?)?|met(?:er|re)s?|min|h|hrs?|yr|mo|dy|mn|ft|n?mi|kn|kts?|knots|mph|utc"
    r"|gmt|[ymdh][ymdhs:/ .-]{5,}))(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"\(.*\)|\[.*\]|(?i:units?:?)|{_SYMBOL}(?:[/*·. -]{_SYMBOL}){{0,3}}")
_ENDS_IN_DECIMAL = re.compile(r"\d[.,]\d+$")


@dataclass(frozen=True)
class Layout:
    names: list[str]
    units: list[str]
    start: int
    """The position of the first row below the header and its units."""
    width: int
    """How many cells a row of data usually has."""
    value_columns: list[int]
    """Those that hold numbers or dates."""


def find_layout(rows: list[Row]) -> Layout:
    """The header is the last row above the data that names every column of values."""
    if not rows:
        raise SetupError("it is empty")
    sample = [cells for _, cells in rows[:SAMPLED_ROWS]]
    valued = [cells for cells in sample if not is_comment(cells) and any(map(_is_value, cells))]
    if not valued:
        widest = max(range(len(sample)), key=lambda at: sum(map(bool, sample[at])))
        return Layout(_uncommented(sample[widest]), [], widest + 1, len(sample[widest]), [])
    width = Counter(map(len, reversed(valued))).most_common(1)[0][0]
    usual = [cells for cells in valued if len(cells) == width]
    columns = [at for at in range(width) if 2 * sum(_is_value(c[at]) for c in usual) >= len(usual)]
    header = None
    for position, cells in enumerate(sample):
        if header is not None and (_is_data(cells, columns) or (width == 1 and _is_noted(cells))):
            break
        if _names_all(_uncommented(cells), columns) and (header is None or not _is_units(cells)):
            header = position
        elif position and len(columns) > 1 and _all_data(sample[position - 1 :][:2], columns):
            break  # data with no header above: a later row of words must not pass for one
    if header is None:
        first = next((row for row in rows if row[1] in usual), rows[0])
        raise SetupError(f"no row above line {first[0]} names every column; add a header row")
    start = header + 1
    while start < len(sample) and _is_units(sample[start]):
        start += 1
    units = _uncommented(sample[header + 1]) if start > header + 1 else []
    return Layout(_uncommented(sample[header]), units, start, width, columns)


def data_rows(rows: list[Row], layout: Layout) -> list[Row]:
    """Rows of the header's width, without comments or the headers of files joined end to end.

    A row that stops short of a column of values is refused: its cells may have slipped sideways.
    """
    width = len(layout.names)
    least = max(layout.value_columns, default=-1) + 1
    above = [cells for _, cells in rows[: layout.start]]
    kept = []
    for line, cells in rows[layout.start :]:
        if is_comment(cells) or (cells in above and not any(map(_is_value, cells))):
            continue
        if len(cells) != width:
            if len(cells) < least or any(cells[width:]):
                raise SetupError(
                    f"line {line} has {len(cells)} cells where the header has {width}: "
                    f"{' | '.join(cells):.80}"
                )
            cells = (cells + [""] * width)[:width]
        kept.append((line, cells))
    return kept


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #N/A or #DIV/0! is a cell, not a comment."""
    return cells[0].startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#+\d+", cells[0])


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _is_data(cells: list[str], columns: list[int]) -> bool:
    found = [cells[at] for at in columns if at < len(cells)]
    values = sum(map(_is_value, found))
    words = sum(not is_missing(cell) for cell in found) - values
    return values > words and len(found) == len(columns) and not is_comment(cells)


def _all_data(rows: list[list[str]], columns: list[int]) -> bool:
    return all(_is_data(cells, columns) for cells in rows)


def _names_all(cells: list[str], columns: list[int]) -> bool:
    """The first column may go unnamed, as an index does."""
    if len(cells) <= max(columns, default=0) or all(map(is_missing, cells)):
        return False
    return all((cells[at] or at == 0) and not _is_value(cells[at]) for at in columns)


def _is_noted(cells: list[str]) -> bool:
    """A value with a note, as "about 12.5". Alone in its row, it could pass for a header."""
    return not is_comment(cells) and bool(_ENDS_IN_DECIMAL.search(cells[0][-9:]))


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in _uncommented(cells) if cell]
    if not filled or any(map(_is_value, filled)):
        return False
    return 3 * sum(bool(_UNIT.fullmatch(cell[:60])) for cell in filled) >= 2 * len(filled)


def _uncommented(cells: list[str]) -> list[str]:
    if cells[0] == "#" and len(cells) > 1:
        return cells[1:]
    return [cells[0].lstrip("# "), *cells[1:]]
