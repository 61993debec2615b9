"""One ladder: independent runs, then rounds of chains that climb from them."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import Rung
from raysis._core.rounds import Round
from raysis._core.targets import Target
from raysis._estimates.splitting.favour import Standing

_latest: list[Ladder] = []


class Visits(NamedTuple):
    """Where a round's chains stand after their move: at which rows, and how much at each."""

    rows: Ints
    amounts: Floats


def ladder_rounds(rounds: Sequence[Round]) -> list[Sequence[Round]]:
    """A round whose runs have no parents starts a ladder."""
    starts = [k for k, whole in enumerate(rounds) if whole.plan.design.descent is None]
    return [rounds[a:b] for a, b in pairwise([*starts, len(rounds)])]


class Ladder:
    """Its runs are numbered by row, from its own first.

    A move is never accepted or rejected by lot. The chain stands at the proposal by the chance of
    acceptance and at the parent by the rest, and the next round's parents are drawn from both.
    """

    def __init__(self, rounds: Sequence[Round], target: Target) -> None:
        self.rounds = list(rounds)
        designs = [whole.plan.design for whole in rounds]
        self.rungs: list[Rung] = [design.notes.rung for design in designs if design.notes.rung]
        self.first_id = rounds[0].plan.first_id
        edges = [0, *(whole.plan.ids.stop - self.first_id for whole in rounds)]
        self.spans = [slice(a, b) for a, b in pairwise(edges)]
        self.u = np.concatenate([design.u for design in designs])
        self.y = np.concatenate([target._values(whole.values) for whole in rounds])
        """As the chains saw it: NaN for a run that had failed then, even if it is mended since."""
        for span, rung in zip(self.spans, self.rungs[1:], strict=False):
            self.y[span][rung.unresolved] = np.nan
        self.standing = Standing(self.rungs[-1].trend, self.u, self.y)
        descents = [design.descent for design in designs if design.descent]
        self.parent = np.concatenate(
            [np.arange(edges[1]), *(each.parent - self.first_id for each in descents)]
        )
        """A run with no parent has itself."""
        self.acceptance = np.ones(len(self))
        self.density = np.zeros(len(self))
        """Of all the visits at each run, over that of the inputs' own law."""
        known_rungs, known = self._take_over(next(iter(_latest), None))
        fresh = Standing(self.rungs[-1].trend, self.u[known:], self.y[known:])
        for k, (span, rung) in enumerate(zip(self.spans, self.rungs, strict=True)):
            if k < known_rungs:
                self.density[known:] += _visits(span, rung, fresh.log_favour(rung))
                continue
            log_favour = self.standing.log_favour(rung)
            self.density += _visits(span, rung, log_favour)
            if k:
                rise = log_favour[span] - log_favour[self.parent[span]]
                self.acceptance[span] = np.exp(np.minimum(rise, 0))
        _latest[:] = [self]

    def _take_over(self, shorter: Ladder | None) -> tuple[int, int]:
        """Copy the sums of a ladder that this one continues, and count its rungs and runs.

        That changes no digit, and keeps the cost of a study from growing as its rounds cubed.
        """
        if (
            shorter is None
            or not 1 < len(shorter.rounds) <= len(self.rounds)  # the pilot alone has no trend
            or not all(map(operator.is_, shorter.rounds, self.rounds))
            or not np.array_equal(shorter.y, self.y[: len(shorter)], equal_nan=True)
        ):
            return 0, 0
        self.density[: len(shorter)] = shorter.density
        self.acceptance[: len(shorter)] = shorter.acceptance
        return len(shorter.rungs), len(shorter)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def pilot_size(self) -> int:
        return self.spans[0].stop

    def visits(self, k: int) -> Visits:
        span = self.spans[k]
        rows, chance = np.arange(span.start, span.stop), self.acceptance[span]
        return Visits(np.concatenate([self.parent[span], rows]), np.append(1 - chance, chance))

    @cached_property
    def pooled_weight(self) -> Floats:
        """Every round's visits, pooled by the balance heuristic (Veach and Guibas, 1995)."""
        stayed = np.bincount(self.parent, 1 - self.acceptance, len(self))
        return (self.acceptance + stayed) / self.density


def _visits(span: slice, rung: Rung, log_favour: Floats) -> Floats:
    """The density of one round's visits, over that of the inputs' own law."""
    return (span.stop - span.start) * np.exp(log_favour) / rung.mass
