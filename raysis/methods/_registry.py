"""Methods by the names that study files and study folders use."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from raysis._definition import Json, described
from raysis._errors import SetupError
from raysis._suggest import unknown
from raysis.methods._auto import Auto
from raysis.methods._method import Method

_METHODS: dict[str, Any] = {method.name: method for method in (Auto,)}


def method_from_table(table: Mapping[str, Any], folder: Path) -> Method:
    settings = dict(table)
    name = str(settings.pop("name", Auto.name))
    if name not in _METHODS:
        raise SetupError(unknown("method", name, _METHODS))
    keys = [field.name for field in fields(_METHODS[name])]
    for key in settings:
        if key not in keys:
            raise SetupError(f"method: {unknown('key', key, ['name', *keys])}")
    method: Method = _METHODS[name](**settings)
    return method


def method_to_table(method: Any) -> Json:
    return {"name": method.name} | {
        f.name: described(getattr(method, f.name)) for f in fields(method)
    }
