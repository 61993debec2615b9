"""One round of `Auto`: learn a metamodel, aim it at a level, and pick runs where it is unsure."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import Belief, FitMemory, Notes
from raysis._core.rounds import Design
from raysis._sampling.densities import Broad, log_normal, sobol
from raysis.methods._auto import tuning
from raysis.methods._auto.aim import Aim, aim_at_target, observed_level, training_runs
from raysis.methods._auto.candidates import draw_candidates, pick
from raysis.methods._auto.focus import Focus, fit_mixture
from raysis.methods._auto.metamodel.learned import LearnedModel, Prediction, learn
from raysis.methods._auto.scouting import resample, spread_out, wander
from raysis.methods._method import Planning


def steer(planning: Planning, size: int) -> Design:
    screening = planning.found
    before = planning.earlier[-1].design.notes.belief if planning.earlier else None
    live = np.array(screening.live if screening else range(len(planning.inputs)))
    recalled = before.model if before else FitMemory()
    if screening and not (before and before.live == screening.live):
        recalled = FitMemory(screening.activity)
    u, y = training_runs(planning)
    model, remembered = learn(u[:, live], y, recalled, passes=1 + (len(y) < 60 * len(live)))
    if model is None or not planning.earlier:  # imported runs may not reach the tail
        return _pilot(planning, size)
    live_model = _LiveModel(planning, model, live)
    broad = _broad(planning, before.poe if before else tuning.GUESSED_POE)
    rng, dimension = planning.rng, len(planning.inputs)

    # Trial candidates fix the level and show where the real ones should go.
    scouts = live_model.scouts(u, y)
    trial = draw_candidates(
        tuning.TRIAL_CANDIDATES, dimension, broad, live_model.focus_on(scouts), rng
    )
    predicted = live_model.predict(trial.u)
    believed = aim_at_target(planning, model, y, trial.weight, predicted)
    aim = believed.hedged(trial.weight, predicted)
    wanted = resample(
        trial.u, aim.preference(trial, predicted, explore=False), 4 * tuning.SCOUTS, rng
    )
    focus = live_model.focus_on(np.concatenate([wanted, scouts[::2]]))

    count = min(tuning.CANDIDATES_PER_RUN * size, max(tuning.MANY_CANDIDATES, 3 * size))
    candidates = draw_candidates(max(tuning.TRIAL_CANDIDATES, count), dimension, broad, focus, rng)
    predicted = live_model.predict(candidates.u)
    preference = aim.preference(candidates, predicted, explore=True)
    design = pick(candidates, preference, -aim.margin(predicted), size, _share(planning, size), rng)
    s = aim.s(predicted)
    poe = max(float(candidates.weight @ s), 1e-150)
    # Without noise, what looks like noise is misfit, which may hide whole regions.
    misfit = (
        model.noiseless
        * tuning.MISFIT_SHORTFALL
        * float(candidates.weight @ (s * (1 - s)) / poe) ** 3
    )
    shortfall = math.hypot(
        live_model.shortfall(believed, design, poe), misfit, tuning.UNLEARNT / len(y)
    )
    relative_variance = believed.relative_limit(candidates.weight, predicted)
    reachable = planning.planned + size >= tuning.FEWEST_EXCEEDANCES * relative_variance
    notes = Notes(
        threshold=planning.target._sign * float(model.output(aim.level)),
        belief=Belief(remembered, live.tolist(), poe, relative_variance),
    )
    shortfall = min(shortfall, tuning.LARGEST_SHORTFALL) if reachable else tuning.UNKNOWN_SHORTFALL
    return replace(design, shortfall=shortfall, notes=notes)


def _share(planning: Planning, size: int) -> float:
    """Later rounds count for more. Shares never depend on outcomes, which would cause bias."""
    known = sum(len(whole.plan) for whole in planning.known)
    known += len(planning.imported.y) if planning.imported else 0
    to_learn = tuning.RUNS_TO_LEARN * min(len(planning.inputs), 10) ** 0.6
    return size * (known / (known + to_learn)) ** 2


def _pilot(planning: Planning, size: int) -> Design:
    """Broad runs, and broader still if the first ones showed nothing to learn from.

    A few are run twice, which tells a simulator's noise from the metamodel's misfit.
    """
    dimension = len(planning.inputs)
    broad = _broad(
        planning, tuning.GUESSED_POE if len(planning.known) < 2 else tuning.GUESSED_POE**2
    )
    unit = np.arange(size) - np.minimum((np.arange(size) + 1) // 2, min(tuning.REPEATS, size // 10))
    units = int(unit[-1]) + 1
    u = broad.draw(sobol(units, dimension + 1, planning.rng))[unit]
    weight = np.exp(log_normal(u) - broad.log_density(u)) / (units * np.bincount(unit)[unit])
    ceiling = float(np.exp(-broad.log_density(np.zeros((1, dimension))))[0]) / units
    # Broad runs are worth counting only where exceedances are common.
    poe = planning.target._given_poe or tuning.GUESSED_POE
    worth = np.clip(10 * poe, *tuning.PILOT_WORTH) / dimension
    remarks = ["the outputs gave the metamodel nothing to fit, so it explored"]
    notes = Notes(remarks=remarks if planning.known else [])
    design = Design.independent(u, weight, float(size * worth), notes)
    return replace(design, unit=unit, ceiling=ceiling, shortfall=tuning.UNKNOWN_SHORTFALL)


def _broad(planning: Planning, guessed_poe: float) -> Broad:
    poe = planning.target._given_poe or guessed_poe
    depth = -special.ndtri(np.clip(poe, tuning.SMALLEST_AIM, 0.1))
    return Broad(float(max(depth - 0.7, 0.5)))


@dataclass(frozen=True)
class _LiveModel:
    """A model of the live inputs, applied to points that have them all."""

    planning: Planning
    model: LearnedModel
    live: Ints

    def predict(self, u: Floats) -> Prediction:
        return self.model.predict(self.planning.inputs.snap(u)[:, self.live])

    def focus_on(self, points: Floats) -> Focus | None:
        if not len(points):
            return None
        components = min(tuning.COMPONENTS_PER_INPUT * len(self.live), tuning.MOST_COMPONENTS)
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
        latest = planning.earlier[-1].design.u[: tuning.SCOUTS]
        starts = np.concatenate([high[spread_out(high[:, self.live], tuning.SCOUTS)], latest])
        return wander(starts, lambda u: np.log(aim.appeal(self.predict(u))), planning.rng)

    def shortfall(self, aim: Aim, design: Design, poe: float) -> float:
        """The share of the POE that the runs so far may well have missed, by the latest model.

        That is the heaviest exceedance to be expected, and all of any round that missed the region.
        """
        designs = [*(plan.design for plan in self.planning.earlier), design]
        shares = np.array([each.share for each in designs])
        shares /= shares.sum()
        rounds = np.repeat(np.arange(len(designs)), [len(each.u) for each in designs])
        every = len(rounds) // tuning.MOST_RUNS_REVIEWED + 1
        rounds, u = rounds[::every], np.concatenate([each.u for each in designs])[::every]
        weight = np.concatenate([each.weight for each in designs])[::every] * shares[rounds] / poe
        s = aim.law.pessimistic().survival(aim.margin(self.predict(u)))
        found = np.bincount(rounds, every * weight * s, len(designs))
        missed = (shares - found) @ (found < tuning.MISSED_BELOW * shares)
        heavy = np.argsort(-weight, kind="stable")
        passes = 1 - (1 - s[heavy]) ** every
        none_heavier = np.cumprod(np.append(1.0, 1 - passes[:-1]))
        return float(np.hypot(weight[heavy] @ (passes * none_heavier), missed))
