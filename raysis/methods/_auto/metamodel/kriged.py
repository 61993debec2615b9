"""When `Auto` uses a Gaussian process, and the runs and the scale that it is fitted to."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import FitMemory
from raysis._metamodels.warp import Warp, candidate_warps
from raysis.methods._auto import tuning
from raysis.methods._auto.metamodel.censored import censored_sides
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


def telling_runs(u: Floats, y: Floats, level: float) -> Ints:
    base, per_input = tuning.MOST_KRIGED
    most = base + per_input * min(u.shape[1], 100)
    if len(y) <= most:
        return np.arange(len(y))
    return np.union1d(
        np.arange(most // 6), np.linspace(most // 6, len(y) - 1, most - most // 6).astype(int)
    )


def learn_kriging(
    u: Floats, y: Floats, physical: Physical, memory: FitMemory, noiseless: bool
) -> tuple[LearnedModel, FitMemory]:
    activity = np.eye(u.shape[1]) if memory.activity is None else np.array(memory.activity)
    warps, compared = [Warp(*memory.warp)], memory.runs_compared
    if len(y) >= 1.5 * compared:
        warps, compared = list(dict.fromkeys([*warps, *candidate_warps(y)])), len(y)

    def fit(warp: Warp, activity: Floats, start: list[float] | None) -> LearnedModel:
        return fit_model(u, y, warp, lambda outputs: krige(u, outputs, physical, activity, start))

    models = (fit(warp, activity, memory.amplitudes) for warp in warps)
    model = min(models, key=lambda model: model.surprise)
    for _ in range(tuning.KRIGING_PASSES - 1):
        assert isinstance(model.surface, Kriging)
        model = fit(model.warp, model.surface.bends, model.surface.amplitudes.tolist())
    assert isinstance(surface := model.surface, Kriging)
    warp = model.warp.centre, model.warp.width
    memory = FitMemory(surface.bends.tolist(), warp, compared, surface.amplitudes.tolist())
    return replace(model, noiseless=noiseless), memory
