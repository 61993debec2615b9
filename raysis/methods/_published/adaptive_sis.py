"""`AdaptiveSIS`: Algorithm 1 of Pan, Byon, Ko and Lam (2020), and the paper's two baselines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np

from raysis._core.errors import SetupError
from raysis._core.notes import Convention, Notes
from raysis._core.numbers import real_number, whole_number
from raysis._core.rounds import Design
from raysis._core.suggest import unknown
from raysis._core.targets import Target
from raysis._estimates.order_statistics import Ranked, approximated_quantile, lower_quantile
from raysis._sampling.replications import defensive_s
from raysis.methods._method import Planning
from raysis.methods._published.steered import Steered

if TYPE_CHECKING:
    from raysis.methods._published.steering import Steering

_UPDATES = ("quantile", "none", "stochastic_approximation")
_PAPERS_ROUND = 100
_PAPERS_INPUT_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class AdaptiveSIS(Steered):
    """Stochastic importance sampling whose threshold follows the quantile estimate.

    In the paper's symbols, `round_size` is n_T (or a list, whose last size repeats), `rounds` is K
    (give one of the two), `inputs_per_round` is m (by default 30% of a round), `beta` and `delta`
    set the floor δ/k^β under s, and `initial_threshold` is θ₁ (by default the metamodel's guess).
    `estimator` is 1 for A-SIS₁, the output above the quantile, or 2 for A-SIS₂, the one below.

    `update="none"` is the non-adaptive baseline. `update="stochastic_approximation"` is the other,
    with the step `step`/k^`step_decay`. A `lag` lets rounds overlap, which the paper does not.
    `metamodel` and `pilot` are those of `SIS`.
    """

    name: ClassVar[str] = "adaptive_sis"
    beta: float = 0.1
    delta: float = 0.1
    round_size: int | Sequence[int] | None = None
    rounds: int | None = None
    inputs_per_round: int | None = None
    initial_threshold: float | None = None
    estimator: Literal[1, 2] = 2
    self_normalised: bool = False
    update: Literal["quantile", "none", "stochastic_approximation"] = "quantile"
    step: float = 50.0
    step_decay: float = 0.5
    lag: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        checked = {
            "beta": real_number("beta", self.beta, 0, 1),
            "delta": real_number("delta", self.delta, 0, 0.5),
            "step": real_number("step", self.step, 0),
            "step_decay": real_number("step_decay", self.step_decay, 0, 1, closed=True),
        }
        if self.initial_threshold is not None:
            checked["initial_threshold"] = real_number("initial_threshold", self.initial_threshold)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_rounds()
        if isinstance(self.estimator, bool) or self.estimator not in (1, 2):
            raise SetupError(f"estimator must be 1 (A-SIS₁) or 2 (A-SIS₂), not {self.estimator!r}")
        if not isinstance(self.self_normalised, bool):
            raise SetupError(f"self_normalised must be true or false, not {self.self_normalised!r}")
        if self.update not in _UPDATES:
            raise SetupError(unknown("update", str(self.update), _UPDATES))
        if self.self_normalised and self._approximates:
            raise SetupError("stochastic approximation is not defined for self-normalised weights")

    def settle(self, budget: int, dimension: int) -> Self:
        settled = super().settle(budget, dimension)
        if self.rounds is None:
            return replace(settled, round_size=self.round_size or _PAPERS_ROUND)
        least = (settled.pilot or 0) + self.rounds * (self.inputs_per_round or 2)
        if budget < least:
            raise SetupError(
                f"a budget of {budget} runs is too small: "
                f"{self.rounds} rounds need at least {least}"
            )
        return settled

    def check(self, target: Target, precision: float | None) -> None:
        super().check(target, precision)
        if target._given_poe:
            return
        if self._approximates or self.initial_threshold is not None:
            setting = "stochastic approximation" if self._approximates else "initial_threshold"
            raise SetupError(
                f"{setting} is for finding a quantile; with a threshold as the target, "
                "AdaptiveSIS aims every round at that threshold"
            )

    def _check_rounds(self) -> None:
        self._whole("rounds", 1, optional=True)
        self._whole("inputs_per_round", 2, optional=True)
        least = self.inputs_per_round or 2
        if isinstance(self.round_size, list | tuple | range | np.ndarray) and len(self.round_size):
            sizes = tuple(whole_number("round_size", size, least) for size in self.round_size)
            object.__setattr__(self, "round_size", sizes)
        else:
            self._whole("round_size", least, optional=True)
        if self.rounds is not None and self.round_size is not None:
            raise SetupError("give rounds or round_size, not both: the budget fixes the other")

    @property
    def _approximates(self) -> bool:
        return self.update == "stochastic_approximation"

    def _convention(self) -> Convention:
        return Convention(
            order_statistic="upper" if self.estimator == 1 else "lower",
            interval=self.interval,
            adaptive=self.update != "none",
            self_normalised=self.self_normalised,
        )

    def _steered(self, planning: Planning, steering: Steering) -> Design:
        k = steering.iteration
        kept = steering.groundwork
        if kept.level is None or kept.runs is None:
            kept.level, kept.runs = self._first_level(planning, steering), planning.remaining
        first = kept.level
        level = self._level(planning, first)
        s = steering.s(level)
        full = self._size(k, kept.runs)
        runs = min(full, planning.remaining)
        inputs = (self.inputs_per_round or _PAPERS_INPUT_SHARE * full) * runs / full
        steps = [first, self.step, self.step_decay] if self._approximates else None
        return steering.design(
            lambda u: defensive_s(s(u), k, self.beta, self.delta),
            least_s=self.delta / k**self.beta,
            runs=runs,
            inputs=min(max(round(inputs), 2), runs),
            replicated=True,
            share=runs / full,  # Eq. 15 counts rounds equally; one that is cut short counts less
            notes=Notes(
                threshold=planning.target._sign * level,
                convention=replace(self._convention(), approximation=steps),
            ),
        )

    def _steered_runs(self, iteration: int, planned: int, remaining: int) -> int:
        """With `rounds`, an extension keeps to the first budget's size, which this cannot know."""
        return min(self._size(iteration, planned + remaining - (self.pilot or 0)), remaining)

    def _size(self, k: int, first_budget: int) -> int:
        if self.rounds is not None:
            return first_budget * k // self.rounds - first_budget * (k - 1) // self.rounds
        if isinstance(self.round_size, Sequence):
            return self.round_size[min(k, len(self.round_size)) - 1]
        assert self.round_size is not None
        return self.round_size

    def _first_level(self, planning: Planning, steering: Steering) -> float:
        target = planning.target
        if self.initial_threshold is None:
            return target._level(steering.level)
        return target._sign * self.initial_threshold

    def _level(self, planning: Planning, first: float) -> float:
        """θ_k, which is Eq. 18's estimate whichever estimator gives the answer."""
        poe = planning.target._given_poe
        known = [whole for whole in planning.known if whole.plan.design.share]
        if not (known and poe) or self.update == "none":
            return first
        rounds = [(whole.plan.design, planning.outputs(whole)) for whole in known]
        if self._approximates:
            return approximated_quantile(rounds, poe, first, self.step, self.step_decay)
        level = lower_quantile(Ranked.of(rounds, self_normalised=self.self_normalised), poe)
        return level if np.isfinite(level) else first
