"""`run`: a campaign from a study file."""

import faulthandler
from enum import StrEnum
from typing import Annotated

import typer

from raysis._cli.terminal import (
    AsJson,
    Budget,
    Out,
    StudyFile,
    keeping_stdout,
    print_json,
    study_folder,
)


class Executor(StrEnum):
    ray = "ray"
    inline = "inline"


def run(
    study: StudyFile,
    out: Out = None,
    budget: Budget = None,
    precision: Annotated[
        float | None,
        typer.Option(help="Stop once half the interval is within this share of the estimate."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Runs at once. Default: one for each core.")
    ] = None,
    address: Annotated[
        str | None, typer.Option(help="A Ray cluster's host:port. Default: a private, local Ray.")
    ] = None,
    executor: Annotated[
        Executor, typer.Option(help="inline gives the same numbers in this process, without Ray.")
    ] = Executor.ray,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="First repeat the runs that failed before.")
    ] = False,
    allow_changed: Annotated[
        bool, typer.Option("--allow-changed", help="Go on although the simulator has changed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run a study. The same command again resumes it; a larger budget extends it."""
    from raysis._study.study_file import read_study_file

    out = out or study_folder(study)
    faulthandler.enable(2)  # an inline simulator that crashes takes this process with it
    with keeping_stdout():
        file = read_study_file(study, out)
        result = file.study.run(
            file.total(budget),
            precision=file.precision if precision is None else precision,
            workers=workers,
            address=address,
            executor=executor.value,
            resources=file.resources,
            timeout=file.timeout,
            retry_failed=retry_failed,
            progress=True,
            allow_changed=allow_changed,
            keep_runs=file.keeping.runs,
            keep_mb=file.keeping.megabytes,
        )
    if as_json:
        print_json({"folder": str(out), **result.to_dict()})
    else:
        print(f"{result}\nFolder: {out}")
