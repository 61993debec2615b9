"""The inputs of a study file, with the measurements that they name read from their files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from raysis._core.errors import SetupError, blaming
from raysis._inputs.gap_codes import Declared
from raysis._inputs.measurements import without_codes
from raysis._inputs.tables import inputs_from_tables
from raysis._tables.reader import read_table

_READING = "sheet", "decimal", "encoding"


def read_inputs(tables: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    read = {}
    for name, table in tables.items():
        with blaming(f"inputs.{name}"):
            read[name] = _with_values(table, name, folder)
    return inputs_from_tables(read)


def _with_values(table: Any, name: str, folder: Path) -> Any:
    if isinstance(table, list):
        return [_with_values(each, name, folder) for each in table]
    if not isinstance(table, dict):
        return table
    if "mixture" in table:
        return table | {"mixture": _with_values(table["mixture"], name, folder)}
    if not isinstance(table.get("measured"), str):
        return table
    rest = dict(table)
    given = {key: rest.pop(key) for key in ("column", *_READING) if key in rest}
    for key, value in given.items():
        if not isinstance(value, str):
            raise SetupError(f"{key} must be text, not {value!r}")
    column = given.pop("column", None)
    file = read_table(folder / rest["measured"], needed=[column] if column else [], **given)
    if column is None and name not in file and len(numeric := file.numeric_names()) != 1:
        listed = f" (its columns of numbers: {', '.join(numeric)})" * bool(numeric)
        raise SetupError(f"{file.source} has no column {name!r}; name one as column{listed}")
    column = column or (name if name in file else file.numeric_names()[0])
    values, declared = file.numbers(column), Declared.checked(rest.get("gaps"), rest.get("real"))
    file.refuse_summary_rows()
    with blaming(f"{file.source}: column {column!r}"):
        return rest | {"measured": without_codes(values, declared, file.lines).tolist()}
