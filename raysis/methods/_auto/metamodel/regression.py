"""Linear regression that learns how much to shrink each term (MacKay, 1992; Tipping, 2001)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from raysis._core.arrays import Floats, Ints
from raysis.methods._auto import tuning


@dataclass(frozen=True)
class Prior:
    """A term's variance is its family's times its own ratio, so a few terms can stand out."""

    family: Ints
    family_variance: Floats
    ratio: Floats
    kin: Floats
    """How much each term's ratio learns from each other term: neighbours share their evidence."""

    @property
    def variance(self) -> Floats:
        return (self.family_variance[self.family] * self.ratio).clip(*tuning.VARIANCE_RANGE)

    def updated(self, coefficients: Floats, determined: Floats) -> Prior:
        """One fixed-point step towards the highest marginal likelihood."""
        count = len(self.family_variance)
        squares = np.bincount(self.family, coefficients**2 / self.ratio, count)
        freedom = np.bincount(self.family, determined, count)
        family_variance = (squares / np.maximum(freedom, 1e-12)).clip(*tuning.VARIANCE_RANGE)
        relative = coefficients**2 / family_variance[self.family]
        ratio = (self.kin @ relative + tuning.LOYALTY) / (self.kin @ determined + tuning.LOYALTY)
        return Prior(self.family, family_variance, ratio, self.kin)


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    root: Floats
    """Lower triangular R, with RᵀR the coefficients' posterior covariance."""
    prior: Prior
    noise: float
    """The noise variance at unit weight."""

    def variance(self, terms: Floats) -> Floats:
        """The posterior variance of the fitted value, for terms with a column per point."""
        root, points = self.root.astype(np.float32), terms.astype(np.float32).T  # twice as fast
        spread = blas.strmm(1.0, root, points, side=1, lower=1, trans_a=1, overwrite_b=1)
        return np.einsum("ij,ij->i", spread, spread).astype(float)


def regress(
    terms: Floats, y: Floats, weight: Floats, prior: Prior, *, steps: int, noise: float = 1.0
) -> Regression:
    """Fit y with noise variance `noise / weight`, tuning both it and the prior `steps` times."""
    scaled = terms * np.sqrt(weight)
    gram = blas.dsyrk(1.0, scaled.T, trans=1, lower=1)
    moment = terms @ (weight * y)
    for step in range(steps + 1):
        # The floor keeps the factorisation possible when the simulator has no noise at all.
        precision = 1 / prior.variance + 1e-12 * np.diagonal(gram) / noise
        system = gram / noise
        system.flat[:: len(system) + 1] += precision
        factor, _ = lapack.dpotrf(system, lower=1, overwrite_a=1)
        root, _ = lapack.dtrtri(factor, lower=1, overwrite_c=1)
        coefficients = root.T @ (root @ moment) / noise
        if step < steps:
            determined = (1 - precision * np.einsum("ij,ij->j", root, root)).clip(1e-12, 1)
            prior = prior.updated(coefficients, determined)
            squares = weight @ (y - coefficients @ terms) ** 2
            noise = max(squares / max(len(y) - determined.sum(), 1.0), 1e-10)
    return Regression(coefficients, root, prior, noise)
