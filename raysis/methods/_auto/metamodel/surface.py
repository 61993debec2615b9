"""The location–scale model behind `Auto`: Y = location(u) + scale(u) × a residual."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis.methods._auto import tuning
from raysis.methods._auto.metamodel.basis import Basis, basis_for, metric_from
from raysis.methods._auto.metamodel.indicators import Cuts, Indicators
from raysis.methods._auto.metamodel.regression import Prior, Regression, regress

_HALF_NORMAL_MEAN = np.sqrt(2 / np.pi)


@dataclass(frozen=True)
class _Scale:
    """Log scale, as a function of the inputs and of the fitted location."""

    basis: Basis
    level_kinks: Floats
    coefficients: Floats
    bounds: tuple[float, float]

    def __call__(self, u: Floats, location: Floats) -> Floats:
        terms = _scale_terms(self.basis, self.level_kinks, u, location)
        return np.exp((self.coefficients @ terms).clip(*self.bounds))


@dataclass(frozen=True)
class Surface:
    basis: Basis
    location: Regression
    scale: _Scale
    left_out_location: Floats
    """At each run, from a fit without that run."""
    left_out_scale: Floats

    def predict(self, u: Floats, *, doubt: bool) -> tuple[Floats, Floats]:
        """Location and scale. With `doubt`, the scale includes that about the location."""
        location, scale = np.empty(len(u)), np.empty(len(u))
        for start in range(0, len(u), tuning.POINTS_AT_ONCE):
            part = slice(start, start + tuning.POINTS_AT_ONCE)
            terms = self.basis.terms(u[part])
            location[part] = self.location.coefficients @ terms
            scale[part] = self.scale(u[part], location[part])
            if doubt:
                scale[part] = np.sqrt(scale[part] ** 2 + self.location.variance(terms))
        return location, scale

    def activity(self, u: Floats) -> Floats:
        """The mean outer product of the location's gradient, each run counting about alike."""
        gradient = self.basis.gradient(u, self.location.coefficients)
        length = np.linalg.norm(gradient, axis=1)
        gradient /= (length + np.median(length) + 1e-12)[:, None]
        return gradient.T @ gradient / len(u)


def location_basis(u: Floats, y: Floats, activity: Floats, cuts: Cuts) -> Basis:
    dimension = u.shape[1]
    counts = (
        min(10 * dimension, tuning.MOST_KINKS) * (dimension > 1),
        *tuning.CONES_BUMPS[min(dimension, 3) - 1],
    )
    allowed = min(1.0, len(u) / sum(counts))
    states = Indicators.of(cuts, dimension, with_slopes=True)
    sizes = (int(allowed * n) for n in counts)
    return basis_for(u, metric_from(activity), _pairs(u, y), states, *sizes)


def fit_surface(u: Floats, y: Floats, activity: Floats, cuts: Cuts) -> Surface:
    """Fit location and scale in turn, to outputs of about unit spread."""
    basis = location_basis(u, y, activity, cuts)
    squares = np.tile(np.arange(u.shape[1]), (2, 1))
    states = Indicators.of(cuts, u.shape[1], with_slopes=False)
    cones = min(tuning.SCALE_CONES, len(u) // 12)
    scale_basis = basis_for(u, basis.metric, squares, states, 0, cones, 0)
    terms = basis.terms(u)
    prior, noise, weight = basis.prior(1.0), 0.1, np.ones(len(y))
    log_scale = None
    for steps in (3, 2, 2):
        location = regress(terms, y, weight, prior, steps=steps, noise=noise)
        fitted, doubt = location.coefficients @ terms, location.variance(terms)
        kept = (1 - doubt * weight / location.noise).clip(1e-3)
        misfit = (y - fitted) / np.sqrt(kept)
        scale, log_scale = _fit_scale(scale_basis, u, fitted, np.abs(misfit), log_scale)
        sd = np.exp(log_scale)
        # Student-t weights, so that one wild run does not bend the surface.
        prior, noise, weight = (
            location.prior,
            1.0,
            (tuning.STUDENT_FREEDOM + 1) / (tuning.STUDENT_FREEDOM * sd**2 + misfit**2),
        )
    return Surface(basis, location, scale, y - (y - fitted) / kept, np.sqrt(sd**2 + doubt / kept))


def _fit_scale(
    basis: Basis, u: Floats, location: Floats, size: Floats, start: Floats | None
) -> tuple[_Scale, Floats]:
    """A gamma regression of the residuals' size, started from a regression of its logarithm."""
    kinks = np.quantile(location, tuning.LEVEL_KINKS)
    terms = _scale_terms(basis, kinks, u, location)
    own = basis.prior(0.3)
    prior = Prior(
        np.append(own.family, np.full(len(kinks) + 1, len(own.family_variance))),
        np.append(own.family_variance, 0.05),
        np.ones(len(terms)),
        np.eye(len(terms)),
    )
    size = np.maximum(size, tuning.SMALLEST_SCALE) / _HALF_NORMAL_MEAN
    if start is None:
        working = np.log(size + 0.05 * np.median(size)) + 0.3
    else:
        working = start + _gamma_step(size / np.exp(start))
    centre = working.mean()
    fit = regress(terms, working - centre, np.ones(len(u)), prior, steps=3, noise=0.7)
    coefficients = fit.coefficients.copy()
    coefficients[0] += centre
    log_scale = coefficients @ terms
    bounds = max(np.quantile(log_scale, 0.02), np.log(tuning.SMALLEST_SCALE)), log_scale.max() + 0.2
    return _Scale(basis, kinks, coefficients, bounds), log_scale.clip(*bounds)


def _gamma_step(ratio: Floats) -> Floats:
    """ratio − 1, but logarithmic for outliers, which would otherwise throw the iteration."""
    return np.where(ratio < 3, ratio - 1, 2 + 3 * np.log(ratio / 3))


def _scale_terms(basis: Basis, kinks: Floats, u: Floats, location: Floats) -> Floats:
    return np.vstack([basis.terms(u), location, np.abs(location - kinks[:, None])])


def _pairs(u: Floats, y: Floats) -> Ints:
    """Every square, and the products that go most with what slopes and squares leave over."""
    dimension = u.shape[1]
    products = np.array(np.triu_indices(dimension, 1))
    if products.shape[1] > tuning.MOST_PAIRS:
        plain = np.column_stack([np.ones(len(u)), u, u**2])
        left = y - plain @ np.linalg.solve(plain.T @ plain + np.eye(plain.shape[1]), plain.T @ y)
        centred = u - u.mean(axis=0)
        score = np.abs(centred.T * left @ centred) / np.sqrt(centred.T**2 @ centred**2 + 1e-12)
        products = products[
            :, np.argsort(-score[tuple(products)], kind="stable")[: tuning.MOST_PAIRS]
        ]
    return np.hstack([np.tile(np.arange(dimension), (2, 1)), products])
