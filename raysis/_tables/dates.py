"""Dates and times in the usual spellings. The order of day and month is never guessed."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from raysis._core.errors import SetupError
from raysis._tables.numbers import is_missing

ORDERS = ("ymd", "dmy", "mdy")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_SPELLED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<day>(?:\d{{1,4}}|{_MONTH})[-/., ]+(?:\d\d?(?:st|nd|rd|th)?|{_MONTH})[-/., ]+\d{{1,4}}"
    r"|(?:1[89]|20)\d\d[01]\d[0-3]\d)"
    r"(?:(?:[-t_, ]+|(?<=\d{8}))(?P<hour>\d\d?)(?:[:.h-]?(?P<minute>\d\d)"
    r"(?:[:.-]?(?P<second>\d\d(?:[.,]\d+)?))?)? ?(?P<half>[ap]m)?)?"
    r" ?(?:z|utc|gmt)?(?:(?P<east>[+-]\d\d):?(?P<east_minutes>\d\d)?)?",
    re.ASCII,
)
_LONGEST = 60
_LAST_SHORT_YEAR = 50  # 50 is 2050, and 51 is 1951
_EPOCH = date(1970, 1, 1).toordinal()


def is_date(cell: str) -> bool:
    found = _match(cell)
    return found is not None and any(_day(found["day"], order) is not None for order in ORDERS)


def to_times(
    cells: Sequence[str], lines: Sequence[int], order: str | None
) -> NDArray[np.datetime64]:
    """Times, moved to UTC where they state an offset. One order must fit the whole column."""
    days: list[str] = []
    seconds = np.full(len(cells), np.nan)
    first_seen: dict[str, int] = {}
    for row, cell in enumerate(cells):
        found = _match(cell)
        clock = _clock(found) if found else None
        if found and clock is not None:
            seconds[row] = clock
            first_seen.setdefault(found["day"], row)
        elif not is_missing(cell):
            raise SetupError(
                f"line {lines[row]}: {cell!r:.60} is not a date; write it as 2024-01-31 18:00"
            )
        days.append(found["day"] if found else "")
    numbers = _day_numbers({day: lines[row] for day, row in first_seen.items()}, order)
    seconds += 86400.0 * np.array([numbers.get(day, 0) for day in days])
    times = np.round(np.nan_to_num(seconds) * 1000).astype(np.int64).astype("datetime64[ms]")
    times[np.isnan(seconds)] = np.datetime64("NaT", "ms")
    return times


def _day_numbers(lines: dict[str, int], order: str | None) -> dict[str, int]:
    """Days since 1970 for each spelling, under the one order that fits them all."""
    readings = {
        each: {day: number for day in lines if (number := _day(day, each)) is not None}
        for each in ([order] if order else ORDERS)
    }
    fitting = {each: read for each, read in readings.items() if len(read) == len(lines)}
    if not fitting:
        best = max(readings, key=lambda each: len(readings[each]))
        day = next(day for day in lines if day not in readings[best])
        raise SetupError(f"line {lines[day]}: {day!r} is not a date in the order {best}")
    first = next(iter(fitting.values()))
    for day, line in lines.items():
        if any(read[day] != first[day] for read in fitting.values()):
            raise SetupError(
                f"line {line}: {day!r} could be more than one date; "
                f"give the date order ({' or '.join(fitting)}), or write dates as 2024-01-31"
            )
    return first


def _match(cell: str) -> re.Match[str] | None:
    return _SPELLED.fullmatch(" ".join(cell.lower().split())) if len(cell) <= _LONGEST else None


def _clock(found: re.Match[str]) -> float | None:
    """Seconds after midnight UTC."""
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if hour > (12 if found["half"] else 24) or minute > 59 or second >= 61:
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "pm")
    if east := found["east"]:
        hour -= int(east)
        minute -= int(east[0] + (found["east_minutes"] or "0"))
    return 3600 * hour + 60 * minute + second


@lru_cache(maxsize=4096)
def _day(text: str, order: str) -> int | None:
    if text.isdigit():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(rf"\d+|{_MONTH}", text)
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() or (text.count(".") == 2 and order == "mdy"):
        order = "dmy"  # nobody writes the month first with dots
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return date(century + int(year), number, int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
