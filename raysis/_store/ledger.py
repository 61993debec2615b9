"""The state of a campaign, from which any of its actors can be rebuilt."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from raysis._core.rounds import Lineage, Measure, Outcome, Plan, Round, Run


@dataclass
class Changes:
    """What one step of a campaign adds to the ledger, in the order it must be saved."""

    plans: list[Plan] = field(default_factory=list)
    outcomes: dict[int, list[Outcome]] = field(default_factory=dict)
    """By the index of their round."""
    rounds: list[Round] = field(default_factory=list)
    """Newly whole, or changed by the runs in `retried`."""
    retried: list[Outcome] = field(default_factory=list)


@dataclass
class Ledger:
    """Whole rounds in order, then the plans still open, with their outcomes so far."""

    rounds: list[Round] = field(default_factory=list)
    open_plans: dict[int, Plan] = field(default_factory=dict)
    outcomes: dict[int, dict[int, Outcome]] = field(default_factory=dict)

    def record(self, changes: Changes) -> None:
        for plan in changes.plans:
            self.open_plans[plan.index] = plan
            self.outcomes[plan.index] = {}
        for index, outcomes in changes.outcomes.items():
            self.outcomes[index].update((outcome.id, outcome) for outcome in outcomes)
        for whole in changes.rounds:
            self.rounds[whole.plan.index : whole.plan.index + 1] = [whole]
            self.open_plans.pop(whole.plan.index, None)
            self.outcomes.pop(whole.plan.index, None)

    @property
    def can_close(self) -> bool:
        """Rounds become whole in order."""
        plan = self.open_plans.get(len(self.rounds))
        return plan is not None and len(self.outcomes[plan.index]) == len(plan)

    def close_rounds(self) -> list[Round]:
        first = len(self.rounds)
        while self.can_close:
            index = len(self.rounds)
            self.record(Changes(rounds=[Round.of(self.open_plans[index], self.outcomes[index])]))
        return self.rounds[first:]

    def copy(self) -> Ledger:
        outcomes = {index: dict(ended) for index, ended in self.outcomes.items()}
        return Ledger(list(self.rounds), dict(self.open_plans), outcomes)

    def for_target(self, name: str, target: Measure) -> Ledger:
        rounds = [whole.for_target(name, target) for whole in self.rounds]
        plans = {index: plan.for_target(name) for index, plan in self.open_plans.items()}
        return Ledger(rounds, plans, self.outcomes)

    @property
    def plans(self) -> list[Plan]:
        return [whole.plan for whole in self.rounds] + list(self.open_plans.values())

    @property
    def planned(self) -> int:
        """The number of runs planned, finished or not."""
        if self.open_plans:
            return self.open_plans[max(self.open_plans)].ids.stop
        return self.counted

    @property
    def counted(self) -> int:
        """The number of runs in whole rounds."""
        return self.rounds[-1].plan.ids.stop if self.rounds else 0

    @property
    def finished(self) -> int:
        return self.counted + sum(map(len, self.outcomes.values()))

    @property
    def has_success(self) -> bool:
        return any(len(whole.causes) < len(whole.plan) for whole in self.rounds) or any(
            not outcome.cause for ended in self.outcomes.values() for outcome in ended.values()
        )

    def good_run(self) -> Run | None:
        """The latest that succeeded, of those that raysis ran itself."""
        for whole in reversed([*self.rounds, *self.open_rounds()]):
            if (rows := whole.rows_run_well()).size:
                return self.runs_of(whole.plan)[rows[-1]]
        return None

    def runs_by_id(self, ids: Iterable[int]) -> list[Run]:
        """In the order of their ids."""
        wanted = set(ids)
        plans = (plan for plan in self.plans if not wanted.isdisjoint(plan.ids))
        return [run for plan in plans for run in self.runs_of(plan) if run.id in wanted]

    def runs_of(self, plan: Plan) -> list[Run]:
        """Each with its lineage."""
        if plan.design.descent is None:
            return plan.runs()
        seed: list[int] = []
        parent: list[int] = []
        step: list[float] = []
        for each in self.plans[: plan.index + 1]:
            descent = each.design.descent
            seed += each.seed.tolist()
            parent += descent.parent.tolist() if descent else [-1] * len(each)
            step += descent.step.tolist() if descent else [1.0] * len(each)

        def lineage(run_id: int) -> Lineage:
            steps = []
            while run_id >= 0:
                steps.append((seed[run_id], step[run_id]))
                run_id = parent[run_id]
            return tuple(steps[::-1])

        return [run._replace(lineage=lineage(run.id)) for run in plan.runs()]

    def open_rounds(self) -> list[Round]:
        return [Round.of(plan, self.outcomes[index]) for index, plan in self.open_plans.items()]
