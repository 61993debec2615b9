"""The guide of a quantile or a probability: aim at a level, and ask for runs where it is unsure."""

from __future__ import annotations

import math

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.notes import Notes
from raysis._core.rounds import Design
from raysis.methods._auto import tuning
from raysis.methods._auto.aim import Aim
from raysis.methods._auto.candidates import Candidates, draw_candidates
from raysis.methods._auto.fitted import Fitted, last_belief
from raysis.methods._auto.guide import Wishes, broad_for
from raysis.methods._auto.scouting import evened_out, resample, spread_out, wander


class TailGuide:
    def __init__(self, fitted: Fitted) -> None:
        """Trial candidates fix the level, and show where the real ones should go."""
        planning, self._fitted = fitted.planning, fitted
        before = last_belief(planning)
        self.broad = broad_for(planning, before.poe if before else tuning.GUESSED_POE)
        scouts, rng = self._scouts(), planning.rng
        many = len(fitted.live) > tuning.MANY_INPUTS
        # Without noise the candidates' own error is much of the whole, so they get more care.
        careful = fitted.rough_aim.noiseless and len(scouts) > 0
        self.focus = fitted.focus_on(scouts, careful=careful)
        for _ in range(tuning.MOST_TRIALS if many or careful else 1):
            trial = draw_candidates(
                tuning.TRIAL_CANDIDATES, len(planning.inputs), self.broad, self.focus, rng
            )
            predicted = fitted.predict(trial.u)
            self._believed = fitted.aim(trial.weight, predicted)
            self._aim = self._believed.hedged(trial.weight, predicted)
            preference = self._aim.preference(trial, predicted, explore=False)
            evened = evened_out(preference, tuning.TRIAL_WORTH)
            if many:
                wanted = resample(trial.u, evened, len(evened), rng)
            else:
                wanted = resample(trial.u, preference, 4 * tuning.SCOUTS, rng)
                wanted = np.concatenate([wanted, scouts if careful else scouts[::2]])
            self.focus = fitted.focus_on(wanted, careful=careful)
            if evened is preference:
                break

    @property
    def noiseless(self) -> bool:
        return self._aim.noiseless

    def wishes(self, candidates: Candidates) -> Wishes:
        self._predicted = predicted = self._fitted.predict(candidates.u)
        preference = self._aim.preference(candidates, predicted, explore=True)
        return Wishes(preference, -self._aim.margin(predicted))

    def review(self, candidates: Candidates, design: Design) -> tuple[float, Notes]:
        fitted, believed = self._fitted, self._believed
        planning, s = fitted.planning, self._aim.s(self._predicted)
        poe = max(float(candidates.weight @ s), 1e-150)
        blur = float(candidates.weight @ (s * (1 - s)) / poe)
        # Without noise, what looks like noise is misfit, which may hide whole regions.
        misfit = believed.noiseless * tuning.MISFIT_SHORTFALL * blur**3
        shortfall = math.hypot(
            self._missed(believed, design, poe), misfit, tuning.UNLEARNT / len(planning.data()[1])
        )
        relative_variance = believed.relative_limit(candidates.weight, self._predicted)
        belief = fitted.belief(poe, relative_variance)
        notes = Notes(threshold=fitted.threshold(self._aim), belief=belief)
        runs, inputs = planning.planned + len(design.u), len(planning.inputs)
        if inputs > tuning.MANY_INPUTS:
            if self.noiseless and fitted.surprise_above(believed.rise) > tuning.STRAY:
                return tuning.STRAY_SHORTFALL, notes
            # Fewer runs than a plane has coefficients can be fitted closely, and wrongly.
            doubt = max(blur, shortfall, len(fitted.u) <= inputs)
            if runs < tuning.SPARSE_RUNS * inputs and doubt > tuning.SPARSE_DOUBT:
                return tuning.SPARSE_SHORTFALL, notes
        is_lost = self.noiseless and blur > tuning.NOISELESS_BLUR
        if is_lost or runs < tuning.FEWEST_EXCEEDANCES * relative_variance:
            return tuning.UNKNOWN_SHORTFALL, notes
        return min(shortfall, tuning.LARGEST_SHORTFALL), notes

    def _scouts(self) -> Floats:
        """Points in every region the model thinks dangerous. Broad points alone cover a plane."""
        fitted, u = self._fitted, self._fitted.u
        if len(fitted.live) <= 2:
            return u[:0]
        planning, aim, outputs = fitted.planning, fitted.rough_aim, fitted.outputs
        high = u[outputs >= min(aim.level, np.quantile(outputs, 0.8))]
        latest = planning.earlier[-1].design.u[: tuning.SCOUTS]
        starts = np.concatenate([high[spread_out(high[:, fitted.live], tuning.SCOUTS)], latest])

        def log_appeal(u: Floats) -> Floats:
            ratio = self.broad.stretch.own_scores(u)[1] if self.broad.stretch else 0.0
            return np.log(aim.appeal(fitted.predict(u))) + ratio

        return wander(starts, log_appeal, planning.rng)

    def _missed(self, aim: Aim, design: Design, poe: float) -> float:
        """The share of the POE that the runs so far may well have missed, by the latest model.

        That is the heaviest exceedance to be expected, and all of any round that missed the region.
        """
        designs = [*(plan.design for plan in self._fitted.planning.earlier), design]
        shares = np.array([each.share for each in designs])
        shares /= shares.sum()
        rounds = np.repeat(np.arange(len(designs)), [len(each.u) for each in designs])
        every = len(rounds) // tuning.MOST_RUNS_REVIEWED + 1
        rounds, u = rounds[::every], np.concatenate([each.u for each in designs])[::every]
        weight = np.concatenate([each.weight for each in designs])[::every] * shares[rounds] / poe
        s = aim.law.pessimistic().survival(aim.margin(self._fitted.predict(u)))
        found = np.bincount(rounds, every * weight * s, len(designs))
        missed = (shares - found) @ (found < tuning.MISSED_BELOW * shares)
        heavy = np.argsort(-weight, kind="stable")
        passes = 1 - (1 - s[heavy]) ** every
        none_heavier = np.cumprod(np.append(1.0, 1 - passes[:-1]))
        return float(np.hypot(weight[heavy] @ (passes * none_heavier), missed))
