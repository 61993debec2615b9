"""When `Auto` uses a Gaussian process, and the runs and the scale that it is fitted to."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import FitMemory
from raysis._metamodels.warp import Warp, candidate_warps
from raysis.methods._auto import tuning
from raysis.methods._auto.metamodel.censored import censored_sides
from raysis.methods._auto.metamodel.facets import Faceted, fit_planes
from raysis.methods._auto.metamodel.kriging import Kriging, Physical, krige
from raysis.methods._auto.metamodel.learned import LearnedModel, fit_model


def repeats_exactly(u: Floats, y: Floats) -> bool:
    """Outputs that are tied anyway agree by chance, and prove nothing."""
    repeats = np.flatnonzero((u[1:] == u[:-1]).all(axis=1))
    if not len(repeats) or len(distinct := np.unique(y)) < len(y) / 2:
        return False
    gaps = np.abs(y[repeats + 1] - y[repeats])
    return bool(gaps.max() <= 1e-6 * np.ptp(np.quantile(distinct, [0.25, 0.75])))


def suits_kriging(u: Floats, y: Floats) -> bool:
    if len(y) < tuning.FEWEST_RUNS_FITTED or np.ptp(y) == 0 or censored_sides(y).any():
        return False
    return u.shape[1] > tuning.MANY_INPUTS or repeats_exactly(u, y)


def suits_facets(u: Floats) -> bool:
    fewest, most = tuning.FACET_INPUTS
    return fewest <= u.shape[1] <= most and len(u) > tuning.FACET_RUNS * (u.shape[1] + 1)


def kriged_runs(count: int, dimension: int) -> Ints:
    """A long study is thinned, keeping more of its early, broad runs."""
    base, per_input = tuning.MOST_KRIGED
    most = base + per_input * min(dimension, 100)
    if count <= most:
        return np.arange(count)
    early = most // 6
    return np.append(np.arange(early), np.linspace(early, count - 1, most - early).astype(int))


def learn_kriging(
    u: Floats, y: Floats, physical: Physical, memory: FitMemory
) -> tuple[LearnedModel, FitMemory]:
    activity = np.eye(u.shape[1]) if memory.activity is None else np.array(memory.activity)
    warps, compared = [Warp(*memory.warp)], memory.runs_compared
    if len(y) >= 1.5 * compared:
        warps, compared = list(dict.fromkeys([*warps, *candidate_warps(y)])), len(y)
    trials = [(warp, memory.amplitudes) for warp in warps]
    # Among many inputs, the kernels may take up a slope early, and never hand it back to the terms.
    if tuning.MANY_INPUTS < u.shape[1] < len(y) <= tuning.SPARSE_RUNS * u.shape[1]:
        trials.append((warps[0], tuning.PLAIN_AMPLITUDES))
    fits = (
        fit_model(u, y, warp, partial(krige, u, physical=physical, activity=activity, start=start))
        for warp, start in trials
    )
    first = min(fits, key=lambda model: model.surprise)
    rough: Any = first.surface
    if misfit(first) > tuning.RIVALS_ABOVE and may_single_out(u, y):
        rough = _singled_out(u, first.outputs, physical, rough)
    fine = krige(u, first.outputs, physical, rough.bends, rough.amplitudes.tolist())
    # A metric that has seen a run flatters the fit there. The first had not seen the latest.
    latest = slice(-max(len(y) // 8, 8), None)
    before, after = (
        np.abs(first.outputs - each.left_out_location)[latest].mean() for each in (rough, fine)
    )
    flattery = float(np.clip(before / (after + 1e-12), 1, 3))
    model = fit_model(u, y, first.warp, lambda _: fine.doubted(flattery))
    warp = model.warp.centre, model.warp.width
    return model, FitMemory(
        fine.bends.tolist(), warp, compared, fine.amplitudes.tolist(), memory.planes
    )


def may_single_out(u: Floats, y: Floats) -> bool:
    fewest, per_input = tuning.SHARP_FROM
    is_enough = len(y) >= max(fewest, per_input * u.shape[1])
    return is_enough and u.shape[1] > tuning.MANY_INPUTS and repeats_exactly(u, y)


def _singled_out(u: Floats, y: Floats, physical: Physical, usual: Kriging) -> Kriging:
    """A fit that finds a few bends among many inputs, if it does far better on unseen runs.

    The usual metric is too soft to find them, and a sharp one keeps any early mistake. So this
    starts afresh each time.
    """
    seen = np.arange(len(y)) % 12 > 0
    activity, start = np.eye(u.shape[1]), None
    for _ in range(tuning.SHARP_STEPS):
        fit = krige(u[seen], y[seen], physical, activity, start)
        values, vectors = np.linalg.eigh(fit.bends)
        activity = vectors * np.maximum(values / values[-1], 0) ** tuning.SHARPENING @ vectors.T
        start = fit.amplitudes.tolist()
    error = np.abs(fit.predict(u[~seen], doubt=False)[0] - y[~seen]).mean()
    if error > np.abs(usual.left_out_location - y)[~seen].mean() / 2:
        return usual
    return krige(u, y, physical, activity, start)


def learn_facets(
    u: Floats, y: Floats, rows: Ints, physical: Physical, memory: FitMemory
) -> tuple[LearnedModel, FitMemory]:
    """The planes are fitted to all the runs, and the rest to the `rows`."""
    centre, unit = float(np.median(y)), float(np.std(y))
    shift = centre * np.eye(u.shape[1] + 1)[0]
    start = None if memory.planes is None else (np.array(memory.planes) - shift) / unit
    planes, residuals = fit_planes(u, (y - centre) / unit, start)
    planes = unit * planes + shift

    def fit(outputs: Floats) -> Faceted:
        factor = np.ptp(outputs) / np.ptp(y[rows])
        left = residuals[rows] * unit * factor
        rest = krige(u[rows], left, physical, np.eye(u.shape[1]), None)
        own = factor * planes
        own[:, 0] += outputs[0] - factor * y[rows[0]]
        return Faceted(own, rest, outputs - left + rest.left_out_location, rest.left_out_scale)

    return fit_model(u[rows], y[rows], Warp(), fit), replace(memory, planes=planes.tolist())


def misfit(model: LearnedModel) -> float:
    """The typical error on the higher runs that it has not seen, in units of their spread."""
    high = model.outputs >= 0
    return float(np.abs(model.outputs - model.surface.left_out_location)[high].mean())
