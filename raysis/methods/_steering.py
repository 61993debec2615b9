"""One round of `Auto`: learn a metamodel, aim it at a level, and pick runs where it is unsure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from raysis._arrays import Floats
from raysis._estimates.intervals import quantile_estimate
from raysis._metamodels.learned import LearnedModel, learn
from raysis._metamodels.residuals import ResidualLaw
from raysis._records import Design
from raysis._sampling.densities import Broad, fit_mixture, sobol
from raysis._sampling.pool import Pool, draw_pool, pick
from raysis._sampling.scouting import resample, wander
from raysis._targets import Quantile, tail_sign
from raysis.methods._method import Planning

K = dict(wide=0.15, widen=1.7, broad=0.03, sure=0.85, ramp=40, power=2, pool=20, pilot=0.02)

_GUESSED_POE = 1e-4
_SMALLEST_AIM = 1e-13
_MOST_RUNS_FITTED = 4000
_SCOUTS = 2048


def steer(planning: Planning, size: int) -> Design:
    memory: dict[str, Any] = planning.earlier[-1].design.notes if planning.earlier else {}
    u, y = _training_runs(planning)
    model, remembered = learn(planning.inputs.snap(u), y, memory.get("model", {}))
    if model is None:
        return _pilot(planning, size)
    rng, dimension = planning.rng, len(planning.inputs)
    broad = _broad(planning, memory.get("poe", _GUESSED_POE))

    def predict(u: Floats) -> tuple[Floats, Floats]:
        return model.surface.predict(planning.inputs.snap(u))

    focus = None
    if dimension > 2:
        last = planning.earlier[-1].design.u
        level = _observed_level(planning, model, y)
        aim = _Aim(level, model.calibrated(level))
        starts = np.concatenate([_spread_starts(u, model.outputs, level, 128), last[:128]])
        scouts = wander(starts, lambda u: np.log(aim.appeal(*predict(u), K["widen"] ** 0.5)), rng)
        focus = fit_mixture(scouts, 8, rng)
    pool = draw_pool(_SCOUTS, dimension, broad, focus, rng)
    location, scale = predict(pool.u)
    aim = _aim(planning, model, y, pool, location, scale)
    wanted = aim.preference(pool, location, scale, broad_share=0)
    points = resample(pool.u, wanted, 512, rng)
    if dimension > 2:
        points = np.concatenate([points, scouts[::2]])
    focus = fit_mixture(points, 8, rng)
    pool = draw_pool(max(2048, K["pool"] * size), dimension, broad, focus, rng)
    location, scale = predict(pool.u)
    preference = aim.preference(pool, location, scale, K["broad"])
    poe = float(pool.weight @ aim.law.survival((aim.level - location) / scale))
    key = (location - aim.level) / scale
    share = size * (len(y) / (len(y) + K["ramp"] * (1 + dimension))) ** K["power"]
    return pick(pool, preference, key, size, share, rng, model=remembered, poe=poe)


def _pilot(planning: Planning, size: int) -> Design:
    broad = _broad(planning, _GUESSED_POE if len(planning.known) < 2 else 1e-7)
    u = broad.draw(sobol(size, len(planning.inputs) + 1, planning.rng))
    from raysis._sampling.densities import log_normal

    weight = np.exp(log_normal(u) - broad.log_density(u)) / size
    design = Design.independent(u, weight, size * K["pilot"] / len(planning.inputs))
    from dataclasses import replace

    return replace(design, ceiling=float(np.exp(-broad.log_density(u[:1] * 0))[0]) / size)


def _broad(planning: Planning, guessed_poe: float) -> Broad:
    poe = planning.target.poe if isinstance(planning.target, Quantile) else guessed_poe
    depth = -special.ndtri(np.clip(poe, _SMALLEST_AIM, 0.1))
    return Broad(float(max(depth - 0.7, 0.5)))


def _training_runs(planning: Planning) -> tuple[Floats, Floats]:
    u, y = planning.data()
    finite = np.isfinite(y)
    if finite.any():
        y = np.where(y == np.inf, y[finite].max() + np.ptp(y[finite]) / 10, y)
    usable = np.flatnonzero(np.isfinite(y))
    if len(usable) > _MOST_RUNS_FITTED:
        early = _MOST_RUNS_FITTED // 8
        later = np.linspace(early, len(usable) - 1, _MOST_RUNS_FITTED - early).astype(int)
        usable = np.concatenate([usable[:early], usable[later]])
    return u[usable], y[usable]


@dataclass(frozen=True)
class _Aim:
    level: float
    law: ResidualLaw

    def appeal(self, location: Floats, scale: Floats, widening: float = 1.0) -> Floats:
        s = self.law.survival((self.level - location) / (scale * widening))
        return np.sqrt(s * (1 - K["sure"] * s)) + 1e-150

    def preference(self, pool: Pool, location: Floats, scale: Floats, broad_share: float) -> Floats:
        parts = (
            (1 - K["wide"] - broad_share, pool.weight * self.appeal(location, scale)),
            (K["wide"], pool.weight * self.appeal(location, scale, K["widen"])),
            (broad_share, pool.broad_weight),
        )
        return np.asarray(sum(share * part / part.sum() for share, part in parts)) + 1e-300


def _between_atoms(y: Floats, level: float, *, reach_atom: bool) -> float:
    """Tied outputs: a level halfway to the next output separates the same runs more clearly."""
    below, above = y[y <= level], y[y > level]
    if below.size and above.size and np.count_nonzero(y == below.max()) > 1:
        return float((below.max() + above.min()) / 2)
    return level


def _observed_level(planning: Planning, model: LearnedModel, y: Floats) -> float:
    target = planning.target
    if isinstance(target, Quantile):
        level = quantile_estimate(planning.curve(), target.poe, 0.8).value
        level = float(np.clip(level, y.min(), y.max()))
    else:
        level = tail_sign(target) * target.threshold
    return model.level(_between_atoms(y, level, reach_atom=False))


def _aim(
    planning: Planning, model: LearnedModel, y: Floats, pool: Pool, location: Floats, scale: Floats
) -> _Aim:
    target = planning.target

    def level_with(poe: float) -> float:
        def excess(level: float) -> float:
            return float(
                np.log(pool.weight @ model.law.survival((level - location) / scale) / poe + 1e-300)
            )

        low, high = (location - 3 * scale).min(), (location + 12 * scale).max()
        if excess(low) <= 0 or excess(high) >= 0:
            return float(low if excess(low) <= 0 else high)
        return float(optimize.brentq(excess, low, high, xtol=1e-4))

    if isinstance(target, Quantile):
        seen = quantile_estimate(planning.curve(), target.poe, 0.8)
        level = level_with(target.poe)
        if len(y) > 0:
            level = float(
                np.clip(
                    level, model.level(min(seen.low, y.max())), model.level(max(seen.high, y.min()))
                )
            )
    else:
        level = _observed_level(planning, model, y)
        if level > model.outputs.max():
            level = min(level, max(level_with(_SMALLEST_AIM), model.outputs.max()))
    return _Aim(level, model.calibrated(level))


def _spread_starts(u: Floats, outputs: Floats, level: float, count: int) -> Floats:
    """Runs at or past the level, or else the highest, chosen far apart in direction."""
    high = u[outputs >= min(level, np.quantile(outputs, 0.8))]
    if len(high) <= count:
        return np.resize(high, (count, u.shape[1]))
    high = high[:: len(high) // 1000 + 1]
    direction = high / (np.linalg.norm(high, axis=1, keepdims=True) + 1e-12)
    crowding = np.exp(6 * (direction @ direction[:: len(high) // 200 + 1].T - 1)).sum(axis=1) + 0.5
    reached = np.cumsum(1 / crowding)
    return high[np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1])]
