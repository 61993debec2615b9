"""The targets of a study file: one [target], or several [targets.NAME]."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, create_model

from raysis._core.errors import SetupError
from raysis._core.targets import KINDS, Target, target_from_table
from raysis._core.validation import explained


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


_KEYS: dict[str, Any] = {
    **{key: (kind, None) for each in KINDS for key, kind in each._file_keys.items()},
    "tail": (Literal["upper", "lower"], "upper"),
    "output": (str, None),
    "unit": (str, None),
    "safety_factor": (float, None),
}
_TargetTable = create_model("_TargetTable", __base__=_Table, **_KEYS)
_NamedTable = create_model("_NamedTable", __base__=_TargetTable, precision=(float, None))


def targets_from_tables(
    one: Mapping[str, Any] | None, several: Mapping[str, Any] | None
) -> tuple[Target | dict[str, Target], dict[str, float]]:
    """With the precisions that some of them have of their own."""
    if one is not None and several is not None:
        raise SetupError("give [target] or [targets.NAME], not both")
    if several is None:
        if one is None:
            raise SetupError("target is missing")
        if isinstance(one.get("output"), list):
            raise SetupError("a list of outputs makes several targets: write [targets.NAME]")
        with explained("target"):
            keys = _TargetTable.model_validate(one).model_dump(exclude_unset=True)
        return target_from_table(keys), {}
    targets: dict[str, Target] = {}
    precisions = {}
    for name, table in _expanded(several):
        if name in targets:
            raise SetupError(f"two targets are called {name!r}; rename one")
        with explained(f"targets.{name}"):
            keys = _NamedTable.model_validate(table).model_dump(exclude_unset=True)
        if "precision" in keys:
            precisions[name] = keys.pop("precision")
        try:
            targets[name] = target_from_table(keys)
        except SetupError as error:
            reason = str(error).removeprefix("target: ").replace("target needs", "it needs")
            raise SetupError(f"targets.{name}: {reason}") from None
    return targets, precisions


def _expanded(several: Mapping[str, Any]) -> list[tuple[str, Mapping[str, Any]]]:
    """A list of outputs stands for a target each, called TABLE.OUTPUT."""
    tables: list[tuple[str, Mapping[str, Any]]] = []
    for name, table in several.items():
        if not isinstance(table, Mapping):
            raise SetupError(
                f"targets.{name} must be a table, as in [targets.NAME]; for one, write [target]"
            )
        if not isinstance(outputs := table.get("output"), list):
            tables.append((name, table))
        elif not outputs:
            raise SetupError(f"targets.{name}.output is an empty list")
        else:
            tables += [(f"{name}.{output}", {**table, "output": output}) for output in outputs]
    return tables
