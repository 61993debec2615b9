"""`ask` and `tell`: studies whose runs someone else carries out."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from raysis._cli.terminal import (
    AsJson,
    Budget,
    Out,
    StudyFile,
    StudyFolder,
    keeping_stdout,
    study_folder,
)
from raysis._core.errors import SetupError


class NoiseFormat(StrEnum):
    npy = "npy"
    txt = "txt"
    bin = "bin"


def ask(
    study: StudyFile,
    table: Annotated[
        Path | None, typer.Argument(help="The CSV file to write. Default: standard output.")
    ] = None,
    out: Out = None,
    budget: Budget = None,
    noise_folder: Annotated[
        Path | None, typer.Option(help="For Noise inputs' files. Default: beside the study folder.")
    ] = None,
    noise_format: Annotated[NoiseFormat, typer.Option(help="Of those files.")] = NoiseFormat.npy,
) -> None:
    """Write the runs that are waiting, with their ids and seeds."""
    from raysis._results.export import csv_text, write_table
    from raysis._study.study_file import read_study_file

    if table and table.exists():
        raise SetupError(f"{table} exists already, and may hold outputs; choose another name")
    with keeping_stdout():
        file = read_study_file(study, out or study_folder(study))
        waiting = file.study.ask(
            file.total(budget),
            precision=file.precision,
            noise_folder=noise_folder,
            noise_format=noise_format.value,
        )
    if table:
        write_table(waiting, table)
    else:
        print(csv_text(waiting.reset_index()), end="")
    said = f"{len(waiting)} runs are waiting." if len(waiting) else "The study is finished."
    print(said, file=sys.stderr)


def tell(
    study: StudyFolder,
    table: Annotated[Path, typer.Argument(help="A table with the columns id and the output.")],
    out: Out = None,
    decimal: Annotated[
        str | None, typer.Option(help="'.' or ',', if the file leaves it open.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252, likewise.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Of a workbook, likewise.")] = None,
    amend: Annotated[
        bool, typer.Option("--amend", help="Replace what was told before. The folder records it.")
    ] = False,
    real: Annotated[
        list[float] | None,
        typer.Option(help="A true output that looks like a code for a gap; repeatable."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Record outputs, in any order and in parts. Telling twice is harmless."""
    from raysis._cli.reading import status
    from raysis._study.study import Study

    folder = out or study_folder(study)
    reading = {"decimal": decimal, "encoding": encoding, "sheet": sheet}
    recorded = Study.open(folder).tell(table, **reading, amend=amend, real=real)
    print(f"{recorded} new{' or amended' * amend} runs recorded.", file=sys.stderr)
    status(folder, as_json)
