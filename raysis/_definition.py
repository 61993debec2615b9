"""What makes a study this study, as the JSON its folder keeps, and how two of them differ."""

from __future__ import annotations

import hashlib
import importlib
import inspect
import json
import sys
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial, reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from raysis._errors import SetupError

if TYPE_CHECKING:
    from raysis._inputs.joint import Inputs

Json = dict[str, Any]

_PROBE_RTOL = 1e-7  # another scipy may round a quantile differently


def reference(thing: Any) -> str | None:
    """The "module:name" that imports this function, if one does."""
    module, name = getattr(thing, "__module__", None), getattr(thing, "__qualname__", "")
    if module not in sys.modules:
        return None
    found: Any = sys.modules[module]
    for part in name.split("."):
        found = getattr(found, part, None)
    return f"{module}:{name}" if found is thing else None


def load_reference(text: str, what: str, beside: Path | None = None) -> Any:
    """Import "module:name", looking first in the folder `beside`."""
    module, colon, name = text.partition(":")
    if not (module and colon and name):
        raise SetupError(f"{what} must be written as 'module:name', not {text!r}")
    if beside is not None and str(beside) not in sys.path:
        sys.path.insert(0, str(beside))
    try:
        found = importlib.import_module(module.removesuffix(".py"))
        return reduce(getattr, name.split("."), found)
    except (Exception, SystemExit) as error:
        raise SetupError(
            f"cannot import {what} {text!r}: {type(error).__name__}: {error}"
        ) from error


def described(thing: Any) -> Any:
    """JSON that tells one simulator or setting from another, without running it."""
    if thing is None or isinstance(thing, bool | int | str):
        return thing
    if isinstance(thing, float):
        return thing if np.isfinite(thing) else str(thing)
    if isinstance(thing, np.ndarray | np.generic):
        return described(thing.tolist()) if thing.size <= 100 else _digest(thing.tobytes())
    if isinstance(thing, Mapping):
        return {str(key): described(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [described(each) for each in thing]
    if isinstance(thing, partial):
        return described({"function": thing.func, "args": thing.args, **thing.keywords})
    if inspect.ismethod(thing) and not inspect.isclass(thing.__self__):
        return {"method": thing.__name__, "of": described(thing.__self__)}
    if inspect.isroutine(thing) or inspect.isclass(thing):
        return str(getattr(thing, "__qualname__", thing.__name__))
    about = {"class": type(thing).__qualname__}
    if callable(getattr(thing, "describe", None)) and callable(thing):
        return about | described(thing.describe())
    if callable(getattr(thing, "get_params", None)):  # scikit-learn's estimators
        return about | {"settings": described(thing.get_params())}
    if is_dataclass(thing):
        return about | {
            f.name: described(getattr(thing, f.name)) for f in fields(thing) if f.compare
        }
    return about


def code_digest(simulator: Any) -> str | None:
    """A hash of a Python function's source, to notice an edit between two campaigns.

    Its module counts too, unless that is the script, where the budget and the like are edited.
    """
    try:
        source = inspect.getsource(simulator)
        if module := home_module(simulator):
            source += inspect.getsource(sys.modules[module])
    except (OSError, TypeError, KeyError):
        return None
    return _digest(source.encode())


def home_module(simulator: Any) -> str | None:
    """A function's module. A script's has no name that lasts."""
    module = simulator.__module__ if inspect.isfunction(simulator) else None
    return None if module == "__main__" else module


def describe_inputs(inputs: Inputs) -> Json:
    specs = inputs.specs()
    return {
        name: {"table": described(specs[name]), "probes": inputs.probes[name].tolist()}
        for name in inputs.names
    }


def differences(stored: Json, given: Json) -> list[str]:
    """What `given` says otherwise than `stored`. Settings it leaves as None are not compared."""
    found = _input_differences(stored["inputs"], given["inputs"])
    for part in ("seed", "target", "method", "simulator"):
        ours = given[part]
        if part == "method" and ours["name"] == stored[part]["name"]:
            ours = stored[part] | {key: value for key, value in ours.items() if value is not None}
        elif part == "method":
            ours = stored[part] | {"name": ours["name"]}
        if ours is not None:
            found += _differences(part, stored[part], ours)
    if stored.get("module") and given["module"]:
        found += _differences("the simulator's module", stored["module"], given["module"])
    return found


def _input_differences(stored: Json, given: Json) -> list[str]:
    if list(stored) != list(given):
        return list(_differences("inputs", list(stored), list(given)))
    for name, was in stored.items():
        now = given[name]
        spread = np.ptp(was["probes"])
        if not np.allclose(now["probes"], was["probes"], rtol=_PROBE_RTOL, atol=1e-12 * spread):
            # Inputs after this one differ if they depend on it, so their tables must speak.
            named = [
                text
                for other in stored
                if stored[other]["table"] and given[other]["table"]
                for text in _differences(
                    f"inputs.{other}", stored[other]["table"], given[other]["table"]
                )
            ]
            told = was["table"] and now["table"] and was["table"] != now["table"]
            return named if told else [f"inputs.{name} has another distribution", *named]
    return []


def _differences(path: str, stored: Any, given: Any) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(given, dict):
        for key in stored | given:
            yield from _differences(f"{path}.{key}", stored.get(key), given.get(key))
    elif stored != given:
        yield f"{path} was {_shown(stored)} and is now {_shown(given)}"


def _shown(value: Any) -> str:
    return "not set" if value is None else f"{json.dumps(value, ensure_ascii=False):.120}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
