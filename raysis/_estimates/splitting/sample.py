"""The runs of a study's ladders as one weighted sample, and the intervals that it gives."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.estimate import Estimate
from raysis._core.rounds import Design
from raysis._estimates.curve import Curve
from raysis._estimates.intervals import quantile, unseen_bound
from raysis._estimates.splitting.ancestry import Spread, spread
from raysis._estimates.splitting.ladder import Ladder, Visits

_TELLING_RUNS = 5  # above a level, for the curve there to be more than the luck of the highest
_SLOPE_SPAN = 3.0  # in log POE


class Part(NamedTuple):
    """One ladder's."""

    ladder: Ladder
    by_round: list[Visits]
    y: Floats
    """Of an upper tail, with failed runs at one infinity."""
    weight: Floats
    """Those above a level sum to this ladder's own estimate of its POE."""
    share: float


class Sample:
    """`steered` is false for an output other than the one that the chains climbed."""

    def __init__(self, parts: Sequence[Part], *, steered: bool) -> None:
        self.parts, self._steered = parts, steered
        self.arrived = all(part.ladder.rungs[-1].arrived for part in parts)
        y = np.concatenate([part.y for part in parts])
        weight = np.concatenate([part.share * part.weight for part in parts])
        self.y, self.weight = y[weight > 0], weight[weight > 0]
        design = Design.independent(np.empty((len(self.y), 0)), self.weight, 1.0)
        self.curve = Curve().with_round(design, self.y)
        self._spreads: dict[float, Spread] = {}

    def spread(self, level: float) -> Spread:
        """Of the POE of reaching a level. Independent ladders can only add to the error."""
        if level not in self._spreads:
            shares = np.array([part.share for part in self.parts])
            poes = np.array([part.weight[part.y >= level].sum() for part in self.parts])
            variances, ancestors = np.array(
                [spread(part.ladder, part.by_round, part.y >= level) for part in self.parts]
            ).T
            owed = shares * poes / (shares @ poes or 1.0)
            variance = float(owed**2 @ variances)
            if len(shares) > 1:
                variance = max(
                    variance, float(((owed - shares) ** 2).sum() / (1 - shares @ shares))
                )
            effective = float(self.curve.above(np.nextafter(level, -np.inf)).effective_count)
            floor = max(1 - float(shares @ poes), 0.0) / max(effective, 1.0)
            self._spreads[level] = Spread(max(variance, floor), float(ancestors.sum()))
        return self._spreads[level]

    def poe(self, level: float, confidence: float) -> Estimate:
        tail, unseen = self.curve.above(level), self._unseen(confidence)
        if not tail.runs:
            return Estimate(0.0, 0.0, unseen_bound(self.scrutiny, confidence), confidence)
        poe, error = self._at(float(np.nextafter(level, np.inf)))
        down, up = _factors(error, confidence)
        low = min(poe * down, 1 - unseen_bound(self._independent_runs, confidence))
        return Estimate(min(poe, 1.0), low, min(poe * up + unseen, 1.0), confidence)

    def quantile(self, poe: float, confidence: float) -> Estimate:
        """The levels whose POE's interval holds `poe`, with the error taken at the estimate."""
        if self.curve.above(np.finfo(float).max).poe > poe:  # failed runs alone outweigh it
            return Estimate(np.inf, self._highest_telling, np.inf, confidence)
        value = quantile(self.curve, poe)
        reached, error = self._at(min(value, self._highest_telling))
        down, up = _factors(error, confidence)
        low = quantile(self.curve, poe / down) if poe / down < self.weight.sum() else -np.inf
        if value > self._highest_telling and reached * down > poe:
            low = self._highest_telling
        high = self._level_beyond((poe - self._unseen(confidence)) / up)
        return Estimate(value, min(low, value), max(high, value), confidence)

    def rise(self, poe: float) -> float:
        """How far the level goes up as the POE falls by a factor e to this."""
        common = min(poe * np.exp(_SLOPE_SPAN), (1 + poe) / 2)
        return (quantile(self.curve, poe) - quantile(self.curve, common)) / np.log(common / poe)

    def _level_beyond(self, poe: float) -> float:
        """The runs around a goal that was reached may stop just short of the interval's end."""
        top = self._highest_telling
        reached = float(self.curve.above(top).poe)
        if poe <= 0 or not reached or self.curve.above(np.finfo(float).max).poe >= poe:
            return np.inf
        if poe >= reached:
            return quantile(self.curve, poe)
        if not (self.arrived and poe > reached * np.exp(-_SLOPE_SPAN)):
            return np.inf
        return max(
            top + self.rise(reached) * float(np.log(reached / poe)), quantile(self.curve, poe)
        )

    def _at(self, level: float) -> tuple[float, float]:
        """The POE of reaching a level, and the standard error of its log."""
        poe = float(self.weight[self.y >= level].sum())
        return poe, float(np.sqrt(self.spread(level).log_variance))

    @cached_property
    def _highest_telling(self) -> float:
        finite = np.sort(self.y[np.isfinite(self.y)])
        return float(finite[-min(_TELLING_RUNS + 1, len(finite))]) if finite.size else -np.inf

    @property
    def _independent_runs(self) -> int:
        return sum(part.ladder.pilot_size for part in self.parts)

    @property
    def scrutiny(self) -> float:
        """As in `Curve`. Only the pilots could have fallen anywhere."""
        return sum(1 / part.ladder.rounds[0].plan.design.ceiling for part in self.parts)

    def _unseen(self, confidence: float) -> float:
        """The chains never looked for another output's extremes. Only the pilot bounds those."""
        return 0.0 if self._steered else unseen_bound(self.scrutiny, confidence)


def _factors(error: float, confidence: float) -> tuple[float, float]:
    """An unbiased estimate that is lognormal is more often low than high, by half its variance."""
    z = float(special.ndtri((1 + confidence) / 2))
    return float(np.exp(-z * error)), float(np.exp(z * error + error**2 / 2))
