"""How well a ladder's chains have mixed, which decides how far its own error can be believed.

Chains that must move in small steps refine the few kinds of extreme that they met early, and meet
no other. Their estimate is then usually low, and the variance read from their ancestry cannot show
it, since the runs that would have shown it were never made. The thresholds here were set on
stand-ins with known answers; docs/benchmarks.md has the coverage that they give.
"""

from __future__ import annotations

import numpy as np

from raysis._core.arrays import Floats
from raysis._estimates.splitting.ladder import Ladder

STALLED_BELOW = 0.08
"""Of the moves accepted: a chain then moves about once in a quarter of a ladder."""
_FREE, _SLOW = 0.5, 0.2  # mobilities; a flat boundary gives about 1, and a turbine about 0.1
_FEWEST_ROUNDS = 6  # in which to measure a mobility
_TELLING_ROUNDS = 30


def slowness(ladder: Ladder) -> Floats:
    """For each round, from 0 if the chains moved freely to 1 if they crept.

    It follows their mobility over the later half of the way there. That is the mean squared step,
    with a refused move counting as none, over the squared thickness 1 / (2 × depth) of a normal
    tail.
    """
    moved, starts = ladder.acceptance * ladder.step**2, [span.start for span in ladder.spans]
    depth = np.maximum([rung.depth for rung in ladder.shared_rungs], 1.0)
    each = 2 * depth * np.add.reduceat(moved, starts) / np.diff([*starts, len(ladder)])
    summed, last = np.append(0.0, np.cumsum(each)), np.arange(len(each))
    mobility = (summed[last + 1] - summed[last // 2]) / (last + 1 - last // 2)
    slow = np.log(_FREE / np.maximum(mobility, 1e-9)) / np.log(_FREE / _SLOW)
    return slow.clip(0, 1) * (last >= _FEWEST_ROUNDS)


def middle_round(ladder: Ladder, weight: Floats) -> int:
    """The round by whose end half of this weight's runs had been made."""
    made = np.cumsum(weight)[[span.stop - 1 for span in ladder.spans]]
    return int(np.searchsorted(made, made[-1] / 2))


def diversity(ladder: Ladder, weight: Floats) -> float:
    """One less the correlation that their moves have left between two runs drawn by weight.

    It is near 1 for unrelated runs, and near 0 for slight variations of a single one. A move keeps
    the part sqrt(1 − step²) of its parent's normals, and those parts multiply along a family tree.
    """
    if not weight.any():
        return 0.0
    kept, below = np.sqrt(1 - ladder.step**2), weight / weight.sum()
    within_one_child = 0.0
    for span in ladder.spans[:0:-1]:
        passed = kept[span] * below[span]
        np.add.at(below, ladder.parent[span], passed)
        within_one_child += float(passed @ passed)
    return max(1 - float(below @ below) + within_one_child, 0.0)


def latest_acceptance(ladder: Ladder) -> float:
    """Over the last third of its moves."""
    lately = ladder.acceptance[ladder.pilot_size + (len(ladder) - ladder.pilot_size) * 2 // 3 :]
    return float(lately.mean()) if lately.size else 1.0


def is_stuck(ladder: Ladder) -> bool:
    """Its last third of rounds, if they are many, gained next to no depth, or met only a cap."""
    if ladder.rungs[-1].arrived or len(ladder.rungs) <= _TELLING_ROUNDS:
        return False
    third = len(ladder.rungs) * 2 // 3
    top = np.nanmax(ladder.y, initial=-np.inf)
    capped = np.count_nonzero(ladder.y[: ladder.spans[third].start] == top) > 1
    return bool(capped) or ladder.rungs[-1].depth - ladder.rungs[third].depth < 0.5


def has_stalled(ladder: Ladder) -> bool:
    return is_stuck(ladder) or latest_acceptance(ladder) < STALLED_BELOW
