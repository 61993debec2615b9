"""Simulators and settings as JSON."""

import hashlib
import inspect
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from typing import Any

import numpy as np

Json = dict[str, Any]


def described(thing: Any) -> Any:
    """JSON that tells one simulator or setting from another, without running it."""
    if thing is None or isinstance(thing, bool | int | str):
        return thing
    if isinstance(thing, float):
        return thing if np.isfinite(thing) else str(thing)
    if isinstance(thing, np.ndarray | np.generic):
        return described(thing.tolist()) if thing.size <= 100 else digest(thing.tobytes())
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


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
