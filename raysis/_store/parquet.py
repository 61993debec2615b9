"""Plans and whole rounds as Parquet, a row per run."""

import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from raysis._records import Design, EarlierRuns, Plan, Round

_DESIGN_COLUMNS = ("weight", "stratum", "unit", "pool_gap")
_DESIGN_METADATA = ("share", "ceiling", "shortfall", "notes")
_OUTCOME_COLUMNS = ("attempts", "started", "seconds")


def plan_bytes(plan: Plan) -> bytes:
    return _encode(plan, {})


def round_bytes(whole: Round) -> bytes:
    columns: dict[str, Any] = {f"y.{name}": values for name, values in whole.outputs.items()}
    columns["cause"] = pa.array([whole.causes.get(i) for i in whole.plan.ids], pa.string())
    return _encode(whole.plan, columns | {name: getattr(whole, name) for name in _OUTCOME_COLUMNS})


def earlier_bytes(earlier: EarlierRuns) -> bytes:
    return _table_bytes({f"u.{j}": u for j, u in enumerate(earlier.u.T)} | {"y": earlier.y}, "{}")


def read_earlier(path: Path) -> EarlierRuns:
    table = _read(path)
    return EarlierRuns(
        np.column_stack(list(_prefixed(table, "u.").values())), table["y"].to_numpy()
    )


def read_plan(path: Path) -> Plan:
    return _plan(_read(path))


def read_round(path: Path) -> Round:
    table = _read(path)
    plan = _plan(table)
    causes = zip(plan.ids, table["cause"].to_pylist(), strict=True)
    return Round(
        plan,
        _prefixed(table, "y."),
        {run_id: cause for run_id, cause in causes if cause},
        *(table[name].to_numpy() for name in _OUTCOME_COLUMNS),
    )


def _encode(plan: Plan, more: dict[str, Any]) -> bytes:
    design = plan.design
    columns = {
        "id": np.array(plan.ids),
        "round": np.full(len(plan), plan.index),
        "seed": plan.seed,
        **{f"x.{name}": values for name, values in plan.x.items()},
        **{f"u.{name}": design.u[:, j] for j, name in enumerate(plan.x)},
        **{name: getattr(design, name) for name in _DESIGN_COLUMNS},
        **more,
    }
    about = json.dumps({name: getattr(design, name) for name in _DESIGN_METADATA})
    return _table_bytes(columns, about)


def _table_bytes(columns: dict[str, Any], about: str) -> bytes:
    metadata = {"raysis": about, "raysis.crc": _checksum(about.encode(), list(columns))}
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


def _read(path: Path) -> Any:
    source = pa.BufferReader(path.read_bytes())
    table = pq.ParquetFile(source, page_checksum_verification=True).read(use_threads=False)
    metadata = table.schema.metadata or {}
    expected = _checksum(metadata.get(b"raysis", b""), table.column_names)
    if metadata.get(b"raysis.crc") != expected.encode():
        raise ValueError("its description fails its checksum")
    return table


def _prefixed(table: Any, prefix: str) -> dict[str, Any]:
    names = [name for name in table.column_names if name.startswith(prefix)]
    return {name.removeprefix(prefix): table[name].to_numpy() for name in names}


def _plan(table: Any) -> Plan:
    design = Design(
        u=np.column_stack(list(_prefixed(table, "u.").values())),
        **{name: table[name].to_numpy() for name in _DESIGN_COLUMNS},
        **json.loads(table.schema.metadata[b"raysis"]),
    )
    index, first_id = table["round"][0].as_py(), table["id"][0].as_py()
    return Plan(index, first_id, design, _prefixed(table, "x."), table["seed"].to_numpy())
