"""A study with everything settled, and the planning of its rounds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from raysis._estimates.estimator import OnFailure
from raysis._inputs.joint import Inputs
from raysis._records import Plan, Round, run_seeds
from raysis._targets import Target
from raysis.methods._method import Method, Planning


@dataclass(frozen=True)
class Problem:
    inputs: Inputs
    target: Target
    method: Method
    seed: int
    budget: int
    precision: float | None
    on_failure: OnFailure
    retries: int

    def plan(self, earlier: Sequence[Plan], known: Sequence[Round]) -> Plan:
        """The next round: a pure function of the problem and of these arguments."""
        index = len(earlier)
        first_id = earlier[-1].ids.stop if earlier else 0
        planning = Planning(
            inputs=self.inputs,
            target=self.target,
            earlier=earlier,
            known=known,
            remaining=self.budget - first_id,
            failures_exceed=self.on_failure == "exceed",
            rng=np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(index,))),
        )
        # Sums split across threads round differently, and plans must not depend on the machine's.
        with _thread_pools().limit(limits=1):
            design = self.method.plan(planning)
        ids = range(first_id, first_id + len(design.u))
        x = self.inputs.from_normal(design.u)
        return Plan(index, first_id, design, x, run_seeds(self.seed, ids))


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()
