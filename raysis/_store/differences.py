"""How the definitions of two studies differ, in the user's words."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from raysis._core.description import Json
from raysis._store.laws import first_changed

if TYPE_CHECKING:
    from raysis._inputs.survey import Survey

_OPTIONAL = {"noise": {}, "windows": 1.0, "vectors": {}, "categories": {}, "correlation": {}}


def differences(stored: Json, given: Json, survey: Survey | None = None) -> list[str]:
    """What `given` says otherwise than `stored`, but for the simulator.

    Settings that it leaves as None are not compared. `survey` is of its inputs, if at hand.
    """
    found = _input_differences(stored["inputs"], given["inputs"], survey)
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


def _input_differences(stored: Json, given: Json, survey: Survey | None) -> list[str]:
    if list(stored) != list(given):
        return list(_differences("inputs", list(stored), list(given)))
    if (name := first_changed(stored, given, survey)) is None:
        return []
    was, now = stored[name]["table"], given[name]["table"]
    if _has_gained_atoms(was, now):
        return [
            f"inputs.{name} was fitted by an earlier release, which took no repeated value for an "
            "atom or a bound (Study.open(path).run goes on with that fit)"
        ]
    # Inputs after this one differ if they depend on it, so their tables must speak.
    named = [
        text
        for other in stored
        if stored[other]["table"] and given[other]["table"]
        for text in _differences(f"inputs.{other}", stored[other]["table"], given[other]["table"])
    ]
    told = was and now and was != now
    return named if told else [f"inputs.{name} has another distribution", *named]


def _has_gained_atoms(was: Json | None, now: Json | None) -> bool:
    old, new = ((table or {}).get("empirical", {}) for table in (was, now))
    same_data = all(old.get(key) == new.get(key) for key in ("count", "span"))
    return same_data and "atoms" in new and "atoms" not in old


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
