"""Damage-equivalent loads, by rainflow counting (ASTM E1049) and Miner's sum."""

from collections.abc import Iterable

import numpy as np
import rainflow
from numpy.typing import ArrayLike, NDArray


def cycles(signal: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Ranges and their counts. What is left unclosed at the end counts as half cycles."""
    values = np.asarray(signal, dtype=float)
    values = values[np.r_[True, np.diff(values) != 0]]
    if len(values) < 2:
        return np.zeros(0), np.zeros(0)
    rising = np.diff(values) > 0
    turns = values[np.r_[True, rising[1:] != rising[:-1], True]]
    if len(turns) == 2:  # which the library takes for no cycle
        return np.abs(np.diff(turns)), np.array([0.5])
    ranges, _, counts, *_ = np.array(list(rainflow.extract_cycles(turns.tolist()))).T
    return ranges, counts


def equivalent_load(signals: Iterable[ArrayLike], wohler: float, equivalent_cycles: float) -> float:
    """The range that, repeated so often, does the signals' mean damage. Means are not corrected."""
    counted = [cycles(signal) for signal in signals]
    ranges, counts = (np.concatenate(part) for part in zip(*counted, strict=True))
    if not len(ranges):
        return 0.0
    damage = counts @ (ranges / ranges.max()) ** wohler / len(counted)
    return float(ranges.max() * (damage / equivalent_cycles) ** (1 / wohler))
