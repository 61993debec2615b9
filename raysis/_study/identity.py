"""What a study's folder keeps of its simulator's name and its inputs, to know them again."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any

from raysis._core.description import Json, described

if TYPE_CHECKING:
    from raysis._inputs.joint import Inputs
    from raysis._inputs.survey import Survey


def home_module(simulator: Any) -> str | None:
    """A function's module. A script's has no name that lasts."""
    module = simulator.__module__ if inspect.isfunction(simulator) else None
    return None if module == "__main__" else module


def describe_inputs(inputs: Inputs, survey: Survey | None = None) -> Json:
    """Their part of a study's definition."""
    from raysis._inputs.nataf import as_table
    from raysis._inputs.survey import Survey

    specs, surveys, each = inputs.specs(), (survey or Survey(inputs)).to_store(), {}
    for name in inputs.names:
        each[name] = {"table": described(specs[name]), "probes": inputs.probes[name].tolist()}
        each[name] |= {"measured": list(inputs.measured[name])} if name in inputs.measured else {}
        each[name] |= {"survey": surveys[name]} if name in surveys else {}
    correlation = {"correlation": as_table(inputs.correlation)} if inputs.correlation else {}
    return {"inputs": each} | inputs.form.definition() | correlation
