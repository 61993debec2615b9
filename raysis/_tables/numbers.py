"""Numbers as people write them: either decimal mark, grouped digits, and gaps."""

import re
from collections.abc import Iterable

_MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_PLAIN = str.maketrans("−–\u00a0\u202f\u2009'’dD０１２３４５６７８９．－", "--     ee0123456789.-")


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+)"
    finite = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{finite}|inf(?:inity)?)", re.IGNORECASE | re.ASCII)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_LONGEST = 400


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def marks_that_fit(cell: str) -> set[str]:
    """The decimal marks with which a cell is a number: both for 12 and for 1,234."""
    plain = cell.translate(_PLAIN) if len(cell) <= _LONGEST else ""
    return {mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(plain)}


def is_number(cell: str) -> bool:
    return bool(marks_that_fit(cell))


def marks_shown(cells: Iterable[str]) -> dict[str, str]:
    """The decimal marks that some cell proves, each with the first such cell."""
    shown: dict[str, str] = {}
    for cell in cells:
        if len(marks := marks_that_fit(cell)) == 1:
            shown.setdefault(marks.pop(), cell)
    return shown


def to_number(cell: str, decimal: str) -> float | None:
    """NaN for a gap, and None for what is not a number."""
    if is_missing(cell):
        return float("nan")
    plain = cell.translate(_PLAIN)
    if len(cell) > _LONGEST or not _SPELLINGS[decimal].fullmatch(plain):
        return None
    group = "," if decimal == "." else "."
    return float(plain.replace(" ", "").replace(group, "").replace(",", "."))
