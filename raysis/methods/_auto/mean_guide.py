"""The guide of a mean: ask for runs where its terms scatter, and guess the rest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.notes import Belief, Control, Notes
from raysis._core.rounds import Design
from raysis.methods._auto import tuning
from raysis.methods._auto.candidates import Candidates, draw_candidates
from raysis.methods._auto.fitted import LiveModel
from raysis.methods._auto.guide import Wishes, broad_for
from raysis.methods._auto.metamodel.censored import censored_sides
from raysis.methods._auto.scouting import resample

_FOR_SMOOTH: tuple[Floats, Floats] = np.polynomial.hermite_e.hermegauss(7)
_EVEN = np.linspace(-4.5, 4.5, 31)
_FOR_PILED: tuple[Floats, Floats] = _EVEN, np.exp(-(_EVEN**2) / 2)


class MeanGuide:
    """A term is (output / unit)^power. The best density is f times its deviation (Neyman, 1934)."""

    def __init__(self, fitted: LiveModel) -> None:
        planning, self._fitted = fitted.planning, fitted
        self._power = planning.target._power or 1.0
        self._unit = float(np.abs(fitted.y).max())
        sides = censored_sides(fitted.y)
        self._piles = [(side, fitted.y[at][0]) for side in (-1, 1) if (at := sides == side).any()]
        self._residuals, chances = _FOR_PILED if self._piles else _FOR_SMOOTH
        self._chances = chances / chances.sum()
        self.broad = broad_for(planning, tuning.MEAN_REACH)
        trial = draw_candidates(
            tuning.TRIAL_CANDIDATES, len(planning.inputs), self.broad, None, planning.rng
        )
        wanted = resample(trial.u, self.wishes(trial).preference, 4 * tuning.SCOUTS, planning.rng)
        self.focus = fitted.focus_on(wanted)

    def wishes(self, candidates: Candidates) -> Wishes:
        outputs = self._outputs(candidates.u, doubt=True)
        terms = self._terms(outputs, tuning.SEARCHED_BEYOND)
        expected = self._chances @ terms
        wanted = candidates.weight * (np.sqrt(self._chances @ (terms - expected) ** 2) + 1e-150)
        self._limit = float(wanted.sum() / (abs(candidates.weight @ expected) + 1e-100)) ** 2
        # Where the fit leads beyond the outputs seen, the guess stops short, and runs must go.
        guess, extrapolated = self._guesses(outputs[[len(outputs) // 2]], np.ones(1))
        unknown = candidates.weight * np.abs(extrapolated - guess) + 1e-300
        outward = min(float(unknown.sum() / wanted.sum()), tuning.MOST_OUTWARD_SHARE)
        parts = [
            (1 - tuning.MEAN_OWN_SHARE - tuning.MEAN_BROAD_SHARE - outward, wanted),
            (outward, unknown),
            (tuning.MEAN_OWN_SHARE, candidates.weight),
            (tuning.MEAN_BROAD_SHARE, candidates.broad_weight),
        ]
        preference = sum((share * part / part.sum() for share, part in parts), np.zeros(1) + 1e-300)
        return Wishes(preference, expected)

    def review(self, candidates: Candidates, design: Design) -> tuple[float, Notes]:
        fitted = self._fitted
        expected = self._expected(design.u)[0]
        totals = self._totals(design)
        total, extrapolated = totals.mean(axis=0).tolist()
        error = float(np.std(totals[:, 0], ddof=1) / np.sqrt(len(totals)))
        control = Control(self._unit, expected.tolist(), total, error)
        latest = replace(design, notes=Notes(control=control))
        control = replace(control, missed=self._missed(latest, extrapolated))
        belief = Belief(fitted.memory, fitted.live.tolist(), tuning.MEAN_REACH, self._limit)
        return tuning.UNKNOWN_SHORTFALL, Notes(belief=belief, control=control)

    def _missed(self, latest: Design, mean: float) -> float:
        """How far the estimate would fall short of this mean, if the outputs followed the fit.

        A round that put no run where the mean turns out to lie is low, and its own variance cannot
        show that.
        """
        designs = [*(plan.design for plan in self._fitted.planning.earlier), latest]
        if sum(len(design.u) for design in designs) > tuning.MOST_MEAN_RUNS_REVIEWED:
            return 0.0
        found = []
        for design in designs:
            fit, guess, total = self._expected(design.u)[1], np.array(mean), mean
            if control := design.notes.control:
                ratio = (control.unit / self._unit) ** self._power
                guess, total = ratio * np.array(control.expected), ratio * control.total
            found.append(total + design.weight @ (fit - guess))
        return mean - float(np.average(found, weights=[design.share for design in designs]))

    def _totals(self, design: Design) -> Floats:
        """The means of both guesses, with a row for each independent set of even points."""
        planning = self._fitted.planning
        count = min(tuning.CANDIDATES_PER_RUN * len(design.u), tuning.MANY_CANDIDATES)
        count = 2 ** max(count // tuning.TOTAL_SETS, tuning.TRIAL_CANDIDATES - 1).bit_length()
        sets = [
            draw_candidates(count, len(planning.inputs), self.broad, self.focus, planning.rng)
            for _ in range(tuning.TOTAL_SETS)
        ]
        return np.array([np.average(self._expected(s.u), axis=1, weights=s.weight) for s in sets])

    def _expected(self, u: Floats) -> Floats:
        return self._guesses(self._outputs(u, doubt=False), self._chances)

    def _guesses(self, outputs: Floats, chances: Floats) -> Floats:
        """Two rows of expected terms: the cautious one that the estimate uses, and a bold one."""
        reaches = tuning.GUESSED_BEYOND, tuning.EXTRAPOLATED_BEYOND
        return np.array([chances @ self._terms(outputs, beyond) for beyond in reaches])

    def _outputs(self, u: Floats, *, doubt: bool) -> Floats:
        """A row for each residual."""
        fitted = self._fitted
        location, scale = fitted.predict(u, doubt=doubt)
        y = fitted.model.output(location + self._residuals[:, None] * scale)
        for side, pile in self._piles:  # the model is of what lies behind a floor or a cap
            nearest = side * np.max(side * fitted.y[fitted.y != pile])
            y = np.where(side * (y - (pile + nearest) / 2) >= 0, pile, y)
        return y

    def _terms(self, outputs: Floats, beyond: float) -> Floats:
        """The model is believed only so many ranges beyond the outputs seen."""
        seen = self._fitted.y
        margin = beyond * np.ptp(seen)
        y = outputs.clip(seen.min() - margin, seen.max() + margin) / self._unit
        return (y if self._power.is_integer() else np.maximum(y, 0)) ** self._power
