"""Pydantic's findings as one plain message."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from raysis._core.errors import SetupError
from raysis._core.suggest import unknown


@contextmanager
def explained(table: str = "") -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        # A mistyped key also shows as a missing one; the mistyping is the cause.
        found = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise SetupError(_sentence(found[0], table, _keys_of(error.title))) from None


def _sentence(found: ErrorDetails, table: str, keys: list[str]) -> str:
    path = [str(part) for part in (table, *found["loc"]) if part != ""]
    if found["type"] == "extra_forbidden":
        where = ".".join(path[:-1])
        near = keys if len(found["loc"]) == 1 else []
        return f"{where}{where and ': '}{unknown('key', path[-1], near)}"
    if found["type"] == "missing":
        return f"{'.'.join(path)} is missing"
    if found["type"] == "value_error":
        return f"{'.'.join(path)}: {found['msg'].removeprefix('Value error, ')}"
    return f"{'.'.join(path)}: {found['msg'].removeprefix('Input ')}, not {found['input']!r:.60}"


def _keys_of(title: str) -> list[str]:
    """The keys of the model that an error names."""
    models = BaseModel.__subclasses__()
    for model in models:
        if model.__name__ == title and model.model_config.get("extra") == "forbid":
            return list(model.model_fields)
        models += model.__subclasses__()
    return []
