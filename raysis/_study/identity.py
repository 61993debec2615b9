"""What a study's folder keeps of its simulator's code and its inputs, to know them again."""

from __future__ import annotations

import inspect
import sys
from typing import TYPE_CHECKING, Any

from raysis._core.description import Json, described, digest

if TYPE_CHECKING:
    from raysis._inputs.joint import Inputs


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
    return digest(source.encode())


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
