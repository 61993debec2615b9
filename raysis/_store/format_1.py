"""What a Parquet file of format 1 holds, in today's names."""

from typing import Any

from raysis._core.description import Json

_COLUMNS = {"pool_gap": "shared_error"}
_BELIEF = ("model", "live", "poe", "relative_variance")


def upgraded(table: Any, about: Json) -> tuple[Any, Json]:
    """A round's table and metadata. Every planner of that time counts as version 1."""
    notes = dict(about["notes"])
    if "model" in notes:
        notes["belief"] = {key: notes.pop(key) for key in _BELIEF}
    if "guide" in notes:
        notes["groundwork"] = notes.pop("guide")
    names = [_COLUMNS.get(name, name) for name in table.column_names]
    return table.rename_columns(names), about | {"notes": notes, "planner_version": 1}
