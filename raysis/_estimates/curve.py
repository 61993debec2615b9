"""The pooled exceedance curve: sums over the runs above any level, kept up to date by round."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raysis._core.arrays import Bools, Floats
from raysis._core.rounds import Design
from raysis._estimates.variance import variance_steps

_LEVELS_PER_BLOCK = 128
_SUMS = 4  # of weights, variance, squared weights and runs


class Tail(NamedTuple):
    """The runs above each of some levels."""

    poe: Floats
    variance: Floats
    squared_weights: Floats
    runs: Floats
    shortfall: float
    """As in `Design`, for the latest round."""
    scrutiny: float
    """As in `Curve`."""

    @property
    def effective_count(self) -> Floats:
        """Kish's (1965) effective number of exceedances, (Σw)² / Σw²."""
        return self.poe**2 / np.where(self.squared_weights > 0, self.squared_weights, 1.0)


class _Block:
    """Runs sorted by output, with running sums taken from the top."""

    def __init__(self, levels: Floats, steps: Floats) -> None:
        self.levels, self.steps = levels, steps
        self.above = np.zeros((len(levels) + 1, steps.shape[1]))
        self.above[:-1] = np.cumsum(steps[::-1], axis=0)[::-1]

    def merged(self, other: _Block) -> _Block:
        levels = np.concatenate([self.levels, other.levels])
        order = np.argsort(levels, kind="stable")
        return _Block(levels[order], np.concatenate([self.steps, other.steps])[order])

    def some_levels(self, low: float, high: float) -> Floats:
        """An even sample of the outputs strictly between two levels."""
        start, stop = self.levels.searchsorted(low, "right"), self.levels.searchsorted(high, "left")
        return self.levels[start : stop : max(int(stop - start), 0) // _LEVELS_PER_BLOCK + 1]


@dataclass(frozen=True)
class Curve:
    """Rounds pooled by their shares.

    Blocks merge like the digits of a binary counter, so a new round costs about its own size
    and a query about the logarithm of the number of runs.
    """

    blocks: tuple[_Block, ...] = ()
    total_share: float = 0.0
    scrutiny: float = 0.0
    """A region of probability m was missed by every run with probability below exp(−m × this)."""
    shortfall: float = 0.0

    def with_round(self, design: Design, y: Floats) -> Curve:
        """Outputs of ±inf stand for runs that pass every level, or none."""
        if design.share == 0:
            return self
        descending = np.argsort(-y, kind="stable")
        weight = design.share * design.weight[descending]
        variance = design.share**2 * variance_steps(design, descending)
        steps = np.column_stack([weight, variance, weight**2, np.ones(len(y))])
        blocks = [*self.blocks, _Block(y[descending][::-1].copy(), steps[::-1])]
        while len(blocks) > 1 and len(blocks[-2].levels) < 2 * len(blocks[-1].levels):
            blocks[-2:] = [blocks[-2].merged(blocks[-1])]
        scrutiny = self.scrutiny + 1 / design.ceiling
        return Curve(tuple(blocks), self.total_share + design.share, scrutiny, design.shortfall)

    def __len__(self) -> int:
        return sum(len(block.levels) for block in self.blocks)

    def above(self, levels: Floats | float) -> Tail:
        sums = sum(
            (block.above[block.levels.searchsorted(levels, "right")] for block in self.blocks),
            start=np.zeros((*np.shape(levels), _SUMS)),
        ).T
        share = self.total_share or 1.0
        variance = np.maximum(sums[1], 0) / share**2
        return Tail(
            sums[0] / share, variance, sums[2] / share**2, sums[3], self.shortfall, self.scrutiny
        )

    def first_level(self, holds: Callable[[Tail], Bools], start: float = -np.inf) -> float:
        """The lowest output above `start` at which a condition holds, or inf."""
        return self._crossing(holds, start, np.inf, upward=True)[1]

    def last_change(self, holds: Callable[[Tail], Bools], start: float = np.inf) -> float:
        """Going down from `start`, the output below which a condition first holds, or -inf."""
        low, high = self._crossing(holds, -np.inf, start, upward=False)
        return high if low > -np.inf or holds(self.above(np.array([low])))[0] else low

    def neighbours(self, level: float) -> tuple[float, float]:
        """The nearest outputs below and above a level, or ∓inf."""
        below, above = -np.inf, np.inf
        for block in self.blocks:
            left, right = (block.levels.searchsorted(level, side) for side in ("left", "right"))
            below = max(below, block.levels[left - 1]) if left else below
            above = min(above, block.levels[right]) if right < len(block.levels) else above
        return float(below), float(above)

    def _crossing(
        self, holds: Callable[[Tail], Bools], low: float, high: float, *, upward: bool
    ) -> tuple[float, float]:
        """Zoom in on the adjacent outputs between which a condition starts to hold."""
        while True:
            some = [block.some_levels(low, high) for block in self.blocks]
            levels = np.unique(np.concatenate([np.empty(0), *some]))
            if not levels.size:
                return low, high
            found = np.flatnonzero(holds(self.above(levels)))
            if upward:
                cut = found[0] if found.size else len(levels)
            else:
                cut = found[-1] + 1 if found.size else 0
            low = float(levels[cut - 1]) if cut else low
            high = float(levels[cut]) if cut < len(levels) else high
