"""Serial correlation: how long it lasts, and resampling that keeps it."""

import math

import numpy as np
from scipy import fft

from raysis._core.arrays import Floats, Ints

LEAST_BLOCKS = 10
_NEGLIGIBLE = 0.05
_TIMES_PER_BLOCK = 10  # a block bootstrap then misses about a twentieth of a mean's variance


def autocorrelation(series: Floats) -> Floats:
    size = fft.next_fast_len(2 * len(series))
    covariance = fft.irfft(np.abs(fft.rfft(series - series.mean(), size)) ** 2, size)
    return covariance[: len(series)] / covariance[0] if covariance[0] > 0 else np.ones(1)


def correlation_time(series: Floats) -> float:
    """How many successive states are worth one independent one: 1 + 2 Σ ρ(k), while ρ lasts."""
    rho = autocorrelation(series)
    return float(1 + 2 * rho[1 : np.argmax(np.append(rho, 0) < _NEGLIGIBLE)].sum())


def block_length(states: Floats) -> int:
    return math.ceil(_TIMES_PER_BLOCK * max(map(correlation_time, states.T)))


def circular_blocks(count: int, length: int, rng: np.random.Generator) -> Ints:
    """The rows of one circular block bootstrap resample (Politis and Romano, 1992)."""
    starts = rng.integers(count, size=math.ceil(count / length))
    return (starts[:, None] + np.arange(length)).ravel()[:count] % count


def blended_resample(scores: Floats, length: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """The rows of a block resample, and its normal scores blended with those of a second one.

    A plain resample never holds a storm worse than the record's worst, which leaves a band for a
    return level far too short on the high side. (u₁ + u₂) / √2 has the same distribution and
    autocorrelation as the record's scores, and extremes of its own.
    """
    rows, others = (circular_blocks(len(scores), length, rng) for _ in range(2))
    return rows, (scores[rows] + scores[others]) / math.sqrt(2)
