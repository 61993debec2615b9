"""A system as its chains climb it: one branch for each separate way in which it can fail.

Chains that climbed the system's own margin would follow whichever member is nearest to failure on
ordinary runs, and never meet one with a longer tail. So each minimal cut set, a smallest set of
limit states whose failures fail the system, gets chains of its own, as a target would. Within a
cut set, margins are put on the scale of normal scores, so that their units and shapes drop out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.notes import Branch, Rung, ScoreScale
from raysis._core.rounds import Round
from raysis._core.targets import Target
from raysis._core.targets.system import cut_sets

MOST_BRANCHES = 6
"""More would leave each too few chains. The remaining cut sets share the last."""
NEGLIGIBLE_DEPTH = 2.5
"""A branch that is this much rarer than another, in log probability, need climb no further."""
# Times the depth that a branch still seems to have to go: the least and the most that may be left.
_OPTIMISM, _PESSIMISM = 0.3, 2.0
_BEND_BY_CHANCE = 5.0  # over the root of the number of outputs fitted
_NEARER = 0.75  # of the distance to failure that a pilot suggests: how near it may really be
_BENDS = np.linspace(0, 2.5, 26)
_FLAT_DISTANCE = 4.0  # taken for a limit state whose outputs show no tail, in normal scores
_FEWEST_IN_TAIL = 5


def branches_of(name: str, system: Target, pilot: Round) -> list[Branch]:
    """With the scales that the pilot's runs give."""
    states = system._limit_states
    scales = [score_scale(state, pilot) for state in states]
    away = [max(_level_score(*each), 0.0) for each in zip(scales, states, strict=True)]

    def rank(cut: frozenset[int]) -> tuple[bool, float]:
        """A long tail's distance is the least certain, so it gets a branch of its own first."""
        return not any(scales[k].bend for k in cut), math.hypot(*(away[k] for k in cut))

    cuts = sorted(cut_sets(system), key=rank)
    if len(cuts) > MOST_BRANCHES:
        cuts[MOST_BRANCHES - 1 :] = [frozenset().union(*cuts[MOST_BRANCHES - 1 :])]
    return [Branch(name, {k: scales[k] for k in sorted(cut)}) for cut in cuts]


def score_scale(state: Target, pilot: Round) -> ScoreScale:
    """Fit output = centre + slope × (exp(bend × z) − 1) / bend to the upper normal scores z.

    That is exact for a normal and for a lognormal output.
    """
    y, level = state._values(pilot.values), state._level(float)
    values, which = np.unique(y[np.isfinite(y)], return_inverse=True)
    weight = np.bincount(which, pilot.plan.design.weight[np.isfinite(y)]).astype(float)
    weight /= weight.sum() or 1.0
    scores = -special.ndtri(np.cumsum(weight[::-1])[::-1] - weight / 2)
    upper = np.isfinite(scores) & (scores > 0)
    if upper.sum() < _FEWEST_IN_TAIL:
        centre = float(values[0]) if len(values) and values[0] < level else level - 1
        return ScoreScale(centre, (level - centre) / _FLAT_DISTANCE, 0.0, _FLAT_DISTANCE, True)
    values, scores = values[upper], scores[upper]
    # A line through the quartiles, which no wild output can tilt, is judged on the scores' scale.
    ends = np.array([1, 3]) * (len(values) - 1) // 4

    def fitted(bend: float) -> ScoreScale:
        shape = scores[ends] * special.exprel(bend * scores[ends])
        slope = float(np.diff(values[ends])[0] / np.diff(shape)[0])
        return ScoreScale(float(values[ends[0]] - slope * shape[0]), slope, bend, 0.0, False)

    best = min(map(fitted, _BENDS.tolist()), key=lambda fit: _misfit(fit, values, scores))
    distance = float(np.clip(_level_score(best, state), -40, 40))
    # A bend that is only chance would make failure seem near, and the chains climb too slowly.
    by_chance = _BEND_BY_CHANCE**2 / len(values)
    cautious = fitted(best.bend - by_chance / best.bend if best.bend**2 > by_chance else 0.0)
    return replace(cautious, distance=distance)


def _level_score(scale: ScoreScale, state: Target) -> float:
    return float(_scores(scale, np.array(state._level(float))))


def _misfit(scale: ScoreScale, values: Floats, scores: Floats) -> float:
    return float(np.minimum(np.abs(_scores(scale, values) - scores), 1).sum())


def _scores(scale: ScoreScale, y: Floats) -> Floats:
    with np.errstate(over="ignore"):
        linear = (y - scale.centre) / scale.slope
        if not scale.bend:
            return linear
        return np.minimum(linear, 0) + np.log1p(scale.bend * np.maximum(linear, 0)) / scale.bend


def branch_margin(
    branch: Branch, system: Target, values_of: Callable[[str | None], Floats]
) -> Floats:
    """About −1 on an ordinary run, and above 0 where the branch fails. NaN for a failed run."""
    verdict = system._values(values_of)
    margins = [np.full(len(verdict), -np.inf)] * len(system._limit_states)
    for k, state in enumerate(system._limit_states):
        if scale := branch.scales.get(k):
            level = _level_score(scale, state)
            with np.errstate(invalid="ignore"):
                margin = (_scores(scale, state._values(values_of)) - level) / max(level, 1.0)
            margins[k] = np.where(np.isnan(margin), -np.inf, margin)
    return np.where(np.isnan(verdict), np.nan, system._joined(margins).clip(-1e100, 1e100))


def unclimbed_poes(rounds: Sequence[Round], system: Target) -> dict[tuple[int, ...], float]:
    """The most that the pilot suggests for each cut set that no run failed and no chain climbed.

    Chains cannot climb a flat output, and a ladder without branches follows only the cut set that
    leads on ordinary runs.
    """
    rung, states = rounds[-1].plan.design.notes.rung, system._limit_states
    assert rung is not None
    is_branched = any(each.branch for each in (rung.members or {"": rung}).values())
    scales = [score_scale(state, rounds[0]) for state in states]
    fails = [
        np.concatenate([state._values(whole.values) for whole in rounds]) > state._level(float)
        for state in states
    ]
    found = {}
    for cut in map(sorted, cut_sets(system)):
        is_flat = any(scales[k].is_flat and not fails[k].any() for k in cut)
        if (is_flat or not is_branched) and not np.all([fails[k] for k in cut], axis=0).any():
            distance = max(scales[k].distance * (not scales[k].is_flat) for k in cut)
            found[tuple(cut)] = rung.windows * float(special.ndtr(-_NEARER * distance))
    return found


def least_depth(rung: Rung) -> float:
    """The least rare that a branch's failure may turn out, in minus log probability."""
    return _depth_to_fail(rung, _OPTIMISM)


def leading_depth(rungs: Iterable[Rung]) -> float:
    """The rarest that the likeliest of a system's branches may turn out."""
    return min(_depth_to_fail(rung, _PESSIMISM) for rung in rungs)


def _depth_to_fail(rung: Rung, factor: float) -> float:
    goal = rung.goal or 0.0
    return goal if rung.arrived else goal + (factor - 1) * max(goal - rung.depth, 0.0)


def all_settled(rungs: Sequence[Rung]) -> bool:
    """Whether each of a target's branches has arrived, or is far rarer than one that has."""
    arrived = [rung for rung in rungs if rung.arrived]
    beyond = leading_depth(arrived) + NEGLIGIBLE_DEPTH if arrived else np.inf
    return all(rung.arrived or least_depth(rung) >= beyond for rung in rungs)
