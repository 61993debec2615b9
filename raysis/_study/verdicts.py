"""What a table says of how each run ended, in whichever column it says so.

Any column that may report a failure is honoured, or the table is refused.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from enum import IntEnum
from typing import NamedTuple
from unicodedata import normalize

from raysis._core.errors import SetupError
from raysis._tables.numbers import is_missing, is_number
from raysis._tables.table import Table, folded


def _words(text: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(text.split())})\b")


_GOOD = _words(
    r"ok(ay)? good fine valid normal(ly)? success(ful(ly)?)? succeeded completed? done finished "
    r"passed converged"
)
_BAD = _words(
    r"fail(s|ed|ure)? errors? errored err fatal exception traceback time\W?out timed\W?out "
    r"time\W?limit nonzeroexitcode "
    r"cancell?ed killed abort(ed)? crash(ed)? diverge(d|nce) segfault segmentation oom "
    r"out\Wof\Wme(mory)? deadline invalid incomplete unconverged unsuccessful interrupted nok "
    r"(not|non|no)\W(ok|converge\w+|completed?|finished|valid|success\w*)"
)
# The last four are the cluster's doing, so the run is still to be made.
_UNFINISHED = _words(
    r"pending running queued waiting submitted held suspended completing configuring "
    r"requeued? preempted node\Wfail(ure)? boot\Wfail"
)
_SLURM = {"cd": "completed", "f": "failed", "to": "timeout", "ca": "cancelled", "exit": "failed"}
_SLURM |= {
    "pd": "pending",
    "r": "running",
    "cg": "completing",
    "nf": "node fail",
    "pr": "preempted",
}
_HARMLESS = re.compile(r"\S*[/\\]\S*|\S+\.[a-z]{2,4}\b|\b(no|0|zero|without) (error|failure)s?\b")
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_YES, _NO = {"true", "yes", "y", "t", "wahr", "x"}, {"false", "no", "n", "f", "falsch"}
_ZERO, _WHOLE = re.compile(r"0[0:.,]*"), re.compile(r"-?\d+(:\d+)*([.,]0*)?")

# Names of columns, without their case and punctuation.
_OF_A_RUN = r"(job|run|task|slurm|sim|simulation|solver|analysis|case|is|has|was)*"
_STATUS = re.compile(rf"\w*status|({_OF_A_RUN}|exit|end|final)state")
_CODE = re.compile(
    r"\w*(exit|return|error|err|ret|status)(code|status|value|val|level|flag)|(n|num)errors"
    rf"|errorcount|{_OF_A_RUN}(exit|rc|code|errno|ierr|istat|signal)"
)
_TROUBLE = re.compile(
    rf"{_OF_A_RUN}(errors?|err|crash(ed)?|abort(ed)?|diverged|timedout|timeout|killed|cancell?ed|oom"
    r"|(not|non|un|in)(ok|successful|converged|valid|completed?|finished))(flag)?"
)
_AMBIGUOUS = re.compile(rf"{_OF_A_RUN}fail(ed|ure)?(flag)?")
_SOUND = re.compile(
    rf"{_OF_A_RUN}(ok|success(ful)?|succeeded|converge(d|nce)|valid|completed?|finished|done)(flag)?"
)
_MESSAGE = re.compile(
    r"\w*(error|err|fail(ure)?)(message|msg|text|reason|cause)|exception|traceback"
)


class Ending(IntEnum):
    """Of what several columns say, the highest holds."""

    GOOD = 0
    FAILED = 1
    UNFINISHED = 2


class Verdict(NamedTuple):
    ending: Ending = Ending.GOOD
    cause: str = ""


class Verdicts:
    """`taken` names the columns that hold something else. `valued` marks rows with an output."""

    def __init__(self, table: Table, taken: Collection[str], valued: list[bool]) -> None:
        self._table, self._valued = table, valued
        self.columns: set[str] = set()
        """Those that are about endings, and so are no outputs."""
        self.by_row = [Verdict()] * len(table)
        keys = {folded(name) for name in taken}
        for name, cells in zip(table.names, table.columns, strict=True):
            if folded(name) not in keys:
                shown = [_COLOURS.sub("", normalize("NFKC", cell)).strip() for cell in cells]
                for row, ending in self._endings(name, shown):
                    verdict = Verdict(ending, f"{name}: {shown[row]}".removeprefix(": "))
                    self.by_row[row] = max(self.by_row[row], verdict, key=lambda each: each.ending)

    def _endings(self, name: str, cells: list[str]) -> Iterator[tuple[int, Ending]]:
        key, filled = folded(name), [cell for cell in cells if not is_missing(cell)]
        flags = all(_flag(cell) is not None for cell in filled)
        numbers = all(map(is_number, filled))
        whole = all(map(_WHOLE.fullmatch, filled))
        if _CODE.fullmatch(key) and (whole or key not in ("signal", "code", "rc")):
            read = _by_code
        elif _STATUS.fullmatch(key) or (key in ("st", "stat") and not numbers):
            read = _by_status
        elif _SOUND.fullmatch(key) and flags:
            read = _by_soundness
        elif (_TROUBLE.fullmatch(key) and (flags or not numbers)) or _MESSAGE.fullmatch(key):
            read = _by_trouble
        elif key in ("error", "errors", "err") and whole:
            read = _by_code
        elif _AMBIGUOUS.fullmatch(key) and flags:
            read = _by_doubt
        elif numbers:
            return
        else:
            read = _by_remark
        if read not in (_by_remark, _by_doubt):
            self.columns.add(name)
        # A gap says nothing where others speak only of trouble, but is no success among successes.
        needs_word = read in (_by_code, _by_status, _by_soundness) and any(
            read(cell) == Ending.GOOD for cell in set(filled)
        )
        for row, cell in enumerate(cells):
            ending = (None if needs_word else Ending.GOOD) if is_missing(cell) else read(cell)
            if ending is None and self._valued[row]:
                raise SetupError(
                    f"{self._table.source}: line {self._table.lines[row]}: {cell!r:.60} in the "
                    f"column {name!r} may mean that the run failed. Put ok or failed in a column "
                    "'status', and leave out any other such column. Nothing was recorded"
                )
            if ending is None and read is _by_doubt:  # with no output, it is the run that failed
                ending = Ending.FAILED
            if ending:
                yield row, ending


def is_no_cause(cell: str) -> bool:
    return is_missing(cell) or bool(_ZERO.fullmatch(cell) or _GOOD.fullmatch(cell.lower()))


def _plain(cell: str) -> str:
    return cell.lower().replace("_", " ")


def _flag(cell: str) -> bool | None:
    if cell.lower() in _YES | _NO:
        return cell.lower() in _YES
    return {"0": False, "1": True}.get(re.sub(r"[.,]0*$", "", cell))


def _by_status(cell: str) -> Ending | None:
    """A 1 could be success, as true, or failure, as an exit code."""
    text = _HARMLESS.sub("ok", _SLURM.get(_plain(cell), _plain(cell)))
    for words, ending in (_UNFINISHED, Ending.UNFINISHED), (_BAD, Ending.FAILED):
        if words.search(text):
            return ending
    good = _ZERO.fullmatch(cell) or all(map(_GOOD.fullmatch, re.findall(r"\w+", text) or [""]))
    return Ending.GOOD if good else None


def _by_code(cell: str) -> Ending | None:
    """SLURM writes the status and the signal, as in 0:9."""
    if _WHOLE.fullmatch(cell):
        return Ending.GOOD if _ZERO.fullmatch(cell) else Ending.FAILED
    return _by_status(cell)


def _by_soundness(cell: str) -> Ending | None:
    return Ending.GOOD if _flag(cell) else Ending.FAILED


def _by_trouble(cell: str) -> Ending | None:
    return Ending.GOOD if _flag(cell) is False or _by_status(cell) == Ending.GOOD else Ending.FAILED


def _by_doubt(cell: str) -> Ending | None:
    """It may be the structure that failed, in a run that did not."""
    return None if _flag(cell) else Ending.GOOD


def _by_remark(cell: str) -> Ending | None:
    text = _HARMLESS.sub("", _plain(cell)).strip()
    if _UNFINISHED.fullmatch(text):
        return Ending.UNFINISHED
    return Ending.FAILED if _BAD.fullmatch(text) else None if _BAD.search(text) else Ending.GOOD
