"""What every sampling method is: an object that plans the next round from the known ones."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Self

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.notes import Search
from raysis._core.rounds import Design, EarlierRuns, Plan, Round
from raysis._core.targets import Target, Targets
from raysis._estimates.curve import Curve
from raysis._estimates.estimator import upper_outputs
from raysis.methods._taming import Taming

if TYPE_CHECKING:
    from raysis._inputs.joint import Inputs


class Demand(NamedTuple):
    """How the campaign stands. It depends on timing, so only `lag="auto"` is told."""

    workers: int
    runs: int = 0
    """A round of at least so many would keep them busy."""
    underway: Sequence[Round] = ()
    """The open rounds so far. Their finished runs are no fair sample, so they may only steer."""
    deadline: float = math.inf
    """In splitting, the seconds for which the last round's runs were waited for."""


@dataclass(frozen=True)
class Planning:
    """All that a method may look at. Outputs are turned so that the tail is an upper one."""

    inputs: Inputs
    targets: Targets
    earlier: Sequence[Plan]
    """Every earlier plan, including those whose runs are still going."""
    known: Sequence[Round]
    """The rounds whose outcomes may be used."""
    remaining: int
    """The budget not yet planned."""
    failures_exceed: bool
    rng: np.random.Generator
    found: Search | None = None
    """What the method's latest search found."""
    imported: EarlierRuns | None = None
    windows: float = 1.0
    """How many runs make up one of the states that the target's POE is about."""
    precisions: Mapping[str, float] = field(default_factory=dict)
    """Of the targets that have one to reach."""
    demand: Demand | None = None
    """The finished runs of its open rounds are among the imported ones."""

    @property
    def target(self) -> Target:
        """The only one. A method that serves several looks at each through `for_target`."""
        (target,) = self.targets.values()
        return target

    @property
    def may_stop_early(self) -> bool:
        return len(self.precisions) == len(self.targets)

    def for_target(self, name: str) -> Planning:
        if len(self.targets) == 1:
            return self
        target = self.targets[name]
        return replace(
            self,
            targets=Targets({name: target}),
            earlier=[plan.for_target(name) for plan in self.earlier],
            known=[whole.for_target(name, target) for whole in self.known],
            found=(self.found.by_target or {}).get(name) if self.found else None,
            imported=self._imported_for(target),
        )

    def limit_states(self) -> list[Planning]:
        """Of a system, each as if it were the target."""
        states = self.target._limit_states
        found = (self.found and self.found.members) or [None] * len(states)
        return [
            replace(self, targets=Targets.of(state), found=own, imported=self._imported_for(state))
            for state, own in zip(states, found, strict=True)
        ]

    def _imported_for(self, target: Target) -> EarlierRuns | None:
        if not self.imported or self.imported.y.ndim == 1:
            return self.imported
        y = self.imported.y[:, list(map(self.targets.outputs.index, target._outputs))]
        given = ~np.isnan(y).all(axis=1)
        return EarlierRuns(self.imported.u[given], y[given] if y.shape[1] > 1 else y[given, 0])

    @property
    def planned(self) -> int:
        return self.earlier[-1].ids.stop if self.earlier else 0

    def outputs(self, whole: Round) -> Floats:
        """The target's output, with failed runs at the infinity where they are counted."""
        return upper_outputs(whole, self.target, failures_exceed=self.failures_exceed)

    def data(self) -> tuple[Floats, Floats]:
        """Standard-normal scores and outputs of the known runs, then of any imported ones.

        The outputs are `tamed`, so only those of failed runs are infinite.
        """
        u, y = self._runs
        return u, np.where(np.isnan(y), np.inf if self.failures_exceed else -np.inf, self.tamed(y))

    @cached_property
    def tamed(self) -> Taming:
        """Takes a level to the scale of `data`. It changes nothing unless some outputs are wild.

        A mean takes every finite output at its size, so only its infinite ones are drawn in.
        """
        return Taming.of(self._runs[1], only_infinite=not self.target._is_of_tail)

    @cached_property
    def _runs(self) -> tuple[Floats, Floats]:
        imported = self.imported or EarlierRuns(np.empty((0, len(self.inputs))), np.empty(0))
        u = [*(whole.plan.design.u for whole in self.known), imported.u]
        y = [self.target._values(whole.values) for whole in self.known]
        outputs = self.target._outputs
        columns = dict(zip(outputs, imported.y.reshape(-1, len(outputs)).T, strict=True))
        return np.concatenate(u), np.concatenate([*y, self.target._values(columns.__getitem__)])

    def curve(self) -> Curve:
        curve = Curve()
        for whole in self.known:
            curve = curve.with_round(whole.plan.design, self.outputs(whole))
        return curve


class Method(ABC):
    """A frozen dataclass of settings. It holds no state, so a campaign can be rebuilt anywhere."""

    name: ClassVar[str]
    """What a study file calls it."""
    _version: ClassVar[int] = 1
    """Stored with each round. Raise it when the same runs would lead to another plan."""
    _splits: ClassVar[bool] = False
    """Whether its runs descend from earlier ones."""
    _serves_any_targets: ClassVar[bool] = False
    """Whether it takes several at once, and means."""
    _serves_systems: ClassVar[bool] = False
    lag: int | Literal["auto"]

    @property
    def _lag(self) -> int:
        """The one that sizes rounds and spaces searches."""
        return 1 if self.lag == "auto" else self.lag

    @abstractmethod
    def settle(self, budget: int, dimension: int) -> Self:
        """Fill in the settings left as None, or refuse the budget. The study stores the result."""

    @abstractmethod
    def plan(self, planning: Planning) -> Design:
        """The next round, of at least one and at most `planning.remaining` runs."""

    def check(self, target: Target, precision: float | None) -> None:
        """Refuse a target, or a precision to stop at, that these settings cannot serve."""
        return

    def _with_noise(self) -> Method:
        """The planner to use when an input is `Noise`. Most leave that to each run's seed."""
        return self

    def rounds_known(self, index: int) -> int:
        """How many rounds must be whole before round `index` is planned."""
        return max(0, index - self._lag)

    def may_learn(self, planned: int, finished: int) -> bool:
        """With `lag="auto"`, whether the next round is to see the runs so far, or go on blind."""
        return True

    def most_at_once(self, budget: int) -> int:
        """With `lag="auto"`, no round is planned while so many runs wait or go on."""
        return budget

    def deadline(self, rounds: Sequence[Round]) -> float | None:
        """In splitting with `lag="auto"`, the seconds to wait for a run of the last of these.

        None if every round must be whole before the next is planned.
        """
        return None

    def keeps_deadline(
        self, rounds: Sequence[Round], targets: Targets, deadline: float, failures_exceed: bool
    ) -> bool:
        """Once that time is up: whether to go on, or else wait for the whole of that round."""
        return False

    def rounds_searched(self, index: int, dimension: int) -> int | None:
        """How many rounds the search that round `index` adopts looks at; None if it has no new one.

        With fewer than `rounds_known`, the search can run while earlier rounds do.
        """
        return None

    def search(self, planning: Planning) -> Search | None:
        """Which inputs and pairs drive failure."""
        return None

    def advice(self, workers: int, budget: int | None = None) -> str | None:
        """Settings that would keep this many workers busy, if the present ones cannot."""
        return None
