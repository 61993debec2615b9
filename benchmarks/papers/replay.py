"""A study with raysis's own planning and estimates, but each round simulated as one array.

That is several times faster than calling the simulator run by run, and has the same distribution.
"""

import numpy as np

from raysis import Result
from raysis._core.rounds import Round
from raysis._core.targets import Targets
from raysis._engine.problem import Problem
from raysis._inputs.joint import Inputs
from raysis._store.ledger import Ledger
from raysis._store.manifest import History


def normal_outputs(problem):
    """The array form of one of `simulators.synthetic`'s problems."""

    def simulate(x, rng):
        mean, sd = problem.moments(x)
        return mean + sd * rng.standard_normal(len(mean))

    return simulate


def replays(simulate, inputs, target, method, budget, seeds):
    """For each seed, the result and its rounds."""
    inputs = Inputs(inputs)
    method = method.settle(budget, len(inputs))
    method.check(target, None)
    definition = {"target": target._to_table(), "method": {"name": method.name}}
    definition["inputs"] = {name: {} for name in inputs.names}
    manifest = {"definition": definition, "on_failure": "bound", "budget": budget}
    manifest |= History().model_dump()
    for seed in seeds:
        problem = Problem(inputs, Targets.of(target), method, seed, budget, None, "bound", 0)
        ledger, noise = Ledger(), np.random.default_rng([seed, 1])
        while ledger.planned < budget:
            known = ledger.rounds[: method.rounds_known(len(ledger.rounds))]
            plan = problem.plan(ledger.plans, known)
            once, never = np.ones(len(plan), dtype=int), np.zeros(len(plan))
            outputs = {"y": simulate(plan.x, noise)}
            ledger.rounds.append(Round(plan, outputs, {}, once, never, never))
        yield Result(manifest, ledger), ledger.rounds
