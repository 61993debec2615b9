"""`Auto` when an input is `Noise`: how a budget is cut into ladders and rounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from raysis._core.errors import SetupError
from raysis._core.rounds import Design, Round
from raysis._core.targets import Targets
from raysis.methods._auto import tuning
from raysis.methods._method import Method, Planning


@dataclass(frozen=True, kw_only=True)
class Splitting(Method):
    """It is stored as the `Auto` that it stands for. `round_size` is the number of chains."""

    name: ClassVar[str] = "auto"
    _version: ClassVar[int] = 2
    _splits: ClassVar[bool] = True
    _serves_systems: ClassVar[bool] = True
    _serves_any_targets: ClassVar[bool] = True
    round_size: int | None
    lag: int | Literal["auto"]

    def settle(self, budget: int, dimension: int) -> Self:
        least = max(tuning.SMALLEST_BUDGET, 2 * (self.round_size or 0))
        if budget < least:
            raise SetupError(
                f"a budget of {budget} runs is too small: Auto needs at least {least}, "
                "for a pilot and a round that descends from it"
            )
        return self

    def rounds_known(self, index: int) -> int:
        """A chain's next run needs its last."""
        return index

    def plan(self, planning: Planning) -> Design:
        from raysis._estimates.splitting.ladder import Ladder
        from raysis.methods._auto import several_chains
        from raysis.methods._auto.climbing import climb, pilot
        from raysis.methods._auto.deadline import held_back

        planned, budget = planning.planned, planning.planned + planning.remaining
        climbed = [plan for plan in planning.earlier if plan.design.notes.rung]
        starts = [plan for plan in climbed if plan.design.descent is None]
        rung = planning.earlier[-1].design.notes.rung if starts else None
        start = starts[-1].first_id if starts else 0
        end = min(rung.end, budget) if rung else 0
        if rung and planned >= end:  # the budget has grown
            enough = (planned - start) * tuning.NEXT_LADDER[rung.arrived]
            if planning.remaining >= max(enough, self._fewest_runs(planning, rung.depth)):
                rung = None
            end = budget
        if rung is None:
            begun = climbed[-1].ids.stop if climbed else 0
            end = budget
            if planning.may_stop_early and end - begun >= 2 * max(begun, tuning.USUAL_LADDER):
                end = begun + max(begun, tuning.USUAL_LADDER)
            if for_means := several_chains.round_for_means(planning, begun, end):
                return for_means
            runs = end - planned
            size = max(round(tuning.PILOT_SHARE * runs), self._chains(planning, runs))
            return pilot(planning, min(size, runs), end)
        demand = planning.demand
        rounds = [*planning.known, *(demand.underway if demand else ())]
        ladder = Ladder(rounds[starts[-1].index :], planning.targets.tails, branching=True)
        if demand:
            ladder = ladder.refusing(held_back(ladder, demand.deadline))
        size = self._chains(planning, end - start, several_chains.regions(ladder))
        size = size if end - planned >= 1.5 * size else end - planned
        return climb(planning, ladder, size, end, several_chains.shares(ladder, planning))

    def deadline(self, rounds: Sequence[Round]) -> float | None:
        from raysis.methods._auto.deadline import seconds_allowed

        last = rounds[-1].plan
        rung = last.design.descent and last.design.notes.rung
        return seconds_allowed(rung, rounds[:-1]) if rung and last.ids.stop < rung.end else None

    def keeps_deadline(
        self, rounds: Sequence[Round], targets: Targets, deadline: float, failures_exceed: bool
    ) -> bool:
        from raysis._estimates.splitting.ladder import ladder_rounds
        from raysis.methods._auto.deadline import slow_runs_are_like_the_others

        ladder = ladder_rounds(rounds)[-1]
        return slow_runs_are_like_the_others(ladder, targets.tails, deadline, failures_exceed)

    def advice(self, workers: int, budget: int | None = None) -> str | None:
        budget = budget or tuning.USUAL_LADDER
        if workers <= (self.round_size or budget**0.75 * tuning.CHAINS_FACTOR):
            return None
        on_demand = 'lag = "auto" does not wait for slow runs, and ' * (self.lag != "auto")
        return (
            f"splitting runs one round at a time, which may not keep {workers} workers busy. In a "
            f"new study, {on_demand}round_size = {workers} has a chain for each, given a budget of "
            f"about {50 * workers:,}"
        )

    def _chains(self, planning: Planning, runs: int, regions: float = 1.0) -> int:
        """More runs buy both more chains and more rounds. A deep target needs rounds first.

        Each separate region gets the chains that its part of the runs would buy alone.
        """
        chains = tuning.CHAINS_FACTOR * runs**0.75 * regions**0.25
        if planning.demand:
            chains = min(max(chains, planning.demand.workers), tuning.MOST_WIDENED * chains)
        chains = min(chains, runs * (1 - tuning.PILOT_SHARE) / self._rounds_to(planning, 0.0))
        return self.round_size or max(round(chains), tuning.FEWEST_CHAINS)

    def _fewest_runs(self, planning: Planning, depth: float) -> float:
        chains = self.round_size or tuning.FEWEST_CHAINS
        return chains * self._rounds_to(planning, depth) / (1 - tuning.PILOT_SHARE)

    def _rounds_to(self, planning: Planning, guessed_depth: float) -> float:
        poes = [target._given_poe for target in planning.targets.tails.values()]
        depth = max(math.log(planning.windows / poe) if poe else guessed_depth for poe in poes)
        climbed = max(depth + tuning.OVERSHOOT - tuning.FIRST_DEPTH, 0)
        return climbed / tuning.FASTEST_CLIMB + tuning.ROUNDS_AT_GOAL + 2
