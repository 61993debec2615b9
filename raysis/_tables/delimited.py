"""Text to rows of cells, with the separator found by which one gives a table."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from raysis._core.errors import SetupError
from raysis._tables.layout import SAMPLED_ROWS, find_layout
from raysis._tables.limits import MAX_CELLS, MAX_LINE, Row, filled_rows
from raysis._tables.numbers import is_number

_SPACES = " "
_ONE_COLUMN = "\0"
_SEPARATORS = ("\t", ";", "|", ",", _SPACES)
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_DATE_AND_CLOCK = re.compile(r'"[^"]*"|\d+[-/.]\d+[-/.]\d+\s+\d+:\S+|\S+')


def split(text: str) -> tuple[list[Row], str]:
    """The rows that hold anything, and their separator."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_CELLS:
        raise SetupError(f"a table may have at most {MAX_CELLS:,} cells")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE:
        raise SetupError(f"a line may have at most {MAX_LINE:,} characters")
    if declared := _DECLARED.fullmatch(lines[0]):
        lines[0], separator = "", declared[1]
    else:
        separator = _separator(lines)
    return filled_rows(_rows(lines, separator, strict=True)), separator


def _separator(lines: list[str]) -> str:
    head = list(islice((line for line in lines if line.strip()), SAMPLED_ROWS))
    wordy = []
    for separator in _SEPARATORS:
        try:
            layout = find_layout(filled_rows(_rows(head, separator, strict=False)))
        except SetupError:
            continue
        if len(layout.names) > 1 and layout.width > 1:
            if layout.value_columns:
                return separator
            wordy.append(separator)
    return wordy[0] if wordy and not is_number(head[-1].strip()) else _ONE_COLUMN


def _rows(lines: list[str], separator: str, *, strict: bool) -> Iterator[Row]:
    if separator == _SPACES:
        for number, line in enumerate(lines, 1):
            if ":" in line or '"' in line:
                yield number, [cell.strip('"') for cell in _DATE_AND_CLOCK.findall(line)]
            else:
                yield number, line.split()
        return
    ended = (line.rstrip(" ") + "\n" for line in lines)
    try:
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    except (TypeError, ValueError):
        raise SetupError(f"{separator!r} cannot be a separator") from None
    start = 1
    try:
        for cells in reader:
            if strict and cells and cells[-1].endswith("\n") and reader.line_num == len(lines):
                raise SetupError(f"line {start} opens a quotation mark that is never closed")
            yield start, [cell.strip() for cell in cells]
            start = reader.line_num + 1
    except csv.Error as error:
        raise SetupError(f"line {start}: {error}; is a quotation mark left open?") from None
