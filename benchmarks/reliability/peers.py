"""The peers, at equal runs. Each gives an estimate and its interval, where it has them.

They get the problem in standard-normal space, with a system's margins scaled alike and joined.
"""

from __future__ import annotations

import warnings
from contextlib import redirect_stderr
from io import StringIO
from typing import Any

import numpy as np
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from benchmarks.reliability.problem import Problem, brute_force

_FIRST_RUNS, _POPULATION, _WIDTH, _MOST_STEPS = 12, 2000, 2.0, 100


class WarmProcess(GaussianProcessRegressor):
    """Its lengths are fitted again, from the last ones, whenever the runs grow by a third."""

    def fit(self, u: Any, y: Any, **_: Any) -> WarmProcess:
        if not hasattr(self, "kernel_"):
            shape = kernels.Matern(np.full(u.shape[1], 3.0), (0.1, 1e3), nu=2.5)
            self.kernel_, self._fitted_at = kernels.ConstantKernel() * shape, 0
        self.kernel, self.optimizer = self.kernel_, None
        if len(u) > 1.33 * self._fitted_at:
            self.optimizer, self._fitted_at = "fmin_l_bfgs_b", len(u)
        with warnings.catch_warnings(action="ignore"):
            return super().fit(u, np.ravel(y))


def adaptive_kriging(problem: Problem, budget: int, seed: int) -> tuple[float, float, float]:
    """UQpy's AK-MCS with the U function. It has no interval for the model's own error.

    A population of the inputs' own law would hold no failure, so it is twice as wide, and the
    fitted model's probability is found by importance sampling.
    """
    from UQpy import distributions, sampling
    from UQpy.run_model import RunModel

    class InProcess(RunModel):
        def __init__(self) -> None:
            self.qoi_list: list[float] = []

        def run(self, samples: Any, append_samples: bool = True) -> None:
            self.qoi_list += problem.safety(samples).tolist()

    dimension, batch = len(problem.inputs), max(budget // _MOST_STEPS, 1)
    first = stats.qmc.LatinHypercube(dimension, rng=seed).random(max(_FIRST_RUNS, 2 * dimension))
    process = WarmProcess(alpha=1e-8, normalize_y=True)
    with warnings.catch_warnings(action="ignore"):
        sampling.AdaptiveKriging(
            [distributions.Normal(0.0, _WIDTH)] * dimension,
            InProcess(),
            process,
            sampling.UFunction(u_stop=10**300),
            _WIDTH * stats.norm.ppf(first),
            nsamples=len(first) + (budget - len(first)) // batch,
            learning_nsamples=_POPULATION,
            n_add=batch,
            random_state=np.random.RandomState(seed),
        )
    return brute_force(lambda u: process.predict(u) < 0, dimension, 1), np.nan, np.nan


def form_and_sampling(problem: Problem, budget: int, seed: int) -> tuple[float, float, float]:
    """OpenTURNS' FORM, then importance sampling about its design point with the runs left."""
    import openturns as ot

    ot.RandomGenerator.SetSeed(seed)
    ot.Log.Show(ot.Log.NONE)
    dimension, rng, runs = len(problem.inputs), np.random.default_rng(seed), 0
    unit = float(np.abs(problem.safety(np.zeros((1, dimension))))[0])

    def safety(u: Any) -> Any:
        nonlocal runs
        runs += len(u)
        if runs > budget:
            raise RuntimeError("the budget is spent")
        return problem.safety(np.clip(u, -8, 8))[:, None] / unit

    function = ot.PythonFunction(dimension, 1, func_sample=safety)
    function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-5, function.getEvaluation()))
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dimension)))
    solver = ot.AbdoRackwitz()
    for kind in ("Absolute", "Relative", "Residual", "Constraint"):
        getattr(solver, f"setMaximum{kind}Error")(1e-2)
    start = 0.1 * rng.standard_normal(dimension)  # at the medians a gradient may be nil
    try:
        form = ot.FORM(solver, ot.ThresholdEvent(output, ot.Less(), 0.0), start)
        with redirect_stderr(StringIO()):  # it prints the traceback of a spent budget
            form.run()
        sampler = ot.PostAnalyticalImportanceSampling(form.getResult())
        sampler.setMaximumOuterSampling(1)
        sampler.setBlockSize(budget - runs)
        sampler.run()
    except (RuntimeError, TypeError):
        return np.nan, np.nan, np.nan
    found = sampler.getResult()
    value, half = found.getProbabilityEstimate(), found.getConfidenceLength(0.95) / 2
    return value, value - half, value + half
