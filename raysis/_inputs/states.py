"""The states that an input declares: a category's labels, listed values and a mixture's modes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.notes import Untried

RARE_BELOW = 0.02
"""A pilot of a hundred runs may well miss a state that is less probable than this."""
MOST_NUMERIC_STATES = 30
"""More values or modes than this are the bins of a smooth law, which runs need not all visit."""
_TELLING_RUNS = 5  # in a rare state; among more states than the above, one run must do
_MOST_NAMED = 5


class State(NamedTuple):
    """The values from `low` to `high`. A category's values are positions among its labels."""

    low: float
    high: float


class Declared(NamedTuple):
    """The states of one input, each with its probability."""

    low: Floats
    high: Floats
    probability: Floats
    labels: Sequence[str]
    """Empty, unless the input is a category."""

    def unmet(self, values: Floats) -> list[int]:
        """The labels in which none of these values lies, and the rare states with next to none."""
        ordered = np.sort(values)
        runs = ordered.searchsorted(self.high, "right") - ordered.searchsorted(self.low, "left")
        for_rare = _TELLING_RUNS if len(runs) <= MOST_NUMERIC_STATES else 1
        wanted = np.where(self.probability < RARE_BELOW, for_rare, int(bool(self.labels)))
        return np.flatnonzero((self.probability > 0) & (runs < wanted)).tolist()

    def in_words(self, name: str, k: int) -> str:
        if self.labels:
            return f"{name} = {self.labels[k]!r}"
        if self.low[k] == self.high[k]:
            return f"{name} = {self.low[k]:g}"
        return f"{name} from {self.low[k]:.6g} to {self.high[k]:.6g}"


def listed_categories(tables: Mapping[str, Any]) -> dict[str, Declared]:
    """From the inputs' study-file tables: the categories whose weights are plain numbers."""
    found = {}
    for name, table in tables.items():
        labels = (table or {}).get("categories", [])
        weights = table.get("weights", [1] * len(labels)) if labels else []
        if labels and all(isinstance(weight, int | float) for weight in weights):
            positions = np.arange(len(labels), dtype=float)
            found[name] = Declared(positions, positions, np.divide(weights, sum(weights)), labels)
    return found


def untried(
    declared: Mapping[str, Declared], runs: Sequence[Mapping[str, Floats]]
) -> Untried | None:
    """The declared states that these rounds' runs have not tried."""
    unmet = [
        (float(states.probability[k]), name, k)
        for name, states in declared.items()
        for k in states.unmet(np.concatenate([np.empty(0), *(x[name] for x in runs)]))
    ]
    if not unmet:
        return None
    likeliest = sorted(unmet, key=lambda each: -each[0])[:_MOST_NAMED]
    names = [declared[name].in_words(name, k) for _, name, k in likeliest]
    return Untried(min(sum(each[0] for each in unmet), 1.0), len(unmet), names)
