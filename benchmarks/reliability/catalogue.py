"""otbenchmark's reliability problems, which are read from that package."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import openturns as ot
import otbenchmark
from scipy import stats

from benchmarks.reliability.problem import Problem


def _marginal(given: Any) -> Any:
    kind, mean, std = given.getName(), given.getMean()[0], given.getStandardDeviation()[0]
    sigma, scale = np.log1p((std / (mean or 1)) ** 2) ** 0.5, std * 6**0.5 / np.pi
    laws = (
        stats.norm(mean, std),
        stats.lognorm(sigma, scale=abs(mean) / np.exp(sigma**2 / 2) or 1),
        stats.gumbel_r(mean - np.euler_gamma * scale, scale),
        stats.uniform(mean - 3**0.5 * std, 12**0.5 * std),
        stats.expon(mean - std, std),
    )
    ends = [given.computeQuantile(p)[0] for p in (0.001, 0.999)]
    for law in laws:
        if np.allclose(law.ppf([0.001, 0.999]), ends, rtol=0, atol=1e-6 * std):
            return law
    raise ValueError(f"no law here is like {kind}")


def _margins(function: Any, threshold: float, x: Any) -> Any:
    return np.array(function(ot.Sample(np.atleast_2d(x.T))))[:, 0] - threshold


def _problem(given: Any) -> Problem:
    """Its own references are up to 7% out, so they are worked out again where that is possible."""
    event = given.getEvent()
    joint = event.getAntecedent().getDistribution()
    assert joint.hasIndependentCopula()
    assert event.getOperator()(0, 1)
    inputs = {f"x{j + 1}": _marginal(joint.getMarginal(j)) for j in range(joint.getDimension())}
    margins = partial(_margins, event.getFunction(), event.getThreshold())
    return Problem(inputs, margins, exact=given.getProbability() if len(inputs) > 20 else None)


_ALL = [(each.getName(), _problem(each)) for each in otbenchmark.ReliabilityBenchmarkProblemList()]
TUNED, HELD_OUT = dict(_ALL[::2]), dict(_ALL[1::2])
