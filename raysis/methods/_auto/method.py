"""`Auto`: the default method. docs/method.md explains each step."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

from raysis._core.errors import SetupError
from raysis._core.notes import Search
from raysis._core.numbers import whole_number
from raysis._core.rounds import Design
from raysis.methods._auto import tuning
from raysis.methods._auto.splitting import Splitting
from raysis.methods._method import Method, Planning


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Adaptive stochastic importance sampling that learns its own metamodel.

    `round_size` is the size of the first rounds; later ones grow with the study. Round k is
    planned from the rounds up to k − 1 − `lag`, so `lag` + 1 rounds can be running at once.
    With `lag="auto"`, a round is planned whenever workers would otherwise idle, from the runs that
    have ended by then. The estimate stays unbiased, but its digits then depend on timing.

    With a `Noise` input it splits instead, one round at a time. `round_size` is then the number of
    chains. `lag="auto"` raises that towards the number of workers, and goes on without slow runs.
    """

    name: ClassVar[str] = "auto"
    _version: ClassVar[int] = 3
    _serves_any_targets: ClassVar[bool] = True
    _serves_systems: ClassVar[bool] = True
    round_size: int | None = None
    lag: int | Literal["auto"] = 1

    def __post_init__(self) -> None:
        if not isinstance(self.lag, str):
            object.__setattr__(self, "lag", whole_number("lag", self.lag, 0))
        elif self.lag != "auto":
            raise SetupError(f'lag must be a whole number or "auto", not {self.lag!r}')
        if self.round_size is not None:
            object.__setattr__(self, "round_size", whole_number("round_size", self.round_size, 4))

    def settle(self, budget: int, dimension: int) -> Self:
        smallest, largest = tuning.ROUND_SIZES
        size = self.round_size or min(
            max(2 * (budget // (2 * tuning.ROUNDS_IN_BUDGET)), smallest), largest
        )
        least = max(tuning.SMALLEST_BUDGET, size * (self._lag + 2))
        if budget < least:
            raise SetupError(
                f"a budget of {budget} runs is too small: Auto needs at least {least}, "
                f"for a pilot of {self._lag + 1} rounds of {size} and a round that learns from it"
            )
        return replace(self, round_size=size)

    def plan(self, planning: Planning) -> Design:
        from raysis.methods._auto.steering import steer

        assert self.round_size is not None
        size = max(self.round_size, 2 * int(tuning.GROWTH * planning.planned / (self._lag + 1)))
        if planning.demand:
            size = max(size, planning.demand.runs + planning.demand.runs % 2)
        if planning.remaining < 1.5 * size:
            size = planning.remaining
        return steer(planning, size)

    def _with_noise(self) -> Method:
        return Splitting(round_size=self.round_size, lag=self.lag)

    def may_learn(self, planned: int, finished: int) -> bool:
        assert self.round_size is not None
        return planned >= 2 * self.round_size and finished >= self.round_size / 2

    def most_at_once(self, budget: int) -> int:
        assert self.round_size is not None
        return max(math.ceil(tuning.MOST_AT_ONCE * budget), 2 * self.round_size)

    def rounds_searched(self, index: int, dimension: int) -> int | None:
        """Often at first, then as the study multiplies."""
        learnt = index - self._lag - 1
        due = learnt in tuning.FIRST_SEARCHES or (
            learnt > tuning.FIRST_SEARCHES[-1] and learnt % tuning.SEARCH_EVERY == 0
        )
        return learnt if due and dimension > 1 else None

    def search(self, planning: Planning) -> Search | None:
        from raysis.methods._auto.screening import screen

        if len(planning.targets) == 1:
            return screen(planning)
        each = {name: screen(planning.for_target(name)) for name in planning.targets}
        found = {name: search for name, search in each.items() if search}
        return Search(by_target=found) if found else None

    def advice(self, workers: int, budget: int | None = None) -> str | None:
        if self.round_size is None:
            return self.settle(budget or tuning.USUAL_LADDER, 1).advice(workers, budget)
        if self.lag == "auto":
            if budget is None or workers <= (most := self.most_at_once(budget)):
                return None
            return (
                f"a budget of {budget:,} runs keeps about {most:,} of the {workers:,} workers "
                "busy, since runs that go at once cannot learn from one another"
            )
        if self.round_size * (self.lag + 1) >= tuning.RUNS_PER_WORKER * workers:
            return None
        size = math.ceil(tuning.RUNS_PER_WORKER * workers / (self.lag + 1))
        lag = math.ceil(tuning.RUNS_PER_WORKER * workers / self.round_size) - 1
        return (
            f"rounds of {self.round_size} runs with a lag of {self.lag} cannot keep {workers} "
            'workers busy at first. In a new study, set lag = "auto", whose digits depend on '
            f"timing; round_size = {size} or lag = {lag} is repeatable, but takes more runs"
        )
