"""Tables written for other programs."""

import io
import os
from pathlib import Path
from typing import Any

import pandas as pd

from raysis._core.errors import SetupError
from raysis._store.durable import write_whole

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """As CSV or Parquet, by the name's ending. A named index becomes the first column."""
    path, frame = Path(path), frame.reset_index(drop=frame.index.name is None)
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise SetupError(f"{path}: the name must end in .csv or .parquet")
    content = io.BytesIO()
    if path.suffix.lower() == ".csv":
        content.write(csv_text(frame).encode())
    else:
        frame.to_parquet(content, index=False)
    save(path, content.getvalue())


def save(path: Path, content: bytes) -> None:
    try:
        write_whole(path, content)
    except OSError as error:
        raise SetupError(f"cannot write {path}: {error.strerror}") from None


def csv_text(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    text = frame.select_dtypes(exclude=["number", "datetimetz"]).columns
    safe = frame.assign(**{name: frame[name].map(_inert) for name in text})
    return safe.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # Where semicolons separate cells, one inside a text would start a new cell.
    cell = cell.replace("\r", " ").replace("\n", " ").replace("\t", " ").replace(";", ",")
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
