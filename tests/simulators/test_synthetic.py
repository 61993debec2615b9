import numpy as np
import pytest
from scipy import special
from scipy.stats import qmc

from raysis._inputs.joint import Inputs
from simulators.synthetic import PROBLEMS

REPLICATES = 8


def integrate(problem, integrand):
    """Mean and standard error over scrambled Sobol sets, widened to reach the tail."""
    inputs = Inputs(problem.inputs)
    sd = 1 + 1.2 / len(inputs) ** 0.7
    means = []
    for seed in range(REPLICATES):
        z = special.ndtri(qmc.Sobol(len(inputs), seed=seed).random_base2(16))
        weight = sd ** len(inputs) * np.exp((1 - sd**2) * (z**2).sum(axis=1) / 2)
        means.append((weight * integrand(inputs.from_normal(sd * z))).mean(axis=-1))
    return np.mean(means, axis=0), np.std(means, axis=0, ddof=1) / np.sqrt(REPLICATES)


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_the_stated_truths_follow_from_s(problem):
    def integrand(x):
        s = problem.s(x, problem.threshold)
        slope = (problem.s(x, problem.threshold - 1e-4) - s) / 1e-4
        return np.array([s, np.sqrt(s * (1 - s)), slope])

    means, errors = integrate(problem, integrand)
    stated = [problem.poe, problem.limit**0.5, problem.density]
    for mean, error, value in zip(means, errors, stated, strict=True):
        if value is not None:
            assert abs(mean - value) < 5 * error + 0.002 * value  # the values' stated accuracy


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_the_simulator_exceeds_as_often_as_s_says(problem):
    x = dict.fromkeys(problem.inputs, 0.7)
    rng = np.random.default_rng(1)
    y = np.array([problem(x, rng) for _ in range(2000)])
    level = np.quantile(y, 0.8)
    assert abs(problem.s(x, level) - 0.2) < 4 * np.sqrt(0.2 * 0.8 / len(y))
