"""The estimator for runs that descend from one another. Every round changes every weight."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.estimate import Estimate
from raysis._core.rounds import Design, Round
from raysis._core.targets import Target
from raysis._core.targets.target import Forecasts, Readings
from raysis._estimates.curve import Curve
from raysis._estimates.diagnostics import Diagnostics, diagnose
from raysis._estimates.estimator import Estimator, OnFailure, allowing_for
from raysis._estimates.interval_choice import Interval, IntervalRefused
from raysis._estimates.intervals import unseen_bound
from raysis._estimates.splitting import mixing
from raysis._estimates.splitting.branches import unclimbed_poes
from raysis._estimates.splitting.ladder import Ladder, ladder_rounds
from raysis._estimates.splitting.sample import Part, Sample
from raysis._estimates.splitting.weights import Ladders, Weights

_Z = 1.96
_USUAL_VARIANCE = 8.0  # of the log POE, times the runs, over the squared depth
_USEFUL_ERROR = 1.2  # of the log POE: with more, an interval's far end is often out of reach
_NOTICEABLE = 0.1  # of a POE, beside the error of splitting
_TO_DIVERSIFY = 4  # times the runs that left slow chains too narrow, for a ladder that is not


class Chains(NamedTuple):
    """How the ladders that count have fared."""

    ladders: int
    acceptance: float
    """Over the last third of the moves, in the ladder where it was lowest."""
    stuck: bool
    """Whether one has stopped climbing short of its goal."""
    ancestors: float
    arrived: bool
    reached_poe: float
    """About the rarest level that the chains themselves stand at."""
    slowness: float
    """On the way to the level, from 0 to 1."""
    too_narrow: bool
    """Whether the runs at the level are only variations of one or two."""


class SplittingEstimator(Estimator):
    """`name` is that of one of the study's own targets, which may be about another output."""

    def __init__(self, target: Target, on_failure: OnFailure, ladders: Ladders, name: str) -> None:
        super().__init__(target, on_failure)
        self._shared, self._name, self._climbed = ladders, name, ladders.targets[name]
        self._rounds: list[Round] = []
        self._ladders: list[tuple[Ladder, Weights]] = []
        self._samples: dict[bool, Sample] = {}
        self._unclimbed: dict[tuple[int, ...], float] | None = None

    def add(self, whole: Round) -> None:
        if whole.plan.design.notes.rung:
            self._rounds.append(whole)
            self._note_untried(whole.plan.design)
            self._samples, self._unclimbed = {}, None

    @property
    def sample(self) -> Sample:
        return self._sample(worst=self._failures_exceed)

    @property
    def curve(self) -> Curve:
        return self.sample.curve

    def weights(self, whole: Round) -> Floats:
        for part in self.sample.parts:
            if 0 <= (start := whole.plan.first_id - part.ladder.first_id) < len(part.ladder):
                return part.share * part.weight[start : start + len(whole.plan)]
        return np.zeros(len(whole.plan))

    def estimate(
        self,
        target: Target,
        confidence: float = 0.95,
        *,
        aimed: bool = True,
        interval: Interval | None = None,
    ) -> Estimate | None:
        if interval is not None and interval.name != "log":
            raise IntervalRefused(
                f"{interval.name} needs independent runs, and these descend from one another; "
                "the log interval allows for that"
            )
        if not self._rounds:
            return None
        estimate = self._read(self.sample, target, confidence)
        worst = self._read(self._sample(worst=True), target, confidence)
        return replace(
            estimate, low=min(estimate.low, worst.low), high=max(estimate.high, worst.high)
        )

    def bounds_quantile(self, poe: float) -> bool:
        estimate = self._sample(worst=False).quantile(poe, 0.95)
        return bool(np.isfinite([estimate.low, estimate.high]).all())

    def if_failures_exceeded(self, target: Target) -> Estimate:
        return self._read(self._sample(worst=True), target, 0.95)

    def if_no_failure_exceeded(self, target: Target) -> Estimate:
        return self._read(self._sample(worst=False), target, 0.95)

    def diagnostics(self, target: Target) -> Diagnostics:
        level, sample = self.level(target), self.sample
        tail = self.curve.above(level)
        variance = tail.poe**2 * sample.spread(float(np.nextafter(level, np.inf))).log_variance
        tail = tail._replace(variance=variance, scrutiny=sample.scrutiny)
        seen = diagnose(tail, [sample.weight[sample.y > level]])
        return replace(seen, tail_index=None)

    def chains(self, target: Target) -> Chains:
        ladders = [part.ladder for part in self.sample.parts]
        rungs = max((each.rungs for each in ladders), key=lambda rungs: rungs[-1].depth)
        return Chains(
            ladders=len(ladders),
            acceptance=min(map(mixing.latest_acceptance, ladders)),
            stuck=any(map(mixing.is_stuck, ladders)),
            ancestors=self.sample.spread(self.level(target)).ancestors,
            arrived=self.sample.arrived,
            reached_poe=min(rungs[-1].windows * math.exp(-rungs[-1].depth), 1.0),
            slowness=self.sample.slowness(self.level(target)),
            too_narrow=self.level(target) > self.sample.last_diverse_level,
        )

    def unclimbed(self) -> dict[tuple[int, ...], float]:
        """A system's cut sets that no chains followed, each with the POE that it may have."""
        if not (self.target._limit_states and self._rounds):
            return {}
        if self._unclimbed is None:
            bound = unseen_bound(self.sample.scrutiny, 0.95)
            each = [unclimbed_poes(p.ladder.rounds, self.target) for p in self.sample.parts]
            found = {cut: min(bound, *(poes.get(cut, 0.0) for poes in each)) for cut in each[0]}
            least = _NOTICEABLE * self.poe(self.target)
            self._unclimbed = {cut: poe for cut, poe in found.items() if poe > least}
        return self._unclimbed

    def forecasts(self, designs: Sequence[Design]) -> Forecasts:
        spent = sum(len(design.u) for design in designs)

        def for_poe(level: float, precision: float | None) -> int:
            return self._runs_for(spent, level, precision and math.asinh(precision) / _Z)

        def for_quantile(poe: float, precision: float | None) -> int:
            level = self.sample.quantile(poe, 0.95).value
            rise = self.sample.rise(max(poe, self.chains(self.target).reached_poe / 2))
            error = precision * abs(level) / (_Z * rise) if precision and rise > 0 else None
            return self._runs_for(spent, level, error)

        return Forecasts(for_poe, for_quantile)

    def _runs_for(self, spent: int, level: float, error: float | None) -> int:
        """In all, for this standard error of the log POE."""
        sample, wanted = self.sample, min(error or _USEFUL_ERROR, _USEFUL_ERROR) ** 2
        if sample.arrived:
            counted = sum(len(part.ladder) for part in sample.parts)
            more = sample.spread(level).log_variance / wanted - 1
            more = max(more, _TO_DIVERSIFY * (level > sample.last_diverse_level))
            return spent + math.ceil(counted * more)
        rung, poe = sample.parts[0].ladder.rungs[-1], self._climbed._given_poe
        depth = math.log(rung.windows / poe) if poe else rung.goal or 2 * max(rung.depth, 3)
        fewest = _TO_DIVERSIFY * spent * bool(np.isfinite(sample.last_diverse_level))
        return spent + max(math.ceil(_USUAL_VARIANCE * depth**2 / wanted), fewest)

    def _sample(self, *, worst: bool) -> Sample:
        if worst not in self._samples:
            counted = self._counted()
            runs = [len(ladder) * ladder.rungs[-1].share for ladder, _ in counted]
            parts = [
                self._part(*each, own / sum(runs), worst)
                for each, own in zip(counted, runs, strict=True)
            ]
            self._samples[worst] = Sample(parts, steered=self.target == self._climbed)
            if not any(np.isnan(ladder.y).any() for ladder, _ in counted) and not any(
                np.isinf(part.y).any() for part in parts
            ):
                self._samples[not worst] = self._samples[worst]
        return self._samples[worst]

    def _counted(self) -> list[tuple[Ladder, Weights]]:
        """The ladders that reached the goal, without stalling if any did; or else the nearest."""
        for k, rounds in enumerate(ladder_rounds(self._rounds)):
            if k == len(self._ladders) or len(self._ladders[k][0].rounds) < len(rounds):
                ladder, weights = self._shared.of(rounds)
                self._ladders[k : k + 1] = [(ladder.for_target(self._name), weights)]
        arrived = [each for each in self._ladders if each[0].rungs[-1].arrived]
        sound = [each for each in arrived if not mixing.has_stalled(each[0])]
        return sound or arrived or [max(self._ladders, key=lambda each: each[0].rungs[-1].depth)]

    def _part(self, ladder: Ladder, weights: Weights, share: float, worst: bool) -> Part:
        y = np.concatenate([self.target._values(whole.values) for whole in ladder.rounds])
        y = np.where(np.isnan(y), np.inf if worst else -np.inf, y)
        weight = weights.of_runs + worst * weights.unresolved
        return Part(ladder, weights.by_round, y, ladder.rungs[0].windows * weight, share)

    def _read(self, sample: Sample, target: Target, confidence: float) -> Estimate:
        readings = Readings(
            partial(sample.poe, confidence=confidence),
            partial(sample.quantile, confidence=confidence),
        )
        untried = self.untried.probability * self._windows if self.untried else 0.0
        hidden = untried + sum(self.unclimbed().values())
        bound = unseen_bound(sample.scrutiny, confidence)
        return target._estimate(allowing_for(readings, min(hidden, bound)))

    @property
    def _windows(self) -> float:
        return self.sample.parts[0].ladder.rungs[0].windows
