"""Commands and their options. Heavy imports wait inside each command, so that --help is instant."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from raysis._cli.contour import contour
from raysis._cli.terminal import clean_exit, keeping_stdout, print_json
from raysis._errors import SetupError

app = typer.Typer(
    help="Tiny failure probabilities and extreme loads from few runs of a random simulator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]


class Executor(StrEnum):
    ray = "ray"
    inline = "inline"


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="The study file (TOML).")],
    out: Annotated[
        Path | None, typer.Option(help="The study folder. Default: runs/NAME beside the file.")
    ] = None,
    budget: Annotated[
        int | None, typer.Option(help="Total runs, in place of the file's budget.")
    ] = None,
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
    as_json: AsJson = False,
) -> None:
    """Run a study. The same command again resumes it; a larger budget extends it."""
    from raysis._study_file import read_study_file

    out = out or study.parent / "runs" / study.stem
    with keeping_stdout():
        file = read_study_file(study, out)
        total = file.budget if budget is None else budget
        if total is None:
            raise SetupError(f"{study}: budget is missing; set it there or give --budget")
        result = file.study.run(
            total,  # type: ignore[arg-type]  # a float such as 1e4 is checked by run
            precision=file.precision if precision is None else precision,
            workers=workers,
            address=address,
            executor=executor.value,
            resources=file.resources,
            timeout=file.timeout,
            retry_failed=retry_failed,
            progress=True,
        )
    if as_json:
        print_json({"folder": str(out), **result.to_dict()})
    else:
        print(f"{result}\nFolder: {out}")


@app.command()
def status(
    folder: Annotated[Path, typer.Argument(help="A study folder.")], as_json: AsJson = False
) -> None:
    """Show how far a study has come and its estimate so far, also while it runs."""
    from raysis._result import Result
    from raysis._store.folder import Folder

    if folder.suffix == ".toml":
        folder = folder.parent / "runs" / folder.stem
    store = Folder(folder)
    result = Result(store.read_manifest(), store.read_ledger())
    state = "running" if store.is_running() else "finished" if result.complete else "stopped"
    if as_json:
        print_json({"folder": str(folder), "state": state, **result.to_dict()})
    else:
        print(f"{result}\nState: {state}")


app.command()(contour)


def main() -> None:
    with clean_exit():
        app(sys.argv[1:], prog_name="raysis")
