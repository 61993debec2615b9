"""The guide of a mean: ask for runs where its terms scatter, and guess the rest."""

from __future__ import annotations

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
        terms = self._terms(candidates.u, doubt=True)
        expected = self._chances @ terms
        wanted = candidates.weight * (np.sqrt(self._chances @ (terms - expected) ** 2) + 1e-150)
        self._limit = float(wanted.sum() / (abs(candidates.weight @ expected) + 1e-100)) ** 2
        parts = [
            (1 - tuning.MEAN_OWN_SHARE - tuning.MEAN_BROAD_SHARE, wanted),
            (tuning.MEAN_OWN_SHARE, candidates.weight),
            (tuning.MEAN_BROAD_SHARE, candidates.broad_weight),
        ]
        preference = sum((share * part / part.sum() for share, part in parts), np.zeros(1) + 1e-300)
        return Wishes(preference, expected)

    def review(self, candidates: Candidates, design: Design) -> tuple[float, Notes]:
        fitted = self._fitted
        expected = self._expected(design.u)
        control = Control(self._unit, expected.tolist(), *self._total(design, expected))
        belief = Belief(fitted.memory, fitted.live.tolist(), tuning.MEAN_REACH, self._limit)
        return tuning.UNKNOWN_SHORTFALL, Notes(belief=belief, control=control)

    def _total(self, design: Design, expected: Floats) -> tuple[float, float]:
        """The guess's own mean and its standard error, from independent sets of even points."""
        planning = self._fitted.planning
        count = min(tuning.CANDIDATES_PER_RUN * len(design.u), tuning.MANY_CANDIDATES)
        count = 2 ** max(count // tuning.TOTAL_SETS, tuning.TRIAL_CANDIDATES - 1).bit_length()
        sets = [
            draw_candidates(count, len(planning.inputs), self.broad, self.focus, planning.rng)
            for _ in range(tuning.TOTAL_SETS)
        ]
        totals = [np.average(self._expected(each.u), weights=each.weight) for each in sets]
        return float(np.mean(totals)), float(np.std(totals, ddof=1) / np.sqrt(len(totals)))

    def _expected(self, u: Floats) -> Floats:
        return self._chances @ self._terms(u, doubt=False)

    def _terms(self, u: Floats, *, doubt: bool) -> Floats:
        """A row for each residual. The model is not believed far beyond the outputs seen."""
        fitted = self._fitted
        location, scale = fitted.predict(u, doubt=doubt)
        y = fitted.model.output(location + self._residuals[:, None] * scale)
        for side, pile in self._piles:  # the model is of what lies behind a floor or a cap
            nearest = side * np.max(side * fitted.y[fitted.y != pile])
            y = np.where(side * (y - (pile + nearest) / 2) >= 0, pile, y)
        beyond = tuning.MEAN_BEYOND[doubt] * np.ptp(fitted.y)
        y = y.clip(fitted.y.min() - beyond, fitted.y.max() + beyond) / self._unit
        return (y if self._power.is_integer() else np.maximum(y, 0)) ** self._power
