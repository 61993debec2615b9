"""The level that a round of `Auto` aims at, and how much it wants a run at each candidate."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from raysis._core.arrays import Floats
from raysis._estimates.intervals import quantile, quantile_estimate
from raysis.methods._auto import tuning
from raysis.methods._auto.candidates import Candidates
from raysis.methods._auto.metamodel.learned import LearnedModel, Prediction
from raysis.methods._auto.metamodel.residuals import ResidualLaw
from raysis.methods._method import Planning


@dataclass(frozen=True)
class Aim:
    level: float
    law: ResidualLaw
    rise: float = 0.0
    """How far the level rises when its POE falls by a factor e."""
    noiseless: bool = False

    def margin(self, predicted: Prediction) -> Floats:
        """The residual that a run needs in order to exceed."""
        scale = np.maximum(predicted.scale, tuning.LEAST_SCALE * self.rise)
        return (self.level - predicted.location) / scale

    def s(self, predicted: Prediction) -> Floats:
        return self.law.survival(self.margin(predicted))

    def appeal(self, predicted: Prediction) -> Floats:
        return _neyman(self.s(predicted))

    def relative_limit(self, weight: Floats, predicted: Prediction) -> float:
        """The limit over the squared POE, without the extrapolated tail, which is only a hedge."""
        s = self.law.supported().survival(self.margin(predicted))
        return float(weight @ np.sqrt(s * (1 - s)) / max(float(weight @ s), 1e-150)) ** 2

    def hedged(self, weight: Floats, predicted: Prediction) -> Aim:
        """Share runs among the plausible tails, and limit those drawn by an extrapolated one.

        Misfit looks like heavy-tailed noise, and would send nearly every run to ordinary inputs.
        """
        margin = self.margin(predicted)
        law = self.law.hedged(margin, weight)
        drawn = weight * _neyman(law.survival(margin))
        far = float(drawn @ (margin > law.reach))
        allowed = tuning.EXTRAPOLATED_SHARE / (1 - tuning.EXTRAPOLATED_SHARE) * (drawn.sum() - far)
        if 0 < allowed < far:
            law = law.scaled(2 * np.log(allowed / far) * (law.residuals > law.reach))
        return replace(self, law=law)

    def preference(self, candidates: Candidates, predicted: Prediction, *, explore: bool) -> Floats:
        """A mixture of the model's own choice and three defences against its being wrong.

        Wide: the same model with more noise. Decades: equal runs for each decade of rarity, in the
        model's ranking. Broad: no model at all. Where there is next to no noise the estimate is
        precise anyway, and only a wrong model can spoil it, so the defences get more.
        """
        s = self.s(predicted)
        poe = candidates.weight @ s + 1e-300
        noisiness = 0.0 if self.noiseless else float(candidates.weight @ (s * (1 - s)) / poe)
        defence = 1 + (tuning.NOISELESS_DEFENCE - 1) * max(0.0, 1 - noisiness / tuning.QUIET_BELOW)
        wide = np.hypot(tuning.WIDENING * predicted.scale, tuning.WIDE_RISE * self.rise)
        wide_s = special.ndtr((predicted.location - self.level) / wide)
        parts = [(tuning.WIDE_SHARE, candidates.weight * _neyman(wide_s))]
        if explore:
            order = np.argsort(self.margin(predicted), kind="stable")
            rarity = np.empty(len(s))
            rarity[order] = np.cumsum(candidates.weight[order])
            parts.append((tuning.DECADES_SHARE, candidates.weight / (rarity + poe)))
            parts.append((tuning.BROAD_SHARE, candidates.broad_weight))
        parts = [(defence * share, part) for share, part in parts]
        parts.append((1 - sum(share for share, _ in parts), candidates.weight * _neyman(s)))
        return sum((share * part / part.sum() for share, part in parts), np.full(len(s), 1e-300))


def _neyman(s: Floats) -> Floats:
    """About sqrt(s(1−s)), the optimal tilt of f for stratified runs (Neyman, 1934)."""
    return np.sqrt(s * (1 - tuning.CERTAINTY * s)) + 1e-150


def observed_level(planning: Planning, model: LearnedModel, y: Floats) -> float:
    """The target's level by the runs alone, on the model's scale."""

    def by_the_curve(poe: float) -> float:
        return quantile(curve, poe) if len(curve := planning.curve()) else np.inf

    asked = planning.target._level(by_the_curve)
    level = float(planning.tamed(asked))
    if planning.target._given_poe:
        level = float(np.clip(level, y.min(), y.max()))
    # Halfway from a tied output to the next separates the same runs, and is easier to learn.
    below, above = y[y <= level], y[y > level]
    if below.size and above.size:
        counted = above.min() == np.nextafter(asked, np.inf)  # the ties of an inclusive threshold
        if counted or np.count_nonzero(y == below.max()) > 1:
            level = float(below.max() + above.min()) / 2
    return model.level(level)


def aim_at_target(
    planning: Planning, model: LearnedModel, y: Floats, weight: Floats, predicted: Prediction
) -> Aim:
    """For a quantile, the model's own, as far as the runs allow it: it is steadier than theirs."""

    def with_poe(poe: float) -> float:
        return level_with(poe, model.law, weight, predicted)

    wanted = planning.target._given_poe
    if wanted and not planning.known:
        level = with_poe(wanted)
    elif wanted:
        curve = planning.curve()
        seen = quantile_estimate(curve, wanted, 0.8)
        low, high = planning.tamed(np.array([seen.low, seen.high])).tolist()
        level = max(with_poe(wanted), model.level(min(low, y.max())))
        # Runs that have not found the region yet put the level far too low.
        if curve.above(seen.value).effective_count >= tuning.TELLING_EXCEEDANCES:
            level = min(level, model.level(max(high, y.min())))
    else:
        level = observed_level(planning, model, y)
        if level > (highest := float(model.outputs.max())):
            level = min(level, max(with_poe(tuning.SMALLEST_AIM), highest))
    law, rise = model.calibrated(level), rise_at(level, model.law, weight, predicted)
    return Aim(level, law.supported() if model.noiseless else law, rise, model.noiseless)


