"""One round of `Auto`'s splitting: raise the rung, draw parents for it, and move them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import Notes, Rung
from raysis._core.rounds import Design
from raysis._estimates.splitting.balance import JUMP, step_of
from raysis._estimates.splitting.branches import NEGLIGIBLE_DEPTH, all_settled, leading_depth
from raysis._estimates.splitting.favour import Standing, warped
from raysis._estimates.splitting.ladder import Ladder
from raysis._inputs.stretch import Stretch
from raysis._sampling.densities import sobol
from raysis.methods._auto import tuning
from raysis.methods._auto.boost import boost
from raysis.methods._auto.states import in_own_scores
from raysis.methods._auto.steps import adapted, step_law
from raysis.methods._auto.trend import fit_trend
from raysis.methods._chains import descended, failed_rows
from raysis.methods._method import Planning


def pilot(planning: Planning, size: int, end: int) -> Design:
    """Independent runs, with the ordinary inputs spread wider than their own law."""
    dimension = len(planning.inputs)
    widening, u = 0.0, np.empty((size, 0))
    if dimension:
        widening = min((1 - tuning.WIDE_WORTH ** (2 / dimension)) ** 0.5, tuning.MOST_WIDENING)
        u = special.ndtri(sobol(size, dimension, planning.rng)) / np.sqrt(1 - widening)
    rung = Rung(
        depth=0.0,
        mass=(1 - widening) ** (-dimension / 2),
        heights=[],
        log_favours=[],
        end=end,
        windows=planning.windows,
        failures_climb=planning.failures_exceed,
        widening=widening,
        stretching=1.0,
        step_law=step_law(tuning.FIRST_DEPTH, tuning.FIRST_STEP, 0.0),
    )
    weight = planning.windows * rung.mass * np.exp(-widening * (u**2).sum(axis=1) / 2) / size
    design = Design.independent(u, weight, 1.0, Notes(rung=rung))
    return in_own_scores(design, Stretch.of(planning.inputs))


def climb(
    planning: Planning, ladder: Ladder, size: int, end: int, shares: Mapping[str, float]
) -> Design:
    """Each member of the ladder gets its share of the chains."""
    last = ladder.shared_rungs[-1]
    stretch = Stretch.of(planning.inputs) if ladder.rounds[0].plan.design.notes.stretched else None
    rows, amounts = ladder.visits(len(ladder.spans) - 1)
    rows, amounts = rows[amounts > 0], amounts[amounts > 0]
    log_favour = ladder.log_favour(len(ladder.spans) - 1)[rows]
    stand = _Stand(rows, amounts, amounts / amounts.sum() * last.mass * np.exp(-log_favour))
    raised = {key: _raised(planning, ladder, key, stand, size, end) for key in shares}
    if len(raised) == 1:
        ((rung, favoured, key),) = raised.values()
        rung = replace(rung, step_law=adapted(ladder, rung.depth))
        order = np.argsort(key, kind="stable")
    else:
        rung, favoured, order = _mixed(ladder, raised, shares, end)
    parents = rows[order][_evenly(favoured[order], size, planning.rng)]
    mean, deviation = np.array(rung.step_law).T[:, :, None]
    steps = step_of(mean + deviation * planning.rng.standard_normal((2, size)))
    if len(planning.inputs):
        steps[1, planning.rng.permutation(size) < tuning.JUMP_SHARE * size] = JUMP
    parents = planning.rng.permutation(parents)
    design = descended(ladder, parents, steps[0], steps[1], rung, planning.rng)
    if stretch:  # no state is near another, so only a jump changes it
        held = np.outer(steps[1] != JUMP, ~stretch.smooth)
        design = replace(design, u=np.where(held, ladder.u[parents], design.u))
    return in_own_scores(design, stretch)


class _Stand(NamedTuple):
    """Where the chains stand after the last round."""

    rows: Ints
    amounts: Floats
    weight: Floats
    """Under the inputs' own law."""


class _Raised(NamedTuple):
    """One target's next rung, with the weight that it gives each of those rows and its height."""

    rung: Rung
    favoured: Floats
    heights: Floats


def _mixed(
    ladder: Ladder, raised: Mapping[str, _Raised], shares: Mapping[str, float], end: int
) -> tuple[Rung, Floats, Ints]:
    """The shared rung, its weights, and an order by the target that wants each row most."""
    parts = np.array(
        [shares[k] * each.favoured / each.favoured.sum() for k, each in raised.items()]
    )
    owner = parts.argmax(axis=0)
    heights = np.array([each.heights for each in raised.values()])[owner, np.arange(len(owner))]
    members = {
        name: replace(each.rung, share=shares[name], unresolved=[], step_law=None)
        for name, each in raised.items()
    }
    depth = sum(each.share * each.depth for each in members.values())
    rung = replace(
        ladder.shared_rungs[0],
        depth=depth,
        mass=1.0,
        end=end,
        unresolved=failed_rows(ladder),
        arrived=all(
            all_settled([members[key] for key in ladder.members_of(name)])
            for name in ladder.owners.values()
        ),
        widening=0.0,
        stretching=0.0,
        step_law=adapted(ladder, depth),
        members=members,
    )
    return rung, parts.sum(axis=0), np.lexsort((heights, owner))


