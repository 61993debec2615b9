"""The typical output at given ordinary inputs, from a ladder's first runs."""

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.notes import Effects, Trend
from raysis._estimates.splitting.favour import effect
from raysis._metamodels.warp import Warp, candidate_warps
from raysis.methods._auto import tuning
from raysis.methods._auto.metamodel.regression import Prior, regress


def fit_trend(u: Floats, y: Floats) -> Trend | None:
    """None if there is nothing to fit. It is level beyond the outer knots."""
    u, y = u[np.isfinite(y)], y[np.isfinite(y)]
    if len(y) < tuning.FEWEST_RUNS_FITTED or len(np.unique(y)) < len(y) / 2:
        return None
    warp = min(candidate_warps(y), key=lambda warp: _misfit_to_normal(warp, y))
    low, high = np.quantile(warp(y), [tuning.TREND_TRIM, 1 - tuning.TREND_TRIM])
    outputs = warp(y).clip(1.5 * low - high / 2, 1.5 * high - low / 2)
    unit = float(outputs.std()) or 1.0
    values, noise = _broken_lines(u, (outputs - outputs.mean()) / unit)
    live = np.flatnonzero(np.ptp(values, axis=1) > tuning.NOTICEABLE * noise)
    lines = [(int(j), (unit * values[j]).tolist()) for j in live]
    return Trend((warp.centre, warp.width), Effects(tuning.TREND_KNOTS.tolist(), lines))


def fit_log_scale(u: Floats, residuals: Floats) -> tuple[Effects, float] | None:
    """The inputs' effects on the log deviation, and its constant. None if there is no scatter."""
    u, size = u[np.isfinite(residuals)], np.abs(residuals[np.isfinite(residuals)])
    if len(size) < tuning.FEWEST_RUNS_FITTED or not (unit := float(np.median(size))):
        return None
    logs = np.log(size / unit + tuning.SCATTER_FLOOR)
    values, _ = _broken_lines(u, logs - logs.mean())
    values *= 1 + tuning.SCATTER_FLOOR  # which had flattened the logarithm by about as much
    lines = Effects(tuning.TREND_KNOTS.tolist(), list(enumerate(values.tolist())))
    return lines, float(np.log(np.median(size / np.exp(effect(lines, u))) / special.ndtri(0.75)))


def _broken_lines(u: Floats, y: Floats) -> tuple[Floats, float]:
    """Each input's values at the knots, and the deviation of what they leave over."""
    knots, dimension = tuning.TREND_KNOTS, u.shape[1]
    terms = np.vstack([np.ones((1, len(y))), *(_terms(column) for column in u.T)])
    # Each input's slope and bends are families of their own, so that an idle input drops out.
    family = np.append(0, 1 + 2 * np.arange(dimension)[:, None] + (knots[:-1] > knots[0]))
    variances = np.full(1 + 2 * dimension, 0.1)
    prior = Prior(family, variances, np.ones(len(family)), np.eye(len(family)))
    fit = regress(terms, y, np.ones(len(y)), prior, steps=8)
    values = fit.coefficients[1:].reshape(dimension, len(knots) - 1) @ _terms(knots)
    return values, float(np.sqrt(fit.noise))


def _terms(scores: Floats) -> Floats:
    """The first is the slope, and the others are bends."""
    knots = tuning.TREND_KNOTS
    return np.abs(scores.clip(knots[0], knots[-1]) - knots[:-1, None]) - np.abs(knots[:-1, None])


def _misfit_to_normal(warp: Warp, y: Floats) -> float:
    return float(np.log(warp(y).std()) - warp.log_slope(y).mean())
