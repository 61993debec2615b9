"""Correcting a ladder's weights so that as much probability moves up as down.

Under the inputs' own law, a move and its reverse are equally likely. So given a parent and its
proposal, the odds on which of the two is the parent are the ratio of how densely the chains
visited them. A logistic regression for those odds checks the densities that the weights assume,
with every move, accepted or not. The idea is that of transition-matrix Monte Carlo.
"""

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._estimates.splitting.ladder import Ladder

JUMP = 0.8
"""The ordinary inputs' step in the moves that try another range of them. Every rung takes it."""

_KNOT_SPACING = 1.5  # in log density: about the reach of one move
_PRIOR_VARIANCE = 0.3  # of the correction, per unit of log density; several times the usual error
_NEWTON_STEPS = 8
_SLIGHT_REGION = 0.3  # of a target that stands alone


def log_tangent(step: Floats) -> Floats:
    """Steps are drawn on this scale, on which they have no bounds."""
    return np.log(step) - np.log1p(-(step**2)) / 2


def step_of(log_tangent: Floats) -> Floats:
    return np.sqrt(special.expit(2 * log_tangent)).clip(1e-6, 1 - 1e-9)


def log_excess_density(ladder: Ladder) -> Floats:
    """At each run, the log of the density of the visits over what `ladder.density` says."""
    moves = np.arange(ladder.pilot_size, len(ladder))
    odds = _log_odds_of_reverse(ladder)
    moves, odds = moves[np.isfinite(odds)], odds[np.isfinite(odds)]
    if not moves.size:
        return np.zeros(len(ladder))
    position = np.log(ladder.density)
    parents = ladder.parent[moves]
    knots = np.arange(position[parents].min(), position.max(), _KNOT_SPACING)
    ramps = ((position[:, None] - knots) / _KNOT_SPACING).clip(0, 1)
    if len(ladder.densities) > 1:
        ramps = np.hstack([ramps * each[:, None] for each in _regions(ladder)])
    change, rises = ramps[moves] - ramps[parents], np.zeros(ramps.shape[1])
    precision = 1 / (_PRIOR_VARIANCE * _KNOT_SPACING)
    for _ in range(_NEWTON_STEPS):
        chance = special.expit(odds + change @ rises)
        curvature = (change.T * (chance * (1 - chance))) @ change + precision * np.eye(len(rises))
        rises -= np.linalg.solve(curvature, change.T @ chance + precision * rises).clip(-1, 1)
    return ramps @ rises


def _regions(ladder: Ladder) -> Floats:
    """A row for each independent correction: how much of it each run takes.

    Two targets' chains err alike as far as they visit the same runs.
    """
    owned = ladder.densities / ladder.density
    roots = np.sqrt(owned / owned.sum(axis=1, keepdims=True))
    sizes, ways = np.linalg.eigh(roots @ roots.T)
    return (ways * np.sqrt(sizes.clip(0))).T[sizes > _SLIGHT_REGION] @ owned


def _log_odds_of_reverse(ladder: Ladder) -> Floats:
    """For each move. Steps shrink on the way up, so each rung counts as it would take that step.

    It is not finite where either run failed, or where no rung could have made the reverse.
    """
    moves = slice(ladder.pilot_size, None)
    descents = [each for whole in ladder.rounds if (each := whole.plan.design.descent)]
    steps = [np.concatenate([np.empty(0), *(each[j] for each in descents)]) for j in (1, 2)]
    drawn = log_tangent(np.array(steps))
    there, here = np.zeros((2, drawn.shape[1]))
    for k, span in enumerate(ladder.spans[1:], start=1):
        rung = ladder.shared_rungs[k]
        mean, deviation = np.array(rung.step_law).T[:, :, None]
        squares = ((drawn - mean) / deviation) ** 2
        taken = np.exp(-(squares[0] + squares[1] * (steps[1] != JUMP)) / 2)
        log_favour = ladder.log_favour(k) + ladder.log_ratio
        density = (span.stop - span.start) * np.exp(log_favour) / rung.mass
        there += taken * density[moves]
        here += taken * density[ladder.parent[moves]]
    failed = ladder.standing.failed
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(failed[moves] | failed[ladder.parent[moves]], np.nan, np.log(there / here))
