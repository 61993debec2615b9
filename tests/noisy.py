"""A study of `Noise` and one ordinary input, whose output is exactly standard normal."""

import numpy as np
from scipy import stats

from raysis import Noise, Quantile, Study

INPUTS = {"x": stats.norm(), "z": Noise((5, 4))}
POE = 1e-5
LEVEL = stats.norm.isf(POE)


def flat(x, rng):
    return 0.6 * x["x"] + 0.8 * x["z"].sum() / np.sqrt(x["z"].size)


def study(simulator=flat, target=None, inputs=INPUTS, **options):
    return Study(simulator, inputs, target or Quantile(POE), **({"seed": 1} | options))


def run(simulator=flat, target=None, budget=1000, **options):
    return study(simulator, target, **options).run(budget, executor="inline")
