"""`Auto` with scikit-learn's Gaussian process in place of its own, to see which is better."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any
from unittest import mock

import numpy as np
from scipy import linalg
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from benchmarks.reliability.problem import Problem


@dataclass(frozen=True)
class _Surface:
    process: GaussianProcessRegressor
    left_out_location: Any
    left_out_scale: Any
    amplitudes: Any
    bends: Any
    doubt: float = 1.0

    def doubted(self, factor: float) -> _Surface:
        return replace(self, doubt=factor, left_out_scale=factor * self.left_out_scale)

    def predict(self, u: Any, *, doubt: bool) -> tuple[Any, Any]:
        location, scale = self.process.predict(u, return_std=True)
        return location, self.doubt * scale


def _fit(u: Any, y: Any, physical: Any, activity: Any, start: Any) -> _Surface:
    """A Matérn 5/2 with a length for each input, and a little noise."""
    shape = kernels.Matern(np.full(u.shape[1], 3.0), (0.1, 1e3), nu=2.5)
    kernel = kernels.ConstantKernel() * shape + kernels.WhiteKernel(1e-4, (1e-7, 1))
    kernel = kernel if start is None else kernel.clone_with_theta(np.array(start))
    with warnings.catch_warnings(action="ignore"):
        process = GaussianProcessRegressor(kernel).fit(u, y)
    precision = linalg.cho_solve((process.L_, True), np.eye(len(y))).diagonal()
    left_out = y - process.alpha_ / precision, precision**-0.5
    return _Surface(process, *left_out, process.kernel_.theta, activity)


def with_scikit_learn(problem: Problem, budget: int, seed: int) -> tuple[float, float, float]:
    with mock.patch("raysis.methods._auto.metamodel.kriged.krige", _fit):
        return problem.solve(budget, seed)
