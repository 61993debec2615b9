"""What every estimator is: one output's curve, with failed runs accounted for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.estimate import Estimate
from raysis._core.notes import Convention, Untried
from raysis._core.rounds import Design, Round
from raysis._core.targets import Target
from raysis._core.targets.target import Forecasts, Readings
from raysis._estimates.curve import Curve
from raysis._estimates.diagnostics import Diagnostics
from raysis._estimates.evidence import LOG
from raysis._estimates.interval_choice import Interval
from raysis._estimates.intervals import quantile

OnFailure = Literal["bound", "exceed", "stop"]


def upper_outputs(whole: Round, target: Target, *, failures_exceed: bool) -> Floats:
    """The target's output turned to an upper tail, with failed runs at one infinity."""
    y = target._values(whole.values)
    return np.where(np.isnan(y), np.inf if failures_exceed else -np.inf, y)


def allowing_for(readings: Readings, hidden: float) -> Readings:
    """With upper ends that hold even if this probability, where no run was, always exceeds."""

    def poe_of(level: float) -> Estimate:
        poe = readings.poe(level)
        return replace(poe, high=min(poe.high + hidden, 1.0))

    def level_with(poe: float) -> Estimate:
        level = readings.quantile(poe)
        high = readings.quantile(poe - hidden).high if hidden < poe else np.inf
        return replace(level, high=max(level.high, high))

    return Readings(poe_of, level_with) if hidden else readings


class Estimator(ABC):
    """Takes whole rounds in order, and answers for any level of the target's output and tail."""

    def __init__(self, target: Target, on_failure: OnFailure) -> None:
        self.target = target
        self._failures_exceed = on_failure == "exceed"
        self.untried: Untried | None = None
        """The declared states that too few runs are in."""
        self._is_first = True

    def _note_untried(self, design: Design) -> None:
        """They only get fewer, and pooled studies have at most those of any one."""
        if not design.share:
            return
        latest, earlier = design.notes.untried, self.untried
        if self._is_first or not latest or (earlier and latest.probability < earlier.probability):
            self.untried = latest
        self._is_first = False

    @abstractmethod
    def add(self, whole: Round) -> None: ...

    @property
    @abstractmethod
    def curve(self) -> Curve:
        """The curve behind the estimates' values, for outputs turned to an upper tail."""

    @abstractmethod
    def weights(self, whole: Round) -> Floats:
        """Those of a round's runs in that curve."""

    @abstractmethod
    def estimate(
        self,
        target: Target,
        confidence: float = 0.95,
        *,
        aimed: bool = True,
        interval: Interval | None = None,
    ) -> Estimate | None:
        """None until a round that counts has landed. The interval allows for failed runs."""

    @abstractmethod
    def bounds_quantile(self, poe: float) -> bool:
        """Whether the runs that ended bound a quantile on both sides."""

    @abstractmethod
    def if_failures_exceeded(self, target: Target) -> Estimate: ...

    @abstractmethod
    def if_no_failure_exceeded(self, target: Target) -> Estimate: ...

    @abstractmethod
    def diagnostics(self, target: Target) -> Diagnostics: ...

    @abstractmethod
    def forecasts(self, designs: Sequence[Design]) -> Forecasts: ...

    @property
    def convention(self) -> Convention:
        return Convention()

    def usual_interval(self, target: Target) -> Interval:
        return LOG

    def is_below_design(self, target: Target) -> bool:
        """Whether inputs that the runs were steered away from may bear on this question."""
        return False

    def update(self, rounds: Sequence[Round]) -> Estimate | None:
        """Add the next rounds, and estimate the study's own target."""
        for whole in rounds:
            self.add(whole)
        return self.estimate(self.target)

    def level(self, target: Target) -> float:
        """Where on the curve a target lies."""
        return target._level(lambda poe: quantile(self.curve, poe))

    def poe(self, target: Target) -> float:
        return target._given_poe or float(self.curve.above(self.level(target)).poe)
