"""Several runs at one input: the best density and allocation, and the design they make."""

from __future__ import annotations

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import Notes
from raysis._core.rounds import Design


def density_factor(s: Floats, runs: int) -> Floats:
    """sqrt(s(1−s)/n + s²): Choe, Lam and Byon (2018), Eq. 5; Pan et al. (2020), Eq. 11.

    With n = 1 it is sqrt(s), for one run at each input: Pan, Ko and Byon (2020), Eq. 6.
    """
    return np.sqrt(s) * np.sqrt((1 - s) / runs + s)


def s_with_density_factor(factor: float, runs: int) -> float:
    """The inverse of `density_factor`."""
    return float(2 * runs * factor**2 / (1 + np.sqrt(1 + 4 * runs * (runs - 1) * factor**2)))


def allocation_factor(s: Floats, runs: int) -> Floats:
    """sqrt(n(1−s) / (1 + (n−1)s)): Choe, Lam and Byon (2018), Eq. 7; Pan et al. (2020), Eq. 14."""
    return np.sqrt(runs * (1 - s) / (1 + (runs - 1) * s))


def defensive_s(s: Floats, iteration: int, beta: float, delta: float) -> Floats:
    """(1 − 2δ/k^β)·s + δ/k^β: Pan, Byon, Ko and Lam (2020), Eq. 13."""
    floor = delta / iteration**beta
    return (1 - 2 * floor) * s + floor


def allocate(factor: Floats, runs: int) -> Ints:
    """max(1, round(λ·factor)): Choe, Lam and Byon (2018), Eq. 6.

    The paper's λ is runs / Σ factor, whose counts may miss the budget. Here λ is moved just far
    enough for them to add up to `runs`, by giving out runs in the order that a growing λ would.
    """
    factor = np.maximum(factor, 1e-12)
    most = np.ceil((runs + len(factor)) * factor / factor.sum()).astype(np.int64)
    owner = np.repeat(np.arange(len(factor)), most)
    held = np.arange(len(owner)) - np.repeat(np.cumsum(most) - most, most) + 1
    granted = np.argsort((held + 0.5) / factor[owner], kind="stable")[: runs - len(factor)]
    return 1 + np.bincount(owner[granted], minlength=len(factor))


def replicated_design(
    u: Floats,
    ratio: Floats,
    counts: Ints,
    *,
    share: float,
    largest_ratio: float = 1.0,
    shared_error: float = 0.0,
    notes: Notes | None = None,
) -> Design:
    """Each run weighs L / (m·N): Choe, Lam and Byon (2018), Eq. 1.

    `shared_error` is the relative error of a constant that multiplies every ratio.
    """
    unit = np.repeat(np.arange(len(u)), counts)
    weight = (ratio / counts / len(u))[unit]
    return Design(
        u=u[unit],
        weight=weight,
        share=share,
        stratum=np.zeros(len(unit), dtype=np.int64),
        unit=unit,
        shared_error=shared_error * weight,
        ceiling=max(largest_ratio, float(ratio.max())) / len(u),
        notes=notes or Notes(),
    )
