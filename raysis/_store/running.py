"""`running.json`: the longest-running runs of a campaign, for `raysis status`."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, FiniteFloat, ValidationError

_LARGEST_FILE = 2**22
_MOST_INPUTS_WORDED = 6

Seconds = Annotated[float, Field(ge=0, le=1e11)]


class LongRun(BaseModel):
    run: int
    node: str
    process: int
    inputs: dict[str, FiniteFloat | str]
    seconds: Seconds
    usual_seconds: Seconds | None = None
    """The median of the latest runs that ended."""
    overdue_after: Seconds | None = None
    """In seconds: the age from which it is far beyond the others."""

    @property
    def is_overdue(self) -> bool:
        return self.overdue_after is not None and self.seconds > self.overdue_after

    def in_words(self) -> str:
        values = [
            f"{name} = {value if isinstance(value, str) else format(value, '.6g')}"
            for name, value in self.inputs.items()
        ]
        if (more := len(values) - _MOST_INPUTS_WORDED) > 1:
            values[_MOST_INPUTS_WORDED:] = [f"and {more} more inputs"]
        age = timedelta(seconds=round(self.seconds))
        text = f"run {self.run}: {age} on node {self.node}, process {self.process}"
        text += f", at {', '.join(values)}" * bool(values)
        return "".join(each if each.isprintable() else "?" for each in text)

    def warning(self) -> str:
        return (
            f"a run may be stuck, since most take about {self.usual_seconds or 0:.3g} s: "
            f"{self.in_words()}. No later round enters the estimate until it ends. A timeout "
            "would end it, and its log has what it has printed"
        )


class _File(BaseModel):
    written: Seconds
    """Since the epoch."""
    runs: list[LongRun]


def write(path: Path, runs: Sequence[LongRun], now: float) -> None:
    """Whole or not at all, but without waiting for the disk, since nothing rests on it."""
    if not runs:
        path.unlink(missing_ok=True)
        return
    draft = path.with_name(f".{path.name}.draft")
    draft.write_text(_File(written=now, runs=list(runs)).model_dump_json(), "utf-8")
    draft.replace(path)


def read(path: Path, now: float | None) -> list[LongRun]:
    """With their ages `now`, or as last written. A file that is unusable names none."""
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
            return []
        file = _File.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return []
    since = max((now or 0) - file.written, 0)
    return [each.model_copy(update={"seconds": each.seconds + since}) for each in file.runs]
