"""`Table`: named columns of text, each turned into numbers or times when it is asked for."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.suggest import unknown
from raysis._core.summary_rows import refuse_summary_rows
from raysis._tables.dates import is_date, to_times
from raysis._tables.ndbc import is_ndbc
from raysis._tables.numbers import is_missing, is_number, marks_shown, to_number

_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_CLOCK = re.compile(r"\d\d?:\d\d\S*(?: ?[AaPp][Mm])?")
_SAMPLED_CELLS = 50


def folded(name: str) -> str:
    """A header without its letter case, spaces, punctuation and bracketed unit."""
    bare = _BRACKETED.sub("", name) or name
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", bare).casefold()))


@dataclass(frozen=True)
class Table:
    """A column that nobody asks for may hold anything."""

    source: str
    names: list[str]
    units: list[str]
    columns: list[list[str]]
    lines: list[int]
    """Each row's line in the file."""
    decimal: str | None
    date_order: str | None
    point_is_usual: bool
    """Whether 1.234 may be taken at its word where no other cell shows the decimal mark."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return bool(self._matching(name))

    def text(self, name: str) -> list[str]:
        return self.columns[self._position(name)]

    def unit(self, name: str) -> str:
        """From the row of units or from brackets in the header; empty if neither has one."""
        at = self._position(name)
        stated = self.units[at] if at < len(self.units) else ""
        bracketed = _BRACKETED.search(stated or self.names[at])
        return bracketed[1].strip() if bracketed else stated

    def numbers(self, name: str) -> Floats:
        """A column as numbers, with NaN for its gaps."""
        cells = self.text(name)
        with self._blaming(name):
            distinct = list(dict.fromkeys(cells))
            decimal = self.decimal or self._decimal(cells, distinct)
            values = {cell: to_number(cell, decimal) for cell in distinct}
            for cell, value in values.items():
                if value is None:
                    mark = f" with the decimal mark {decimal!r}" if is_number(cell) else ""
                    raise SetupError(f"{self._cite(cells, cell)} is not a number{mark}")
        return np.array([values[cell] for cell in cells], dtype=float)

    def refuse_summary_rows(self, except_in: Collection[str] = ()) -> None:
        """Such as a "Total" below the data. `except_in` names columns whose labels are known."""
        known = set(map(folded, except_in))
        with self._blaming(None):
            for name, cells in zip(self.names, self.columns, strict=True):
                if folded(name) not in known:
                    refuse_summary_rows(cells, self.lines)

    def numeric_names(self) -> list[str]:
        """The named columns that start with numbers."""
        return [
            name
            for name, cells in zip(self.names, self.columns, strict=True)
            if name and _mostly(is_number, cells) and not _mostly(is_date, cells)
        ]

    def times(self, name: str | None = None) -> NDArray[np.datetime64] | None:
        """The named column as times. By default the rows' times, or None if they have none.

        Those may be in one column, in a date and a clock column, or in one for each of year,
        month, day, hour and minute.
        """
        cells = self.text(name) if name is not None else self._time_cells()
        if cells is None:
            return None
        with self._blaming(name):
            return to_times(cells, self.lines, self.date_order)

    def _time_cells(self) -> list[str] | None:
        if is_ndbc(self.names):
            return _joined(self.columns[: 4 + (self.names[4].lower() == "mm")], "19")
        parts = [self.text(p) for p in ("year", "month", "day", "hour", "minute") if p in self]
        if all(part in self for part in ("year", "month", "day")):
            return _joined(parts, "")
        dates = next((cells for cells in self.columns if _mostly(is_date, cells)), None)
        clocks = next((cells for cells in self.columns if _mostly(_CLOCK.fullmatch, cells)), None)
        if dates is None or clocks is None:
            return dates
        days = (day.removesuffix("T00:00:00") for day in dates)
        return [day and f"{day} {clock}" for day, clock in zip(days, clocks, strict=True)]

    def _decimal(self, cells: list[str], distinct: list[str]) -> str:
        """The mark that this column proves. Other columns can only confirm a mark as decimal."""
        marked = [cell for cell in distinct if "," in cell or "." in cell]
        if not any("," in cell for cell in marked) and "." in marks_shown(marked[:_SAMPLED_CELLS]):
            return "."
        shown = marks_shown(marked)
        if len(shown) > 1:
            point, comma = (self._cite(cells, shown[mark]) for mark in ".,")
            raise SetupError(f"{point} has a decimal point, but {comma} a decimal comma")
        doubtful = [cell for cell in marked if is_number(cell)]
        if shown or not doubtful:
            return next(iter(shown), ".")
        used = {mark for mark in ".," if any(mark in cell for cell in doubtful)}
        around = set(marks_shown(chain.from_iterable(c[:1000] for c in self.columns)))
        if len(used) == 1 and used == (around or ({"."} if self.point_is_usual else set())):
            return used.pop()
        raise SetupError(
            f"{self._cite(cells, doubtful[0])} could have decimals or thousands; "
            "give the decimal mark ('.' or ',')"
        )

    def _cite(self, cells: list[str], cell: str) -> str:
        return f"line {self.lines[cells.index(cell)]}: {cell!r:.60}"

    def _matching(self, name: str) -> list[int]:
        exact = [at for at, each in enumerate(self.names) if each == name]
        key = folded(name)
        return exact or [at for at, each in enumerate(self.names) if key and folded(each) == key]

    def _position(self, name: str) -> int:
        found = self._matching(name)
        if not found:
            where = "" if self.source == "the table" else f"{self.source}: "
            _, _, hint = unknown("column", name, filter(None, self.names)).rpartition(f"{name!r}; ")
            hint = "" if hint.startswith("unknown") else hint.replace("the choices", "its columns")
            raise SetupError(f"{where}the table has no column {name}{hint and '; '}{hint}")
        with self._blaming(None):
            if len(found) > 1:
                both = " and ".join(f"{at + 1} ({self.names[at]!r})" for at in found)
                raise SetupError(f"{name!r} could be any of columns {both}; rename one")
        return found[0]

    @contextmanager
    def _blaming(self, name: str | None) -> Iterator[None]:
        try:
            yield
        except SetupError as error:
            column = "" if name is None else f"column {name!r}, "
            raise SetupError(f"{self.source}: {column}{error}") from None


def _mostly(holds: Callable[[str], object], cells: list[str]) -> bool:
    sample = list(islice((cell for cell in cells if not is_missing(cell)), _SAMPLED_CELLS))
    return 2 * sum(bool(holds(cell)) for cell in sample) > len(sample)


def _joined(parts: list[list[str]], century: str) -> list[str]:
    """Columns from year down to minute as one. A two-digit year is put in `century`."""
    return [
        f"{century * (len(year) == 2)}{year}-{month}-{day} {':'.join(c.zfill(2) for c in clock)}"
        for year, month, day, *clock in zip(*parts, strict=True)
    ]
