"""How the definitions of two studies differ, in the user's words."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from raysis._core.description import Json

_PROBE_RTOL = 1e-7  # another scipy may round a quantile differently
_OPTIONAL = {"noise": {}, "windows": 1.0, "vectors": {}, "categories": {}, "correlation": {}}


def differences(stored: Json, given: Json) -> list[str]:
    """What `given` says otherwise than `stored`, but for the simulator.

    Settings that it leaves as None are not compared.
    """
    found = _input_differences(stored["inputs"], given["inputs"])
    for part, absent in _OPTIONAL.items():
        was, now = stored.get(part, absent), given.get(part, absent)
        found += _differences(part, was, now)
    if list(stored.get("noise", ())) != list(given.get("noise", ())) and not found:
        found.append("the Noise inputs are in another order")
    was, now = (list(each.get("targets") or ()) for each in (stored, given))
    found += _differences("the targets' names", was or None, now or None)
    for part in ("seed", *["targets" if was else "target"] * (was == now), "method"):
        ours = given[part]
        if part == "method" and ours["name"] == stored[part]["name"]:
            ours = stored[part] | {key: value for key, value in ours.items() if value is not None}
        elif part == "method":
            ours = stored[part] | {"name": ours["name"]}
        if ours is not None:
            found += _differences(part, stored[part], ours)
    return found


def simulator_differences(stored: Json, given: Json) -> list[str]:
    """In its name and what it says of itself. They need not change its outputs."""
    found: list[str] = []
    if given["simulator"] is not None:
        found += _differences("simulator", stored["simulator"], given["simulator"])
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
    elif stored != given and not (path.startswith("correlation.") and _agree(stored, given)):
        yield f"{path} was {_shown(stored)} and is now {_shown(given)}"


def _agree(stored: Any, given: Any) -> bool:
    """Coefficients that are worked out from data may round differently on another machine."""
    return isinstance(stored, float) and isinstance(given, float) and abs(stored - given) < 1e-9


def _shown(value: Any) -> str:
    return "not set" if value is None else f"{json.dumps(value, ensure_ascii=False):.120}"
