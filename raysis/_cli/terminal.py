"""How commands meet the terminal: their shared options, what goes to which stream, how they end."""

import codecs
import io
import json
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from raysis._core.errors import RaysisError, SetupError

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Budget = Annotated[int | None, typer.Option(help="Total runs, in place of the file's budget.")]
Out = Annotated[
    Path | None, typer.Option(help="The study folder. Default: runs/NAME beside the file.")
]
StudyFile = Annotated[Path, typer.Argument(help="The study file (TOML).")]
StudyFolder = Annotated[Path, typer.Argument(help="A study folder, or its study file.")]


def study_folder(study: Path) -> Path:
    """A folder itself, or the usual one of a study file."""
    is_file = study.suffix == ".toml" or study.is_file()
    return study.parent / "runs" / study.stem if is_file else study


@contextmanager
def clean_exit() -> Iterator[None]:
    """End on a problem the user can mend with one message, and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # names and causes may be in any language
            plain = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="utf-8" if plain else None, errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    try:
        yield
    except RaysisError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, SetupError) else 1)


@contextmanager
def keeping_stdout() -> Iterator[None]:
    """Send whatever a simulator prints to standard error, and stop cleanly on a signal."""
    saved = os.dup(1)
    os.dup2(2, 1)
    ended_by = signal.SIGINT

    def terminate(*_: object) -> NoReturn:
        nonlocal ended_by
        ended_by = signal.SIGTERM
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, terminate)
    try:
        with redirect_stdout(sys.stderr):
            yield
    except KeyboardInterrupt:
        print("Stopped. Finished runs are saved; the same command resumes.", file=sys.stderr)
        sys.exit(128 + ended_by)
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))
