"""OpenTURNS' subset sampling on the same problems, with about as many runs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.splitting.problems import BUDGET, POE, PROBLEMS

_SHARE = 0.1
_LEVELS = math.ceil(math.log(POE) / math.log(_SHARE))
_MOST_RUNS = 4 * BUDGET


def trial(name: str, seed: int) -> tuple[float, int]:
    """Its POE of the exact level, or NaN if it gave none, and the runs it took."""
    problem, rng, runs = PROBLEMS[name], np.random.default_rng(seed), 0

    def simulate(sample: Any) -> Any:
        nonlocal runs
        u = np.asarray(sample)
        runs += len(u)
        if runs >= _MOST_RUNS:
            raise RuntimeError("out of runs")
        x = {"x": problem.x_at(u[:, 0]), "z": u[:, 1:]}
        return problem.simulate(x, [rng] * len(u))[:, None]

    ot.RandomGenerator.SetSeed(seed)
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    size = 1 + problem.normals
    normals = ot.RandomVector(ot.Normal(size))
    output = ot.CompositeRandomVector(ot.PythonFunction(size, 1, func_sample=simulate), normals)
    search = ot.SubsetSampling(ot.ThresholdEvent(output, ot.Greater(), problem.threshold))
    search.setConditionalProbability(_SHARE)
    search.setBlockSize(round(_SHARE * BUDGET / _LEVELS))
    search.setMaximumOuterSampling(round(1 / _SHARE))
    try:
        search.run()
    except RuntimeError:
        if runs < _MOST_RUNS:
            raise
        return math.nan, runs
    except TypeError as error:
        if "variance estimate" not in str(error):  # it can come out negative
            raise
        return math.nan, runs
    return search.getResult().getProbabilityEstimate() or math.nan, runs
