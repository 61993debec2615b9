"""`SIS` and `SIS2`: stochastic importance sampling from one density, fixed in advance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.notes import Convention, Notes
from raysis._core.numbers import real_number
from raysis._core.rounds import Design
from raysis._core.targets import Target
from raysis._sampling.replications import density_factor, s_with_density_factor
from raysis.methods._method import Planning
from raysis.methods._published.base import next_round_size, size_or_rest, usual_round_size
from raysis.methods._published.steered import Steered

if TYPE_CHECKING:
    from raysis._sampling.proposal import Factor
    from raysis.methods._published.steering import Steering

_DESIGN_MARGIN = 3  # the design level is this many times likelier than a quantile to be passed
_FLOOR_SHARE = 0.05
_POINTS_FOR_EXCLUDED = 1024


@dataclass(frozen=True, kw_only=True)
class _OneDensity(Steered):
    threshold: float | None = None
    floor: float | None = None
    round_size: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._whole("round_size", 10, optional=True)
        if self.threshold is not None:
            object.__setattr__(self, "threshold", real_number("threshold", self.threshold))
        if self.floor is not None:
            object.__setattr__(self, "floor", real_number("floor", self.floor, 0, 1, closed=True))

    def _convention(self) -> Convention:
        return Convention(interval=self.interval, central_limit=True)

    def _design(
        self, planning: Planning, steering: Steering, runs: int, inputs: int, *, replicated: bool
    ) -> Design:
        kept = steering.groundwork
        if kept.level is None:
            kept.level = self._design_level(planning, steering)
        s = steering.s(kept.level)
        if kept.floor is None:
            kept.floor = self._floor(planning, s, runs if replicated else 1)
            kept.excluded = 0.0 if kept.floor else _excluded(planning, s)
        floor = kept.floor

        def floored(u: Floats) -> Floats:
            """Pan, Ko and Byon (2020), Eq. 27. The allocation needs a probability."""
            return np.minimum(s(u) + floor, 1.0 if replicated else np.inf)

        return steering.design(
            floored,
            least_s=floor,
            runs=runs,
            inputs=inputs,
            replicated=replicated,
            share=inputs,
            notes=Notes(convention=replace(self._convention(), design_level=kept.level)),
        )

    def _design_level(self, planning: Planning, steering: Steering) -> float:
        target = planning.target
        if self.threshold is not None:
            return target._sign * self.threshold
        return target._level(lambda poe: steering.level(min(_DESIGN_MARGIN * poe, (1 + poe) / 2)))

    def _floor(self, planning: Planning, s: Factor, runs: int) -> float:
        """A fitted model may rule out inputs that do exceed, so they keep a few of the draws."""
        from raysis._sampling.rejection import mean_over_inputs

        if self.floor is not None or not self._is_fitted:
            return self.floor or 0.0
        dimension = len(planning.inputs)
        constant = mean_over_inputs(lambda u: density_factor(s(u), runs), dimension, planning.rng)
        return s_with_density_factor(_FLOOR_SHARE * constant, runs) or 1.0


def _excluded(planning: Planning, s: Factor) -> float:
    """The probability of the inputs at which s is zero."""
    u = planning.rng.standard_normal((_POINTS_FOR_EXCLUDED, len(planning.inputs)))
    return float(np.mean(s(u) == 0))


@dataclass(frozen=True, kw_only=True)
class SIS(_OneDensity):
    """Stochastic importance sampling with replications: Choe, Lam and Byon (2018).

    `metamodel` is a `GAMLSS`, a classifier, or a known `s(x, threshold)`; the first two are fitted
    to a uniform `pilot`. `input_share` is the paper's m/n. The density is aimed at `threshold`:
    by default the target's, or somewhat below the metamodel's guess at a quantile. `floor` is
    added to s; by default there is a small one under a fitted metamodel and none under a known s.

    The budget is one experiment, unless a `round_size` splits it into several that are pooled.
    """

    name: ClassVar[str] = "sis"
    input_share: float = 0.3

    def __post_init__(self) -> None:
        super().__post_init__()
        share = real_number("input_share", self.input_share, 0, 1)
        object.__setattr__(self, "input_share", share)

    def check(self, target: Target, precision: float | None) -> None:
        super().check(target, precision)
        if precision is not None and self.round_size is None:
            raise SetupError(
                "SIS shares out its whole budget at once, so it cannot stop at a precision; "
                "give it a round_size, or use SIS2"
            )

    def _steered_runs(self, iteration: int, planned: int, remaining: int) -> int:
        return size_or_rest(self.round_size or remaining, remaining)

    def _steered(self, planning: Planning, steering: Steering) -> Design:
        runs = self._steered_runs(steering.iteration, planning.planned, planning.remaining)
        inputs = min(max(round(self.input_share * runs), 2), runs)
        return self._design(planning, steering, runs, inputs, replicated=True)


@dataclass(frozen=True, kw_only=True)
class SIS2(_OneDensity):
    """One run at each input, drawn from f·sqrt(s + floor): Pan, Ko and Byon (2020), Eqs. 6 and 27.

    The settings are those of `SIS`. Runs are independent, so rounds only pace the reports.
    """

    name: ClassVar[str] = "sis2"

    def settle(self, budget: int, dimension: int) -> Self:
        settled = super().settle(budget, dimension)
        usual = usual_round_size(budget - (settled.pilot or 0))
        return replace(settled, round_size=self.round_size or usual)

    def _steered_runs(self, iteration: int, planned: int, remaining: int) -> int:
        assert self.round_size is not None
        return next_round_size(planned, remaining, self.round_size)

    def _steered(self, planning: Planning, steering: Steering) -> Design:
        runs = self._steered_runs(steering.iteration, planning.planned, planning.remaining)
        return self._design(planning, steering, runs, runs, replicated=False)
