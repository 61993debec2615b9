"""Plans and whole rounds as Parquet, a row per run."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from raysis._core.arrays import Floats
from raysis._core.description import Json
from raysis._core.notes import Notes
from raysis._core.rounds import Descent, Design, EarlierRuns, Plan, Round
from raysis._store import format_1
from raysis._store.study_id import StudyId

_DESIGN_COLUMNS = ("weight", "stratum", "unit", "shared_error")
_DESIGN_METADATA = ("share", "ceiling", "shortfall")
_OUTCOME_COLUMNS = ("attempts", "started", "seconds")
_NOTES = TypeAdapter(Notes)


def plan_bytes(plan: Plan, study: StudyId) -> bytes:
    return _encode(plan, {}, study)


def round_bytes(whole: Round, study: StudyId) -> bytes:
    columns: dict[str, Any] = {f"y.{name}": values for name, values in whole.outputs.items()}
    columns["cause"] = pa.array([whole.causes.get(i) for i in whole.plan.ids], pa.string())
    columns |= {name: getattr(whole, name) for name in _OUTCOME_COLUMNS}
    return _encode(whole.plan, columns, study)


def earlier_bytes(earlier: EarlierRuns, study: StudyId) -> bytes:
    columns = {f"u.{j}": u for j, u in enumerate(earlier.u.T)}
    several = earlier.y.ndim > 1
    columns |= {f"y.{j}": y for j, y in enumerate(earlier.y.T)} if several else {"y": earlier.y}
    return _table_bytes(columns, {}, study)


def read_earlier(path: Path, study: StudyId) -> EarlierRuns:
    table, _ = _read(path, study)
    u, several = (list(_prefixed(table, prefix).values()) for prefix in ("u.", "y."))
    y = np.column_stack(several) if several else table["y"].to_numpy()
    return EarlierRuns(np.column_stack(u), y)


def series_bytes(series: Mapping[str, Floats], run_id: int, study: StudyId) -> bytes:
    """In single precision, but for the time."""
    columns = {name: y if name == "time" else y.astype(np.float32) for name, y in series.items()}
    return _table_bytes(columns, {"run": run_id}, study)


def read_series(content: bytes, path: Path, run_id: int, study: StudyId) -> dict[str, Floats]:
    table, about = _parsed(content, path, study)
    if about.get("run") != run_id:
        raise ValueError("it is another run's")
    return {name: table[name].to_numpy().astype(float) for name in table.column_names}


def read_plan(path: Path, study: StudyId) -> Plan:
    return _plan(*_read(path, study))


def read_round(path: Path, study: StudyId) -> Round:
    table, about = _read(path, study)
    plan = _plan(table, about)
    causes = zip(plan.ids, table["cause"].to_pylist(), strict=True)
    return Round(
        plan,
        _prefixed(table, "y."),
        {run_id: cause for run_id, cause in causes if cause},
        *(table[name].to_numpy() for name in _OUTCOME_COLUMNS),
    )


def _encode(plan: Plan, more: dict[str, Any], study: StudyId) -> bytes:
    design = plan.design
    columns = {
        "id": np.array(plan.ids),
        "round": np.full(len(plan), plan.index),
        "seed": plan.seed,
        **{f"x.{name}": values for name, values in plan.x.items()},
        **{f"u.{name}": design.u[:, j] for j, name in enumerate(plan.x)},
        **{name: getattr(design, name) for name in _DESIGN_COLUMNS},
        **_descent_columns(design),
        **more,
    }
    about = {name: getattr(design, name) for name in _DESIGN_METADATA}
    about["notes"] = {key: note for key, note in asdict(design.notes).items() if note is not None}
    return _table_bytes(columns, about | {"planner_version": plan.planner_version}, study)


def _descent_columns(design: Design) -> dict[str, Any]:
    """Every round of a study that splits has them, so that its files make one table."""
    if design.notes.rung is None and not design.notes.before_ladder:
        return {}
    count = len(design.u)
    return (design.descent or Descent(np.full(count, -1), np.ones(count), np.ones(count)))._asdict()


def _table_bytes(columns: dict[str, Any], about: Json, study: StudyId) -> bytes:
    text = json.dumps({"study": study.text} | about)
    metadata = {"raysis": text, "raysis.crc": _checksum(text.encode(), list(columns))}
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table(columns, metadata=metadata),
        sink,
        write_page_checksum=True,
        use_dictionary=False,
        write_statistics=False,
    )
    return bytes(sink.getvalue())


def _checksum(about: bytes, columns: list[str]) -> str:
    """Parquet's own checksums cover the values, but not the names or the metadata."""
    return str(zlib.crc32(about + json.dumps(columns).encode()))


def _read(path: Path, study: StudyId) -> tuple[Any, Json]:
    return _parsed(path.read_bytes(), path, study)


def _parsed(content: bytes, path: Path, study: StudyId) -> tuple[Any, Json]:
    source = pa.BufferReader(content)
    table = pq.ParquetFile(source, page_checksum_verification=True).read(use_threads=False)
    metadata = table.schema.metadata or {}
    expected = _checksum(metadata.get(b"raysis", b""), table.column_names)
    if metadata.get(b"raysis.crc") != expected.encode():
        raise ValueError("its description fails its checksum")
    about = json.loads(metadata[b"raysis"])
    study.require(path, about.get("study"))
    return table, about


def _prefixed(table: Any, prefix: str) -> dict[str, Any]:
    names = [name for name in table.column_names if name.startswith(prefix)]
    return {name.removeprefix(prefix): table[name].to_numpy() for name in names}


def _plan(table: Any, about: Json) -> Plan:
    if "study" not in about:
        table, about = format_1.upgraded(table, about)
    scores, descent = list(_prefixed(table, "u.").values()), None
    if "parent" in table.column_names and table["parent"][0].as_py() >= 0:
        descent = Descent(*(table[name].to_numpy() for name in Descent._fields))
    design = Design(
        u=np.column_stack(scores) if scores else np.empty((len(table), 0)),
        descent=descent,
        **{name: table[name].to_numpy() for name in _DESIGN_COLUMNS},
        **{name: about[name] for name in _DESIGN_METADATA},
        notes=_NOTES.validate_python(about["notes"]),
    )
    index, first_id = table["round"][0].as_py(), table["id"][0].as_py()
    x, seed = _prefixed(table, "x."), table["seed"].to_numpy()
    return Plan(index, first_id, design, x, seed, about["planner_version"])
