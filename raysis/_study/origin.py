"""Where a study's simulator and inputs came from, so that `Study.open` can run it again.

Nothing here is called to read a folder: only `run` imports the code that a folder names.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from raysis._core.description import Json
from raysis._core.errors import SetupError
from raysis._core.form import Form
from raysis._core.own_code import import_root
from raysis._core.references import load_reference, reference
from raysis._inputs.noise import Noise
from raysis._inputs.tables import inputs_from_tables
from raysis._study.simulator_table import simulator_from_table


def origin_of(simulator: Any, inputs: Mapping[str, Any]) -> Json:
    name = reference(simulator)
    return {
        "simulator": name and {"python": name},
        "inputs": _variable_holding(inputs),
        "folder": str((name and _home_of(name)) or Path.cwd()),
    }


def relocated(origin: Json, study: Path) -> Json:
    """A project that was moved or copied whole has its own model beside its study."""
    folder = Path(origin["folder"])
    if origin.get("study"):
        beside = Path(os.path.normpath(study / os.path.relpath(folder, origin["study"])))
        places = [beside, folder, study.parent.parent, study.parent]
    else:  # format 1 does not say where the study was; `runs/NAME` is usual
        places = [study.parent.parent, folder, study.parent]
    names = list(_names_in({key: origin.get(key) for key in ("simulator", "inputs", "metamodel")}))
    best = max(places, key=lambda place: sum(_exists(place, name) for name in names))
    return origin | {"folder": str(best if any(_exists(best, n) for n in names) else folder)}


def _names_in(entry: Any) -> Iterator[str]:
    """Of the files and modules that an entry may mean."""
    if isinstance(entry, str) and entry.strip("."):
        module = entry.partition(":")[0].removesuffix(".py").replace(".", "/")
        yield from (f"{module}.py", f"{module}/__init__.py") if ":" in entry else (entry,)
    elif isinstance(entry, dict | list):
        for each in entry.values() if isinstance(entry, dict) else entry:
            yield from _names_in(each)


def _exists(folder: Path, name: str) -> bool:
    return os.path.lexists(folder / name) and not Path(name).is_absolute()


def _home_of(reference: str) -> Path | None:
    module = reference.partition(":")[0]
    return None if module == "__main__" else import_root(module)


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
        return inputs_from_tables(Form.stored(manifest["definition"]).grouped(tables)) | noise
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
