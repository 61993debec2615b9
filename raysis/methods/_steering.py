"""One round of `Auto`: learn a metamodel, aim it at a level, and pick runs where it is unsure."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from raysis._arrays import Floats, Ints
from raysis._metamodels.learned import LearnedModel, Prediction, learn
from raysis._records import Design
from raysis._sampling.densities import Broad, Focus, fit_mixture, log_normal, sobol
from raysis._sampling.pool import draw_pool, pick
from raysis._sampling.scouting import resample, spread_out, wander
from raysis._targets import Quantile, tail_sign
from raysis.methods._aim import SMALLEST_AIM, Aim, aim_at_target, observed_level, training_runs
from raysis.methods._method import Planning

_GUESSED_POE = 1e-4
_SCOUTS = 128
_TRIAL_POOL = 2048
_CANDIDATES_PER_RUN = 20
_LARGE_POOL = 2**17  # beyond this, memory matters more than the pool's own small error
_COMPONENTS_PER_INPUT = 4
_MOST_COMPONENTS = 28
_PILOT_WORTH = 0.005, 0.15
_RUNS_TO_LEARN = 50
_REPEATS = 2
_MISSED_BELOW = 0.4
_UNLEARNT = 10  # over the runs fitted: the shortfall that their being few may hide
_LARGEST_SHORTFALL = 0.5
_UNKNOWN_SHORTFALL = 1e6  # leaves the interval only its model-free upper bound
_FEWEST_EXCEEDANCES = 1.5  # effective ones at the limit, below which the target is out of reach
_MISFIT_SHORTFALL = 0.5
_MOST_RUNS_REVIEWED = 5000


def steer(planning: Planning, size: int) -> Design:
    screening = planning.found
    memory: dict[str, Any] = planning.earlier[-1].design.notes if planning.earlier else {}
    live = np.array(screening["live"] if screening else range(len(planning.inputs)))
    recalled = memory.get("model", {})
    if screening and screening["live"] != memory.get("live"):
        recalled = {"activity": screening["activity"]}
    u, y = training_runs(planning)
    model, remembered = learn(u[:, live], y, recalled, passes=1 + (len(y) < 60 * len(live)))
    if model is None or not planning.earlier:  # imported runs may not reach the tail
        return _pilot(planning, size)
    guide = _Guide(planning, model, live)
    broad = _broad(planning, memory.get("poe", _GUESSED_POE))
    rng, dimension = planning.rng, len(planning.inputs)

    # A trial pool fixes the level and shows where the real pool should go.
    scouts = guide.scouts(u, y)
    trial = draw_pool(_TRIAL_POOL, dimension, broad, guide.focus_on(scouts), rng)
    predicted = guide.predict(trial.u)
    believed = aim_at_target(planning, model, y, trial.weight, predicted)
    aim = believed.hedged(trial.weight, predicted)
    wanted = resample(trial.u, aim.preference(trial, predicted, explore=False), 4 * _SCOUTS, rng)
    focus = guide.focus_on(np.concatenate([wanted, scouts[::2]]))

    candidates = min(_CANDIDATES_PER_RUN * size, max(_LARGE_POOL, 3 * size))
    pool = draw_pool(max(_TRIAL_POOL, candidates), dimension, broad, focus, rng)
    predicted = guide.predict(pool.u)
    preference = aim.preference(pool, predicted, explore=True)
    design = pick(pool, preference, -aim.margin(predicted), size, _share(planning, size), rng)
    s = aim.s(predicted)
    poe = max(float(pool.weight @ s), 1e-150)
    # Without noise, what looks like noise is misfit, which may hide whole regions.
    misfit = model.noiseless * _MISFIT_SHORTFALL * float(pool.weight @ (s * (1 - s)) / poe) ** 3
    shortfall = math.hypot(guide.shortfall(believed, design, poe), misfit, _UNLEARNT / len(y))
    relative_variance = believed.relative_limit(pool.weight, predicted)
    reachable = planning.planned + size >= _FEWEST_EXCEEDANCES * relative_variance
    notes = {
        "model": remembered,
        "live": live.tolist(),
        "threshold": tail_sign(planning.target) * float(model.output(aim.level)),
        "poe": poe,
        "relative_variance": relative_variance,
    }
    shortfall = min(shortfall, _LARGEST_SHORTFALL) if reachable else _UNKNOWN_SHORTFALL
    return replace(design, shortfall=shortfall, notes=notes)


def _share(planning: Planning, size: int) -> float:
    """Later rounds count for more. Shares never depend on outcomes, which would bias the pool."""
    known = sum(len(whole.plan) for whole in planning.known)
    known += len(planning.imported.y) if planning.imported else 0
    to_learn = _RUNS_TO_LEARN * min(len(planning.inputs), 10) ** 0.6
    return size * (known / (known + to_learn)) ** 2


def _pilot(planning: Planning, size: int) -> Design:
    """Broad runs, and broader still if the first ones showed nothing to learn from.

    A few are run twice, which tells a simulator's noise from the metamodel's misfit.
    """
    dimension = len(planning.inputs)
    broad = _broad(planning, _GUESSED_POE if len(planning.known) < 2 else _GUESSED_POE**2)
    unit = np.arange(size) - np.minimum((np.arange(size) + 1) // 2, min(_REPEATS, size // 10))
    units = int(unit[-1]) + 1
    u = broad.draw(sobol(units, dimension + 1, planning.rng))[unit]
    weight = np.exp(log_normal(u) - broad.log_density(u)) / (units * np.bincount(unit)[unit])
    ceiling = float(np.exp(-broad.log_density(np.zeros((1, dimension))))[0]) / units
    # Broad runs are worth counting only where exceedances are common.
    poe = planning.target.poe if isinstance(planning.target, Quantile) else _GUESSED_POE
    worth = np.clip(10 * poe, *_PILOT_WORTH) / dimension
    design = Design.independent(u, weight, float(size * worth))
    if planning.known:
        design.notes["remarks"] = ["the outputs gave the metamodel nothing to fit, so it explored"]
    return replace(design, unit=unit, ceiling=ceiling, shortfall=_UNKNOWN_SHORTFALL)


def _broad(planning: Planning, guessed_poe: float) -> Broad:
    poe = planning.target.poe if isinstance(planning.target, Quantile) else guessed_poe
    depth = -special.ndtri(np.clip(poe, SMALLEST_AIM, 0.1))
    return Broad(float(max(depth - 0.7, 0.5)))


@dataclass(frozen=True)
class _Guide:
    """A model of the live inputs, applied to points that have them all."""

    planning: Planning
    model: LearnedModel
    live: Ints

    def predict(self, u: Floats) -> Prediction:
        return self.model.predict(self.planning.inputs.snap(u)[:, self.live])

    def focus_on(self, points: Floats) -> Focus | None:
        if not len(points):
            return None
        components = min(_COMPONENTS_PER_INPUT * len(self.live), _MOST_COMPONENTS)
        mixture = fit_mixture(points[:, self.live], components, self.planning.rng)
        return Focus(mixture, self.live)

    def scouts(self, u: Floats, y: Floats) -> Floats:
        """Points in every region the model thinks dangerous. Broad points alone cover a plane."""
        if len(self.live) <= 2:
            return u[:0]
        model, planning = self.model, self.planning
        level = observed_level(planning, model, y)
        aim = Aim(level, model.law)
        high = u[model.outputs >= min(level, np.quantile(model.outputs, 0.8))]
        latest = planning.earlier[-1].design.u[:_SCOUTS]
        starts = np.concatenate([high[spread_out(high[:, self.live], _SCOUTS)], latest])
        return wander(starts, lambda u: np.log(aim.appeal(self.predict(u))), planning.rng)

    def shortfall(self, aim: Aim, design: Design, poe: float) -> float:
        """The share of the POE that the runs so far may well have missed, by the latest model.

        That is the heaviest exceedance to be expected, and all of any round that missed the region.
        """
        designs = [*(plan.design for plan in self.planning.earlier), design]
        shares = np.array([each.share for each in designs])
        shares /= shares.sum()
        rounds = np.repeat(np.arange(len(designs)), [len(each.u) for each in designs])
        every = len(rounds) // _MOST_RUNS_REVIEWED + 1
        rounds, u = rounds[::every], np.concatenate([each.u for each in designs])[::every]
        weight = np.concatenate([each.weight for each in designs])[::every] * shares[rounds] / poe
        s = aim.law.pessimistic().survival(aim.margin(self.predict(u)))
        found = np.bincount(rounds, every * weight * s, len(designs))
        missed = (shares - found) @ (found < _MISSED_BELOW * shares)
        heavy = np.argsort(-weight, kind="stable")
        passes = 1 - (1 - s[heavy]) ** every
        none_heavier = np.cumprod(np.append(1.0, 1 - passes[:-1]))
        return float(np.hypot(weight[heavy] @ (passes * none_heavier), missed))
