"""`status`, `report` and `export`. They read a folder, and run none of its author's code."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from raysis._cli.terminal import AsJson, StudyFolder, print_json, study_folder
from raysis._core.errors import SetupError

if TYPE_CHECKING:
    from raysis._results.result import Result
    from raysis._store.running import LongRun


def status(study: StudyFolder, as_json: AsJson = False) -> None:
    """Show how far a study has come, its estimate so far and its longest-running runs."""
    result, state, running = _opened(study)
    if as_json:
        runs = [each.model_dump() | {"overdue": each.is_overdue} for each in running]
        about = {"folder": str(study_folder(study)), "state": state}
        print_json(about | ({"running": runs} if runs else {}) | result.to_dict())
        return
    print(f"{result}\nState: {state}")
    if running:
        print("Longest running:" if state == "running" else "Longest running when it stopped:")
    for each in running:
        print(f"  {each.in_words()}")
    if running and running[0].is_overdue:
        print(f"Warning: {running[0].warning()}.")


def report(
    study: StudyFolder,
    out: Annotated[
        Path | None, typer.Option(help="The page to write. Default: report.html in the folder.")
    ] = None,
) -> None:
    """Write one self-contained HTML page for a reviewer, also while the study runs."""
    out = out or study_folder(study) / "report.html"
    _opened(study)[0].report(out)
    print(f"Wrote {out}")


def export(
    study: StudyFolder,
    runs: Annotated[Path | None, typer.Option(help="A .csv or .parquet file for the runs.")] = None,
    curve: Annotated[Path | None, typer.Option(help="Likewise, for the exceedance curve.")] = None,
    loads: Annotated[Path | None, typer.Option(help="Likewise, for the design loads.")] = None,
    contemporaneous: Annotated[
        Path | None, typer.Option(help="Likewise, for all loads at the governing runs' peaks.")
    ] = None,
) -> None:
    """Write the runs, the exceedance curve or the design loads as a table."""
    if not (runs or curve or loads or contemporaneous):
        raise SetupError(
            "say what to export: --runs FILE, --curve FILE, --loads FILE or --contemporaneous FILE"
        )
    _opened(study)[0].export(runs=runs, curve=curve, loads=loads, contemporaneous=contemporaneous)


def _opened(study: Path) -> tuple["Result", str, list["LongRun"]]:
    from raysis._results.result import Result
    from raysis._store.folder import Folder

    folder = Folder(study_folder(study))
    manifest, ledger = folder.read()
    return Result(manifest, ledger, folder), folder.state(manifest), folder.read_running(ledger)
