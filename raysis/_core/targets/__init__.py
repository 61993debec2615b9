"""What a study estimates. Each kind of target is one file here, and one entry in `KINDS`."""

from collections.abc import Mapping
from typing import Any

from raysis._core.errors import SetupError
from raysis._core.targets.exceedance import Exceedance
from raysis._core.targets.mean import Mean
from raysis._core.targets.named import UNNAMED, Precision, Targets
from raysis._core.targets.quantile import Quantile
from raysis._core.targets.system import AllOf, AnyOf
from raysis._core.targets.target import Target

__all__ = [
    "KINDS",
    "UNNAMED",
    "AllOf",
    "AnyOf",
    "Exceedance",
    "Mean",
    "Precision",
    "Quantile",
    "Target",
    "Targets",
    "stored_targets",
    "target_from_table",
]

KINDS: tuple[type[Target], ...] = (Quantile, Exceedance, Mean, AnyOf, AllOf)


def target_from_table(table: Mapping[str, Any]) -> Target:
    kinds = {key: kind for kind in KINDS for key in kind._chosen_by}
    chosen = [key for key in kinds if key in table]
    if len(chosen) != 1:
        *others, last = sorted(kinds, key=lambda key: kinds[key]._chosen_by.index(key))
        raise SetupError(f"target needs exactly one of {', '.join(others)} and {last}")
    kind = kinds[chosen[0]]
    for key in table:
        if key not in ("tail", "output", "unit", "safety_factor", *kind._file_keys):
            raise SetupError(f"target: {key} does not go with {chosen[0]}")
    return kind._from_table(table)


def stored_targets(manifest: Mapping[str, Any]) -> Targets:
    definition = manifest["definition"]
    tables = definition.get("targets") or {UNNAMED: definition["target"]}
    targets = Targets({name: target_from_table(table) for name, table in tables.items()})
    return targets.labelled(manifest.get("labels", {}))
