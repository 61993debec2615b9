"""A Gaussian process, for simulators that have no noise or many inputs.

Its kernel is a sum of parts, whose amplitudes follow the marginal likelihood. The polynomial ones
learn a plane or a quadric among a hundred inputs from about as many runs. The others are in a
metric that stretches the directions in which the output bends (Radhakrishnan et al., 2024).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, lapack

from raysis._core.arrays import Floats
from raysis.methods._auto import tuning

Physical = Callable[[Floats], Floats]
"""From scores to the inputs' own values, standardised, for those that are not normal."""


@dataclass(frozen=True)
class Kernel:
    physical: Physical
    metric: Floats

    def terms(self, u: Floats) -> list[Floats]:
        """Families of explicit terms, with a row per point."""
        squares, root = (u**2 - 1) / 4, np.sqrt(u.shape[1])
        radial = squares.sum(axis=1, keepdims=True) / root
        return [np.ones((len(u), 1)), u / root, self.physical(u) / root, squares / root, radial]

    def between(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """Products and squared distances."""
        a, b = u @ self.metric.T, v @ self.metric.T
        product = a @ b.T
        apart = (a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * product
        return product, np.maximum(apart, 0, out=apart)


def _part(k: int, product: Floats, apart: Floats) -> Floats:
    """A quadric, a Matérn 3/2 for kinks, and squared exponentials of several lengths."""
    if k == 0:
        return product**2 / 16
    if k == 1:
        r = np.sqrt(apart) / tuning.ROUGH_LENGTH
        return (1 + r) * np.exp(-r)
    return np.exp(apart * (-0.5 / tuning.SMOOTH_LENGTHS[k - 2] ** 2))


_FAMILIES, _PARTS = 5, 2 + len(tuning.SMOOTH_LENGTHS)


@dataclass(frozen=True)
class Kriging:
    kernel: Kernel
    u: Floats
    amplitudes: Floats
    """Of the families of terms, of the other parts, and of the noise."""
    variances: Floats
    """Of each explicit term."""
    weighted_terms: Floats
    root: Floats
    """Lower triangular R, with RᵀR the inverse of the runs' covariance."""
    dual: Floats
    left_out_location: Floats
    left_out_scale: Floats
    bends: Floats
    """The mean outer product of the gradient, from which the next metric is taken."""
    doubt: float = 1.0

    def doubted(self, factor: float) -> Kriging:
        return replace(self, doubt=factor, left_out_scale=factor * self.left_out_scale)

    def predict(self, u: Floats, *, doubt: bool) -> tuple[Floats, Floats]:
        location, variance = np.empty(len(u)), np.full(len(u), self.amplitudes[-1])
        for start in range(0, len(u), tuning.KRIGED_AT_ONCE):
            rows = slice(start, start + tuning.KRIGED_AT_ONCE)
            terms = np.hstack(self.kernel.terms(u[rows]))
            covariance, own = terms @ self.weighted_terms.T, terms**2 @ self.variances
            between = self.kernel.between(u[rows], self.u)
            lengths = ((u[rows] @ self.kernel.metric.T) ** 2).sum(axis=1)
            for k, amplitude in enumerate(self.amplitudes[_FAMILIES:-1]):
                if amplitude:
                    covariance += amplitude * _part(k, *between)
                    own += amplitude * _part(k, lengths, 0 * lengths)
            location[rows] = covariance @ self.dual
            if doubt:
                known = blas.dtrmm(1.0, self.root, covariance.T, lower=1, overwrite_b=1)
                variance[rows] += np.maximum(own - np.einsum("ij,ij->j", known, known), 0)
        return location, self.doubt * np.sqrt(variance)

    def activity(self, u: Floats) -> Floats:
        return self.bends


def krige(
    u: Floats, y: Floats, physical: Physical, activity: Floats, start: list[float] | None
) -> Kriging:
    """To outputs of about unit spread. `start` are the amplitudes of an earlier fit."""
    kernel = Kernel(physical, _metric(activity))
    families, between = kernel.terms(u), kernel.between(u, u)
    family = np.repeat(np.arange(_FAMILIES), [each.shape[1] for each in families])
    terms, parts = np.hstack(families), np.array([_part(k, *between) for k in range(_PARTS)])
    amplitudes, ratio = tuning.FIRST_AMPLITUDES.copy(), np.ones(len(family))
    if start:
        amplitudes = np.maximum(start, tuning.REVIVAL * amplitudes)
    steps = tuning.KRIGING_STEPS[start is None]
    for step in range(steps + 1):
        variances = amplitudes[family] * ratio
        covariance = (terms * variances) @ terms.T + np.tensordot(
            amplitudes[_FAMILIES:-1], parts, 1
        )
        # The floor keeps the factorisation possible when the fit is exact.
        amplitudes[-1] = max(amplitudes[-1], 1e-10 * covariance.diagonal().max(), 1e-7)
        covariance.flat[:: len(y) + 1] += amplitudes[-1]
        root = lapack.dtrtri(lapack.dpotrf(covariance, lower=1)[0], lower=1, overwrite_c=1)[0]
        dual = root.T @ (root @ y)
        precision = np.einsum("ij,ij->j", root, root)
        if step == steps:
            break
        # MacKay's (1992) fixed point: each part's squared size over the freedom that it uses.
        lower = lapack.dlauum(root, lower=1)[0].T
        sizes = variances * (dual @ terms) ** 2
        freedoms = variances * ((root @ terms) ** 2).sum(axis=0)
        traces = 2 * np.tensordot(parts, lower) - parts.diagonal(0, 1, 2) @ precision
        rest = amplitudes[_FAMILIES:]
        size = np.r_[
            np.bincount(family, sizes, _FAMILIES), rest * np.r_[parts @ dual @ dual, dual @ dual]
        ]
        used = np.r_[
            np.bincount(family, freedoms, _FAMILIES), rest * np.r_[traces, precision.sum()]
        ]
        pull = np.minimum(tuning.FIRST_AMPLITUDES / amplitudes, tuning.MOST_PULL)
        trust = tuning.AMPLITUDE_TRUST
        change = (size + trust * pull) / (np.maximum(used, 0) + trust)
        change[0] = 1.0
        amplitudes = (amplitudes * change.clip(0.02, 50)).clip(1e-12, 1e6)
        ratio = (sizes * ratio / change[family] + tuning.LOYALTY) / (freedoms + tuning.LOYALTY)
    bends = _bends(kernel, u, between, amplitudes[_FAMILIES:-1], dual, variances * (dual @ terms))
    left_out = y - dual / precision, precision**-0.5
    return Kriging(
        kernel, u, amplitudes, variances, terms * variances, root, dual, *left_out, bends
    )


def _metric(activity: Floats) -> Floats:
    values, vectors = np.linalg.eigh(activity)
    strength = (np.maximum(values, 0) / max(values[-1], 1e-300)) ** tuning.STRETCH_POWER
    strength = np.maximum(strength, tuning.LEAST_STRETCH / np.sqrt(len(values)))
    return strength[:, None] * vectors.T / np.linalg.norm(strength)


def _bends(
    kernel: Kernel,
    u: Floats,
    between: tuple[Floats, Floats],
    amplitudes: Floats,
    dual: Floats,
    coefficients: Floats,
) -> Floats:
    product, apart = between
    length = tuning.ROUGH_LENGTH
    pull = amplitudes[1] * np.exp(-np.sqrt(apart) / length) / length**2
    for k, length in enumerate(tuning.SMOOTH_LENGTHS, start=2):
        pull += amplitudes[k] * _part(k, product, apart) / length**2
    toward = ((pull + amplitudes[0] * product / 8) * dual) @ u - (pull @ dual)[:, None] * u
    curved = toward @ kernel.metric.T @ kernel.metric
    curved -= curved.mean(axis=0)
    dimension = u.shape[1]
    slopes = coefficients[1 : 1 + dimension] / np.sqrt(dimension)
    length = np.linalg.norm(curved, axis=1)
    curved /= (length + np.median(length) + 1e-12)[:, None]
    bends = curved.T @ curved
    return (
        bends / (np.trace(bends) + 1e-300)
        + tuning.SLOPE_SHARE * np.outer(slopes, slopes) / (slopes @ slopes + 1e-300)
        + 1e-9 * np.eye(dimension)
    )
