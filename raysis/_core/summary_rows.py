"""Rows that sum up a table, as a spreadsheet's "Total" does, and so are no data."""

import re
from collections import Counter
from collections.abc import Sequence

from raysis._core.errors import SetupError

_SUMS = r"(grand |sub-? ?)?(totals?|totale|totaal|totalt|sums?|summe|summa|somme|suma|gesamt\w*)"
_OTHERS = (
    r"(mean|average|avg|median|max|maximum|min|minimum|std|st\.? ?dev|std\.? ?dev|count|overall"
    r"|standard deviation|variance|mittel(wert)?|durchschnitt|moyenne|promedio|gemiddelde)"
)
_SUM = re.compile(rf"(\S+ )?{_SUMS}( \S+){{0,3}}")
_ANY = re.compile(rf"(\S+ )?({_SUMS}|{_OTHERS})( \S+){{0,3}}")
_BARE = re.compile(rf"{_SUMS}|{_OTHERS}")
_WORD = re.compile(r"[A-Za-z]{2}")
_LONGEST = 60
_FEWEST_ROWS = 5
_MOST_NAMED = 5


def summary_rows(cells: Sequence[str]) -> list[int]:
    """By their label in one column.

    Among numbers or dates any such word counts. Among texts, where "max" may be a load case or a
    remark, it counts only in the first or last rows, unless it is a total.
    """
    counts = Counter(cells)
    plain = {
        cell: " ".join(re.sub(r"[:*=_()]|\.$", " ", cell).lower().split())
        for cell in counts
        if _WORD.search(cell) and len(cell) < _LONGEST
    }
    labels = {cell for cell, text in plain.items() if _ANY.fullmatch(text)}
    if not labels or len(cells) < _FEWEST_ROWS:
        return []
    rows = [row for row, cell in enumerate(cells) if cell in labels]
    if 2 * len(rows) > len(cells):
        return []
    values = sum(n for cell, n in counts.items() if cell[:1].isdigit() and cell not in labels)
    if 2 * values >= len(cells):
        return rows
    found = []
    for place, row in enumerate(rows):
        text, at_edge = plain[cells[row]], row in (place, len(cells) - len(rows) + place)
        is_label = _BARE.fullmatch(text) or counts[""] < len(cells) / 2
        if (at_edge and is_label and counts[cells[row]] == 1) or (
            is_label and _SUM.fullmatch(text) and 5 * len(rows) <= len(cells)
        ):
            found.append(row)
    return found


def refuse_summary_rows(cells: Sequence[str], lines: Sequence[int] | None = None) -> None:
    """Rows are named by their `lines` in a file, or else counted from 1."""
    if rows := summary_rows(cells):
        named = ", ".join(
            f"{f'line {lines[row]}' if lines else f'row {row + 1}'} ({cells[row]!r})"
            for row in rows[:_MOST_NAMED]
        )
        more = f" and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
        raise SetupError(
            f"a summary of the other rows is no data: {named}{more}. Remove such rows, or start "
            "them with # in a file. If they are data, give them another label"
        )
