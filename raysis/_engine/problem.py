"""A study with everything settled, and the planning of its rounds."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from raysis._core.arrays import Floats
from raysis._core.notes import Search
from raysis._core.rounds import Design, EarlierRuns, Plan, Round, run_seeds
from raysis._core.targets import Precision, Targets
from raysis._estimates.choice import Estimates, Estimators
from raysis._estimates.estimator import OnFailure
from raysis._inputs.joint import Inputs
from raysis._inputs.states import untried
from raysis.methods._method import Demand, Method, Planning

Found = Search | None


@dataclass(frozen=True)
class Problem:
    inputs: Inputs
    targets: Targets
    method: Method
    seed: int
    budget: int
    precision: Precision
    on_failure: OnFailure
    retries: int
    batch: int | None = None
    """The runs that a vectorised simulator takes at once."""
    imported: EarlierRuns | None = None
    windows: float = 1.0
    """How many runs make up one of the states that the target's POE is about."""
    failed_before: int = 0
    """The runs of an earlier campaign in which none succeeded."""

    def estimators(self) -> Estimators:
        return Estimators(self.targets, self.on_failure, splits=self.method._splits)

    @property
    def precisions(self) -> dict[str, float]:
        return self.targets.precisions(self.precision)

    @property
    def may_stop_early(self) -> bool:
        return len(self.precisions) == len(self.targets)

    def is_precise(self, estimates: Estimates) -> bool:
        return self.may_stop_early and all(
            name in estimates and estimates[name].precision <= wanted
            for name, wanted in self.precisions.items()
        )

    def plan(
        self,
        earlier: Sequence[Plan],
        known: Sequence[Round],
        found: Found = None,
        demand: Demand | None = None,
    ) -> Plan:
        """The next round: a pure function of the problem and of these arguments.

        With nothing newly `found`, the last search that found something still stands.
        """
        index = len(earlier)
        found = found or (earlier[-1].design.notes.search if earlier else None)
        underway = demand.underway if demand else ()
        planning = replace(
            self._planning(earlier, known, underway, (index,)), found=found, demand=demand
        )
        with _one_thread():
            design = self.method.plan(planning)
        if design.notes.search is None:
            design = replace(design, notes=replace(design.notes, search=found))
        if spreads := self.targets.spreads([*known, *underway]):
            design = replace(design, notes=replace(design.notes, spreads=spreads))
        ids = range(planning.planned, planning.planned + len(design.u))
        x = self.inputs.from_normal(design.u)
        if self.inputs.declared:
            design = self._noting_untried(design, x, earlier)
        return Plan(index, ids.start, design, x, run_seeds(self.seed, ids), self.method._version)

    def _noting_untried(
        self, design: Design, x: dict[str, Floats], earlier: Sequence[Plan]
    ) -> Design:
        """In a study that splits, the runs for its means and those for its tails count apart."""
        splits = design.notes.rung is not None
        counted = [
            plan.x
            for plan in earlier
            if plan.design.share and (plan.design.notes.rung is not None) == splits
        ]
        states = untried(self.inputs.declared, [*counted, x])
        return replace(design, notes=replace(design.notes, untried=states))

    def search(self, index: int, known: Sequence[Round], underway: Sequence[Round] = ()) -> Found:
        """The search that round `index` adopts: as pure a function as `plan`."""
        planning = self._planning([whole.plan for whole in known], known, underway, (index, 1))
        with _one_thread():
            return self.method.search(planning)

    def rounds_searched(self, index: int) -> int | None:
        return self.method.rounds_searched(index, len(self.inputs))

    def _planning(
        self,
        earlier: Sequence[Plan],
        known: Sequence[Round],
        underway: Sequence[Round],
        stream: tuple[int, ...],
    ) -> Planning:
        return Planning(
            inputs=self.inputs,
            targets=self.targets.with_spreads(self.targets.spreads([*known, *underway])),
            earlier=earlier,
            known=known,
            remaining=self.budget - (earlier[-1].ids.stop if earlier else 0),
            failures_exceed=self.on_failure == "exceed",
            rng=np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream)),
            imported=self._beside_imported(underway),
            windows=self.windows,
            precisions=self.precisions,
        )

    def _beside_imported(self, underway: Sequence[Round]) -> EarlierRuns | None:
        """The finished runs of open rounds train the metamodel only, as imported ones do."""
        parts = [self.imported] if self.imported else []
        for each in underway:
            if (ended := each.attempts > 0).any():
                y = np.column_stack([each.values(output) for output in self.targets.outputs])
                y = y[ended] if y.shape[1] > 1 else y[ended, 0]
                parts.append(EarlierRuns(each.plan.design.u[ended], y))
        return EarlierRuns(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


def _one_thread() -> AbstractContextManager[object]:
    """Sums split across threads round differently, and plans must not depend on the machine's."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()
