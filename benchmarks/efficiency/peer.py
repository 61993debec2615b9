"""OpenTURNS' rare-event algorithms on the same simulators, with 500 runs a step."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.efficiency.cases import CASES
from raysis._inputs.joint import Inputs

_MOST_RUNS = 25_000
ALGORITHMS = {
    "NAIS": lambda event: ot.NAIS(event, 0.2),
    "cross-entropy": lambda event: ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.2),
    "subset sampling": ot.SubsetSampling,
}


def trial(name: str, algorithm: str, seed: int) -> tuple[float, int]:
    """The estimated POE, or NaN if the algorithm gave none, and the runs it took."""
    problem, rng, runs = CASES[name].problem, np.random.default_rng(seed), 0
    inputs = Inputs(problem.inputs)

    def simulate(u: Any) -> Any:
        nonlocal runs
        runs += len(u)
        if runs >= _MOST_RUNS:
            raise RuntimeError("out of runs")
        x = inputs.from_normal(np.array(u))
        rows = zip(*x.values(), strict=True)
        return [[problem(dict(zip(x, row, strict=True)), rng)] for row in rows]

    ot.RandomGenerator.SetSeed(seed)
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    model = ot.PythonFunction(len(inputs), 1, func_sample=simulate)
    output = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(len(inputs))))
    search = ALGORITHMS[algorithm](ot.ThresholdEvent(output, ot.Greater(), problem.threshold))
    search.setMaximumOuterSampling(5)
    search.setBlockSize(100)
    try:
        search.run()
    except RuntimeError:
        if runs < _MOST_RUNS:
            raise
        return math.nan, runs
    except TypeError as error:
        if "variance estimate" not in str(error):  # subset sampling's can come out negative
            raise
        return math.nan, runs
    return search.getResult().getProbabilityEstimate(), runs
