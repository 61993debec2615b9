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
from raysis._estimates.splitting import mixing
from raysis._estimates.splitting.ancestry import Spread, spread
from raysis._estimates.splitting.ladder import Ladder, Visits

_TELLING_RUNS = 5  # above a level, for the curve there to be more than the luck of the highest
_SLOPE_SPAN = 3.0  # in log POE
_GRID_STEP = 0.25  # in log POE

# What the slowest chains get. Those between them and free ones get a part of each.
_SLOW_ERROR = 0.3  # added to the relative standard error
_SLOW_SPAN = 7.0  # in log POE: the last stretch of their curve, which falls too steeply
_SLOW_LEAN = 1.25  # in log POE: how low their POE of a given level is, on average
_LEAST_DIVERSITY = 0.25  # with less, the curve from there on has no upper end of its own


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
        self.stalled = any(mixing.has_stalled(part.ladder) for part in parts)
        self._slowness = [mixing.slowness(part.ladder) for part in parts]
        y = np.concatenate([part.y for part in parts])
        weight = np.concatenate([part.share * part.weight for part in parts])
        self.y, self.weight = y[weight > 0], weight[weight > 0]
        design = Design.independent(np.empty((len(self.y), 0)), self.weight, 1.0)
        self.curve = Curve().with_round(design, self.y)
        self._spreads: dict[float, Spread] = {}

    def spread(self, level: float) -> Spread:
        """Of the POE of reaching a level. Independent ladders can only add to the error."""
        if level not in self._spreads:
            shares, owed = np.array([part.share for part in self.parts]), self._owed(level)
            variances, ancestors = np.array(
                [spread(part.ladder, part.by_round, part.y >= level) for part in self.parts]
            ).T
            variance = float(owed**2 @ variances)
            if len(shares) > 1:
                variance = max(
                    variance, float(((owed - shares) ** 2).sum() / (1 - shares @ shares))
                )
            effective = float(self.curve.above(np.nextafter(level, -np.inf)).effective_count)
            floor = max(1 - float(self.weight[self.y >= level].sum()), 0.0) / max(effective, 1.0)
            self._spreads[level] = Spread(max(variance, floor), float(ancestors.sum()))
        return self._spreads[level]

    def slowness(self, level: float) -> float:
        """Of the chains on their way to a level, from 0 to 1."""
        each = [
            slow[mixing.middle_round(part.ladder, part.weight * (part.y >= level))]
            for part, slow in zip(self.parts, self._slowness, strict=True)
        ]
        return float(self._owed(level) @ each)

    @cached_property
    def last_diverse_level(self) -> float:
        """Above it, slow chains have left only variations of one or two runs. Else infinite.

        Ladders that are each too narrow may all lack the same kind of run. So pooling adds to the
        diversity only as the root of their number.
        """
        if not any(slow.any() for slow in self._slowness):
            return np.inf
        before = -np.inf
        for level in np.unique(self._grid[1][::2]).tolist():
            if slow := self.slowness(level):
                owed = self._owed(level)
                each = [mixing.diversity(p.ladder, p.weight * (p.y >= level)) for p in self.parts]
                if owed @ each < _LEAST_DIVERSITY * slow * np.linalg.norm(owed):
                    return before
            before = level
        return np.inf

    def poe(self, level: float, confidence: float) -> Estimate:
        tail, unseen = self.curve.above(level), self._unseen(confidence)
        if not tail.runs:
            return Estimate(0.0, 0.0, unseen_bound(self.scrutiny, confidence), confidence)
        passed = float(np.nextafter(level, np.inf))
        poe, down, up = self._at(passed, confidence)
        low = min(poe * down, 1 - unseen_bound(self._independent_runs, confidence))
        high = poe * up
        if slow := self.slowness(passed):
            start, rise = self._before_last_stretch(poe, slow)
            fall = (level - start) / rise if rise > 0 else np.inf
            high *= float(np.exp(_SLOW_LEAN * slow + max(_SLOW_SPAN * slow - fall, 0.0)))
        if level > self.last_diverse_level:
            high = max(high, self.poe(self.last_diverse_level, confidence).high - unseen)
        return Estimate(min(poe, 1.0), low, min(high + unseen, 1.0), confidence)

    def quantile(self, poe: float, confidence: float) -> Estimate:
        """The levels whose POE's interval holds `poe`, with the error taken at the estimate."""
        if self.curve.above(np.finfo(float).max).poe > poe:  # failed runs alone outweigh it
            return Estimate(np.inf, self._highest_telling, np.inf, confidence)
        value = quantile(self.curve, poe)
        told = min(value, self._highest_telling)
        reached, down, up = self._at(told, confidence)
        low = quantile(self.curve, poe / down) if poe / down < self.weight.sum() else -np.inf
        if value > self._highest_telling and reached * down > poe:
            low = self._highest_telling
        high = self._level_beyond((poe - self._unseen(confidence)) / up)
        if slow := self.slowness(told):
            start, rise = self._before_last_stretch(poe, slow)
            high = max(high, start + rise * (_SLOW_SPAN * slow + float(np.log(up))))
        high = np.inf if value > self.last_diverse_level else high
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

    def _at(self, level: float, confidence: float) -> tuple[float, float, float]:
        """The POE of reaching a level, and the factors that give its interval's ends.

        An unbiased estimate that is lognormal is more often low than high, by half its variance.
        Of one from stalled chains only Markov's inequality is known to hold.
        """
        error = np.sqrt(self.spread(level).log_variance) * (1 + _SLOW_ERROR * self.slowness(level))
        z = special.ndtri((1 + confidence) / 2)
        down, up = np.exp([-z * error, z * error + error**2 / 2]).tolist()
        poe = float(self.weight[self.y >= level].sum())
        if self.stalled and poe < unseen_bound(self.scrutiny, confidence):
            down = min(down, (1 - confidence) / 2)
        return poe, down, up

    def _owed(self, level: float) -> Floats:
        """Each ladder's part in the POE of reaching a level."""
        poes = np.array([part.share * part.weight[part.y >= level].sum() for part in self.parts])
        return poes / (poes.sum() or 1.0)

    def _before_last_stretch(self, poe: float, slowness: float) -> tuple[float, float]:
        """The level where the stretch before this POE starts, and the curve's `rise` up to there.

        Slow chains refine a few runs until those have no more to give, so the last stretch of
        their curve falls too steeply. For the upper end, an exponential tail takes its place.
        """
        poes, levels = self._grid
        depths = -np.log(poes)
        end = -np.log(poe) - _SLOW_SPAN * slowness
        ends = np.clip([end - _SLOW_SPAN, end], depths[0], depths[-1])
        before, start = np.interp(ends, depths, levels).tolist()
        return start, (start - before) / max(float(ends[1] - ends[0]), _GRID_STEP)

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        """Falling POEs with their levels, from the median run to the highest that tells."""
        order = np.argsort(-self.y, kind="stable")
        y, reaching = self.y[order], np.cumsum(self.weight[order])
        first = np.log(reaching[-1] / 2)
        last = np.log(reaching[np.count_nonzero(y >= self._highest_telling) - 1])
        poes = np.exp(np.arange(first, min(last, first - _GRID_STEP / 2), -_GRID_STEP))
        finite = y[np.isfinite(y)] if np.isfinite(y).any() else np.zeros(1)
        return poes, y[reaching.searchsorted(poes)].clip(finite[-1], finite[0])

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
        """Only the pilots bound another output's extremes, or what stalled chains left unseen."""
        is_climbed = self._steered and not self.stalled
        return 0.0 if is_climbed else unseen_bound(self.scrutiny, confidence)