def _poe_at(level: float, law: ResidualLaw, weight: Floats, predicted: Prediction) -> float:
    return float(weight @ Aim(level, law).s(predicted)) + 1e-300


def level_with(poe: float, law: ResidualLaw, weight: Floats, predicted: Prediction) -> float:
    def excess(level: float) -> float:
        return float(np.log(_poe_at(level, law, weight, predicted) / poe))

    low = float((predicted.location - 3 * predicted.scale).min())
    high = float((predicted.location + 12 * predicted.scale).max())
    if not excess(high) < 0 < excess(low):
        return high if excess(high) >= 0 else low
    return float(optimize.brentq(excess, low, high, xtol=1e-3))


def rise_at(level: float, law: ResidualLaw, weight: Floats, predicted: Prediction) -> float:
    poe = _poe_at(level, law, weight, predicted)
    likelier = level_with(min(poe * np.e**2, (1 + poe) / 2), law, weight, predicted)
    return max((level - likelier) / 2, 0.0)


def training_runs(planning: Planning) -> tuple[Floats, Floats]:
    """Failed runs are left out, or put above all others if they count as exceedances.

    A long study is thinned, keeping its early, broad runs, so that a fit costs no more with age.
    """
    u, y = planning.data()
    finite = np.isfinite(y)
    if finite.any():
        y = np.where(y == np.inf, y[finite].max() + np.ptp(y[finite]) / 10, y)
    usable = np.flatnonzero(np.isfinite(y))
    if len(usable) > tuning.MOST_RUNS_FITTED:
        early = tuning.MOST_RUNS_FITTED // 8
        later = np.linspace(early, len(usable) - 1, tuning.MOST_RUNS_FITTED - early).astype(int)
        usable = np.concatenate([usable[:early], usable[later]])
    return planning.inputs.snap(u[usable]), y[usable]
