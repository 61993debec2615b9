"""What a study estimates. Each kind of target is one file here, and one entry in `KINDS`."""

from collections.abc import Mapping
from typing import Any

from raysis._core.errors import SetupError
from raysis._core.targets.exceedance import Exceedance
from raysis._core.targets.quantile import Quantile
from raysis._core.targets.target import Target

__all__ = ["KINDS", "Exceedance", "Quantile", "Target", "target_from_table"]

KINDS: tuple[type[Target], ...] = (Quantile, Exceedance)


def target_from_table(table: Mapping[str, Any]) -> Target:
    kinds = {key: kind for kind in KINDS for key in kind._chosen_by}
    chosen = [key for key in kinds if key in table]
    if len(chosen) != 1:
        *others, last = sorted(kinds, key=lambda key: kinds[key]._chosen_by.index(key))
        raise SetupError(f"target needs exactly one of {', '.join(others)} and {last}")
    kind = kinds[chosen[0]]
    for key in table:
        if key not in ("tail", "output", *kind._file_keys):
            raise SetupError(f"target: {key} does not go with {chosen[0]}")
    return kind._from_table(table)
