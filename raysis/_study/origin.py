"""Where a study's simulator and inputs came from, so that `Study.open` can run it again.

Nothing here is called to read a folder: only `run` imports the code that a folder names.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from raysis._core.description import Json
from raysis._core.errors import SetupError
from raysis._core.references import load_reference, reference
from raysis._inputs.noise import Noise
from raysis._inputs.tables import inputs_from_tables
from raysis._study.simulator_table import simulator_from_table


def origin_of(simulator: Any, inputs: Mapping[str, Any]) -> Json:
    name = reference(simulator)
    return {
        "simulator": name and {"python": name},
        "inputs": _variable_holding(inputs),
        "folder": str(Path.cwd()),
    }


def rebuild_simulator(manifest: Json) -> Any:
    origin = manifest["origin"]
    if not origin["simulator"]:
        raise SetupError(
            "this study's simulator cannot be imported by name; "
            "give it again, as in Study.open(path, simulator=...)"
        )
    return simulator_from_table(origin["simulator"], Path(origin["folder"]))


def rebuild_inputs(manifest: Json) -> Any:
    tables = {name: about["table"] for name, about in manifest["definition"]["inputs"].items()}
    noise = {name: Noise(shape) for name, shape in manifest["definition"].get("noise", {}).items()}
    if all(tables.values()):
        return inputs_from_tables(tables) | noise
    origin = manifest["origin"]
    if not origin["inputs"]:
        raise SetupError(
            "this study's inputs are defined by code that the folder cannot hold; "
            "give them again, as in Study.open(path, inputs=...)"
        )
    return {**load_reference(origin["inputs"], "the inputs", Path(origin["folder"])), **noise}


def _variable_holding(inputs: Mapping[str, Any]) -> str | None:
    """The "module:name" of the inputs, looked for where their conditionals were written."""
    for source in inputs.values():
        for name, value in getattr(source, "__globals__", {}).items():
            if value is inputs:
                return f"{source.__module__}:{name}"
    return None