def _raised(
    planning: Planning, shared: Ladder, key: str, stand: _Stand, size: int, end: int
) -> _Raised:
    target, ladder = planning.targets[shared.owners[key]], shared.member(key)
    last, (rows, amounts, weight) = ladder.rungs[-1], stand
    trend = last.trend if len(ladder.rungs) > 1 else fit_trend(ladder.u, ladder.y)
    standing = Standing(trend, ladder.u, ladder.y, ladder.log_ratio)
    own = weight * np.exp(ladder.standing.log_favour(last)[rows]) if last.share < 1 else amounts
    own = own if own.any() else amounts

    before = _Tail(standing.heights(last.detrending, planning.failures_exceed), ladder)
    if poe := target._given_poe:
        goal = -float(np.log(poe / planning.windows))
    else:
        level = float(warped(trend, target._level(before.height_with)))
        typical = np.average(standing.typical[rows], weights=own)
        goal = before.depth_at(level - last.detrending * typical, last.depth)
    needed = min(goal, _far_enough(shared, key))
    haste = tuning.BRANCH_HASTE if shared.branches[key] else 1.0
    depth = _next_depth(last, needed + tuning.OVERSHOOT, (end - planning.planned) / size / haste)
    depth = min(depth, max(before.depths[-1] + tuning.MOST_BEYOND_RUNS, last.depth))

    # The trend is let back in as the chains near the goal, and the widening is taken out.
    progress = 1.0 if depth >= goal else max(_score(depth) / _score(goal), 0.0)
    tail = _Tail(standing.heights(1 - progress, planning.failures_exceed), ladder)
    heights, log_favours = tail.favour(depth)
    rung = replace(
        last,
        depth=depth,
        heights=heights,
        log_favours=log_favours,
        end=end,
        failures_climb=planning.failures_exceed,
        unresolved=failed_rows(ladder),
        arrived=last.arrived or bool(depth >= goal),
        goal=goal,
        trend=trend,
        detrending=1 - progress,
        widening=0.0,
        boost=None,
        branch=shared.branches[key],
        stretching=1 - progress,
    )
    rung = replace(rung, boost=boost(ladder, standing, rung, goal, progress))
    if not (favoured := weight * np.exp(standing.log_favour(rung)[rows])).any():
        rung = replace(last, unresolved=rung.unresolved, end=end, trend=trend, branch=rung.branch)
        favoured = own
    else:
        rung = replace(rung, mass=float(favoured.sum()))
    return _Raised(rung, favoured, standing.heights(rung.detrending, rung.failures_climb)[rows])


def _far_enough(ladder: Ladder, key: str) -> float:
    """The depth from which a system's branch no longer matters beside the others."""
    siblings = [each for each in ladder.members_of(ladder.owners[key]) if each != key]
    if not siblings or len(ladder.rounds) == 1:
        return np.inf
    return leading_depth(ladder.member(each).rungs[-1] for each in siblings) + NEGLIGIBLE_DEPTH


class _Tail:
    """The distinct heights of a ladder's runs, each with its depth."""

    def __init__(self, heights: Floats, ladder: Ladder) -> None:
        weight = ladder.pooled_weight
        distinct, which = np.unique(heights[weight > 0], return_inverse=True)
        reaching = np.cumsum(np.bincount(which, weight[weight > 0])[::-1])[::-1]
        finite = np.isfinite(distinct)
        self.heights = distinct[finite] if finite.any() else np.zeros(1)
        self.depths = -np.log(reaching[finite] / reaching[0]) if finite.any() else np.zeros(1)

    def height_with(self, poe: float) -> float:
        return float(np.interp(-np.log(poe), self.depths, self.heights))

    def depth_at(self, height: float, front: float) -> float:
        """Beyond the chains, between a normal tail and an exponential one of the latest slope."""
        front = max(front, tuning.FIRST_DEPTH)
        behind = max(front - tuning.SLOPE_SPAN, np.log(2))
        low, high = np.interp([behind, front], self.depths, self.heights)
        if height <= high:
            return float(np.interp(height, self.heights, self.depths))
        spans = min((height - high) / (high - low), 1e3) if high > low else 1e3
        normal = -special.log_ndtr(-_score(front) - spans * (_score(front) - _score(behind)))
        return min(float(np.sqrt(normal * (front + spans * (front - behind)))), tuning.DEEPEST)

    def favour(self, depth: float) -> tuple[list[float], list[float]]:
        """A power of the probability of each height, so that no scale of the output matters."""
        nearest = np.searchsorted(self.depths, depth - tuning.FAVOUR_KNOTS)
        at = np.unique(np.append(nearest, nearest[0] - 1).clip(0, len(self.depths) - 1))
        short = np.maximum(depth - self.depths[at], 0)
        return self.heights[at].tolist(), (-tuning.FAVOUR_POWER * short).tolist()


def _score(depth: float) -> float:
    return -float(special.ndtri_exp(-depth))


def _next_depth(last: Rung, goal: float, rounds_left: float) -> float:
    if not last.heights:
        return min(tuning.FIRST_DEPTH, goal)
    pace = (goal - last.depth) / max(rounds_left - tuning.ROUNDS_AT_GOAL, 1)
    return last.depth + min(pace, tuning.FASTEST_CLIMB)


def _evenly(weight: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling. In order of height, it adds almost no noise of its own."""
    reached = np.cumsum(weight)
    places = (np.arange(count) + rng.random()) / count * reached[-1]
    return np.searchsorted(reached, places, "right").clip(max=np.flatnonzero(weight)[-1])
