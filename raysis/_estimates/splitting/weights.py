"""What each visit of a ladder's chains weighs, by `Auto`'s estimator or by the published one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.rounds import Round
from raysis._core.targets import Targets
from raysis._estimates.splitting.balance import log_excess_density
from raysis._estimates.splitting.ladder import Ladder, Visits

# A chain in a region of failures would often propose another failure, which is then never seen.
# It leaves the region more often than not, so the flow into it is over half its probability.
_FLOW_TO_PROBABILITY = 2.0


class Weights:
    """Probabilities of one run, which sum to 1 over the ladder."""

    def __init__(self, ladder: Ladder) -> None:
        self.by_round: list[Visits]
        each = 1 / ladder.density
        if ladder.rungs[0].step_law:
            each *= np.exp(-log_excess_density(ladder))
            each /= each @ (ladder.pooled_weight * ladder.density)
            visits = map(ladder.visits, range(len(ladder.rungs)))
            self.by_round = [Visits(rows, amounts * each[rows]) for rows, amounts in visits]
        else:
            self.by_round = _by_levels(ladder)
        rows, amounts = (np.concatenate(part) for part in zip(*self.by_round, strict=True))
        self.of_runs = np.bincount(rows, amounts, len(ladder)).astype(float)
        waited = np.isnan(ladder.y) & (ladder.acceptance == 0)
        self.unresolved: Floats = _FLOW_TO_PROBABILITY * waited * each[ladder.parent]
        """What a failed proposal stands for. It is not among the rest, which take it as refused."""


class Ladders:
    """A study's ladders with their weights, worked out once for all its targets."""

    def __init__(self, targets: Targets) -> None:
        self.targets = targets
        self._latest: dict[int, tuple[Ladder, Weights]] = {}

    def of(self, rounds: Sequence[Round]) -> tuple[Ladder, Weights]:
        first = rounds[0].plan.index
        if first not in self._latest or len(self._latest[first][0].rounds) != len(rounds):
            ladder = Ladder(rounds, self.targets)
            self._latest[first] = ladder, Weights(ladder)
        return self._latest[first]


def levels_of(ladder: Ladder) -> list[list[int]]:
    """In subset simulation, the rounds of each level."""
    by_floor = groupby(range(len(ladder.rungs)), lambda k: ladder.rungs[k].heights)
    return [list(rounds) for _, rounds in by_floor]


def level_visits(ladder: Ladder, rounds: list[int]) -> list[Visits]:
    """A level's chains begin with their seeds."""
    first, *rest = map(ladder.visits, rounds)
    if rounds[0]:
        seeds = len(first.rows) // 2
        first = Visits(first.rows, first.amounts + (np.arange(2 * seeds) < seeds))
    return [first, *rest]


def _by_levels(ladder: Ladder) -> list[Visits]:
    """A product of conditional probabilities (Au and Beck, 2001).

    Each level answers for the outputs below the next.
    """
    levels, weighted = levels_of(ladder), []
    for rounds, above in zip(levels, [*levels[1:], None], strict=True):
        visits = level_visits(ladder, rounds)
        each = ladder.rungs[rounds[0]].mass / sum(amounts.sum() for _, amounts in visits)
        own = np.ones(len(ladder), dtype=bool)
        if above:
            own = ladder.standing.log_favour(ladder.rungs[above[0]]) < 0
        weighted += [Visits(rows, each * amounts * own[rows]) for rows, amounts in visits]
    return weighted
