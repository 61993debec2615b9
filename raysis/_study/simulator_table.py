"""A study file's [simulator] table: a Python function, or a kind that a package registers."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from raysis._core.errors import SetupError
from raysis._core.references import load_reference, merge_namesakes
from raysis._core.suggest import unknown
from raysis._core.validation import explained

_PLUGINS = "raysis.simulators"


def simulator_from_table(table: Mapping[str, Any], folder: Path) -> Any:
    """Relative paths and modules are found in `folder`."""
    kinds = entry_points(group=_PLUGINS)
    choices = ["python", *sorted(kinds.names)]
    for key in table:
        if key not in choices:
            raise SetupError(f"simulator: {unknown('key', key, choices)}")
    if len(table) != 1:
        raise SetupError(f"simulator needs exactly one of {', '.join(choices)}")
    ((kind, settings),) = table.items()
    if kind == "python":
        return load_reference(str(settings), "the simulator", folder)
    if not isinstance(settings, Mapping):
        raise SetupError(f"simulator.{kind} must be a table: [simulator.{kind}]")
    with explained(f"simulator.{kind}"):
        return simulator_kind(kind).from_table(dict(settings), folder)


def simulator_kind(name: str) -> Any:
    entry = entry_points(group=_PLUGINS)[name]
    merge_namesakes(entry.module.partition(".")[0])
    return entry.load()
