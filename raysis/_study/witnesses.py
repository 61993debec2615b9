"""Which recorded runs to replay, so that a change shows whichever target it touches."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import chain

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.rounds import Round
from raysis._core.targets import Target
from raysis._results.analysis import Analysis, analyses
from raysis._study.record import Saved


def witnesses(
    saved: Saved, rounds: list[Round], ids: Ints, count: int, *, thorough: bool
) -> list[int]:
    """Of `ids`: about `count`, or as many more as it takes to cover every target.

    Each target, and each limit state of a system, gets a run at its level. If `thorough` it also
    gets its most extreme run; otherwise one run may serve all whose levels it reaches. The rest are
    spread evenly over the ranks of each in turn.
    """
    chosen: list[int] = []
    rankings = []
    for y, level in _quantities(saved, rounds, ids):
        _, first, ties = np.unique(y, return_index=True, return_counts=True)
        telling = first[ties == ties.min()]  # an output at a cap would hide a change
        nearest = telling[min(y[telling].searchsorted(level), len(telling) - 1)]
        rankings.append(ranked := np.argsort(y, kind="stable"))
        if thorough:
            chosen += [nearest, ranked[-1]]
        elif not np.any(y[np.intersect1d(chosen, telling).astype(int)] >= y[nearest]):
            chosen.append(nearest)
    chosen = list(dict.fromkeys(chosen))
    each = -(-max(count - len(chosen), 0) // len(rankings))
    ranks = np.linspace(0, len(ids) - 1, each, endpoint=not thorough).astype(int)[::-1]
    evenly = chain.from_iterable(zip(*(ranked[ranks] for ranked in rankings), strict=True))
    return ids[list(dict.fromkeys([*chosen, *evenly]))[: max(count, len(chosen))]].tolist()


def _quantities(saved: Saved, rounds: list[Round], ids: Ints) -> Iterator[tuple[Floats, float]]:
    """Each one whose upper tail matters, with the level in question."""

    @cache
    def values(output: str | None) -> Floats:
        return np.concatenate([whole.values(output) for whole in rounds])[ids]

    for analysis in analyses(saved.manifest, saved.ledger).values():
        for target in (analysis.target, *analysis.target._limit_states):
            y = target._values(values)
            yield y, _level(target, analysis, y)
            if not target._is_of_tail:  # either tail may carry a mean
                yield -y, -_level(target, analysis, y)


def _level(target: Target, analysis: Analysis, y: Floats) -> float:
    level = np.nan
    if target._answers_with_level and analysis.has_estimate:
        level = target._sign * analysis.estimate(target).value
    return level if np.isfinite(level) else target._level(lambda _: np.sort(y)[len(y) * 3 // 4])
