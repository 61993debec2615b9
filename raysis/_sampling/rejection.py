"""Independent draws from the density ∝ f·g by acceptance–rejection, with their likelihood ratios.

Every published importance density has this form: g is sqrt(s), or a close relative.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raysis._core.arrays import Floats
from raysis._sampling.proposal import Factor, Proposal, adapted

_COPIES = 4  # independent sets of Sobol points, whose spread measures the constant's error
_FEWEST_POINTS = 512
_MOST_POINTS_PER_DRAW = 8
_TOLERANCE = 0.05  # times 1/sqrt(draws), which is about the draws' own relative error
_LEAST_PLAIN_ACCEPTANCE = 0.005
_MOST_PLAIN_CANDIDATES = 2**16
_MOST_CANDIDATES = 2**20


@dataclass(frozen=True)
class Draws:
    u: Floats
    ratio: Floats
    """f/q at each draw."""
    constant: float
    """∫f·g, by quasi-Monte Carlo integration that is independent of the draws."""
    error: float
    """The constant's relative standard error, which every ratio shares."""


@dataclass(frozen=True)
class _Envelope:
    """`height` times the proposal's density.

    Where f·g rises above it the density drawn from is the envelope itself, and the ratios say so.
    A low envelope therefore costs variance, never bias.
    """

    factor: Factor
    proposal: Proposal
    height: float

    def acceptance(self, u: Floats, ratio: Floats) -> Floats:
        return np.minimum(ratio * self.factor(u) / self.height, 1.0)

    def mean_acceptance(self, points: int, rng: np.random.Generator) -> tuple[float, float]:
        """With its standard error."""
        sets = [self.proposal.even(points, rng) for _ in range(_COPIES)]
        u, ratio = (np.concatenate(each) for each in zip(*sets, strict=True))
        means = self.acceptance(u, ratio).reshape(_COPIES, -1).mean(axis=1)
        return float(means.mean()), float(means.std(ddof=1) / np.sqrt(_COPIES))


def draw_tilted(
    factor: Factor, bound: float, count: int, dimension: int, rng: np.random.Generator
) -> Draws:
    """`count` draws from f·factor, where factor ≤ `bound`. From f, if the factor is always zero."""
    envelope = _Envelope(factor, Proposal.own(dimension), bound)
    rate, error = envelope.mean_acceptance(_FEWEST_POINTS, rng)
    if rate < max(_LEAST_PLAIN_ACCEPTANCE, count / _MOST_PLAIN_CANDIDATES):
        envelope = _close_envelope(factor, count, dimension, rng)
        rate, error = envelope.mean_acceptance(_FEWEST_POINTS, rng)
    points = _FEWEST_POINTS
    while points < np.clip(_MOST_POINTS_PER_DRAW * count, 2**11, 2**15) and (
        error >= _TOLERANCE * rate / np.sqrt(count) or _COPIES * points * rate < count
    ):
        points *= 4
        rate, error = envelope.mean_acceptance(points, rng)
    if rate == 0:
        return Draws(rng.standard_normal((count, dimension)), np.ones(count), 0.0, 0.0)
    u, ratio = _accepted(envelope, count, rate, rng)
    return Draws(u, rate * ratio, rate * envelope.height, error / rate)


def mean_over_inputs(factor: Factor, dimension: int, rng: np.random.Generator) -> float:
    """∫f·factor, roughly, however far out the factor lives."""
    u, ratio = adapted(factor, dimension, rng).even(_COPIES * _FEWEST_POINTS, rng)
    return float(np.mean(ratio * factor(u)))


def _close_envelope(
    factor: Factor, count: int, dimension: int, rng: np.random.Generator
) -> _Envelope:
    """Just above f·g, unless that would reject too many candidates."""
    proposal = adapted(factor, dimension, rng)
    u, ratio = proposal.even(8 * _FEWEST_POINTS, rng)
    heights = ratio * factor(u)
    least_rate = np.clip(count / _MOST_CANDIDATES, 1e-3, 0.05)
    height = min(1.2 * heights.max(), heights.mean() / least_rate)
    return _Envelope(factor, proposal, float(height) or 1.0)


def _accepted(
    envelope: _Envelope, count: int, rate: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The first `count` accepted candidates, and f / (proposal × acceptance) at each."""
    scores, ratios, missing = [], [], count
    while missing > 0:
        size = int(min(1.2 * (missing + 10) / rate, _MOST_PLAIN_CANDIDATES))
        u, ratio = envelope.proposal.independent(size, rng)
        acceptance = envelope.acceptance(u, ratio)
        kept = np.flatnonzero(rng.random(size) < acceptance)[:missing]
        scores.append(u[kept])
        ratios.append(ratio[kept] / acceptance[kept])
        missing -= len(kept)
    return np.concatenate(scores), np.concatenate(ratios)
