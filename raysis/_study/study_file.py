"""Study files: TOML in, a `Study` out."""

from __future__ import annotations

import codecs
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from raysis._core.errors import SetupError, blaming
from raysis._core.numbers import whole_number
from raysis._core.targets import Precision
from raysis._core.validation import explained
from raysis._estimates.estimator import OnFailure
from raysis._study.input_tables import read_inputs
from raysis._study.keeping import Keeping
from raysis._study.setup import Setup
from raysis._study.simulator_table import simulator_from_table
from raysis._study.study import Study
from raysis._study.target_tables import targets_from_tables
from raysis.methods._registry import method_from_table

MAX_BYTES = 2**20


class _FileTable(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    simulator: dict[str, Any] | None = None
    earlier_runs: str | dict[str, Any] | None = None
    inputs: dict[str, Any]
    correlation: dict[str, Any] | None = None
    target: dict[str, Any] | None = None
    targets: dict[str, Any] | None = None
    method: dict[str, Any] = {}
    budget: float | None = None
    precision: float | None = None
    seed: int | None = None
    on_failure: OnFailure = "bound"
    retries: int = 1
    timeout: float | None = None
    resources: dict[str, float] = {}
    keep_runs: int = 3
    keep_mb: float = 500


@dataclass(frozen=True)
class StudyFile:
    study: Study
    setup: Setup
    budget: float | None
    precision: Precision
    timeout: float | None
    resources: dict[str, float]
    keeping: Keeping

    def total(self, instead: int | None) -> int:
        if instead is None and self.budget is None:
            raise SetupError("budget is missing; set it in the study file, or give --budget")
        return whole_number("budget", self.budget if instead is None else instead, 1)


def read_study_file(path: Path, out: Path | None) -> StudyFile:
    """The study that a file describes, kept in the folder `out`."""
    folder = path.resolve().parent
    with blaming(path):
        with explained():
            table = _FileTable.model_validate(read_toml(path))
        target, own = targets_from_tables(table.target, table.targets)
        keeping = Keeping.checked(table.keep_runs, table.keep_mb)
        inputs = read_inputs(table.inputs, folder)
        method = method_from_table(table.method, folder)
        study = Study(
            None if table.simulator is None else simulator_from_table(table.simulator, folder),
            inputs,
            target,
            correlation=table.correlation,
            method=method,
            seed=table.seed,
            path=out,
            on_failure=table.on_failure,
            retries=table.retries,
            earlier_runs=_earlier_runs(table.earlier_runs, folder),
        )
    origin: dict[str, Any] = {"simulator": table.simulator, "inputs": None, "folder": str(folder)}
    if "metamodel" in table.method:
        origin["metamodel"] = table.method["metamodel"]
    study._setup = setup = replace(study._ready(to_run=True), origin=origin)
    precision = setup.targets.precisions(table.precision) | own if own else table.precision
    return StudyFile(study, setup, table.budget, precision, table.timeout, table.resources, keeping)


def _earlier_runs(entry: str | dict[str, Any] | None, folder: Path) -> dict[str, Any] | None:
    if entry is None:
        return None
    table = {"file": entry} if isinstance(entry, str) else entry
    if "file" not in table:
        raise SetupError("earlier_runs.file is missing")
    for key in table.keys() - {"gaps", "real"}:
        if not isinstance(table[key], str):
            raise SetupError(f"earlier_runs.{key} must be text, not {table[key]!r}")
    return {**table, "file": folder / table["file"]}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SetupError(f"cannot read it: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise SetupError(f"a study file may be at most {MAX_BYTES // 2**20} MiB")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise SetupError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise SetupError(f"it is not valid TOML: {error}") from None
