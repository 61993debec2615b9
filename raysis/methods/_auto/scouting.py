"""Finding where the metamodel wants runs, so that the candidates can go there."""

from collections.abc import Callable

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis.methods._auto import tuning


def wander(
    starts: Floats, log_appeal: Callable[[Floats], Floats], rng: np.random.Generator
) -> Floats:
    """Move points towards the density f × appeal, by Crank–Nicolson Metropolis steps.

    The points never compete, so a region that one of them starts near is not lost to a larger.
    """
    u, here = starts.copy(), log_appeal(starts)
    for step in tuning.SCOUT_STEPS:
        proposal = np.sqrt(1 - step**2) * u + step * rng.standard_normal(u.shape)
        there = log_appeal(proposal)
        moved = there - here > -rng.standard_exponential(len(u))
        u[moved], here[moved] = proposal[moved], there[moved]
    return u


def resample(u: Floats, weight: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Points in proportion to their weights, capped so that a few cannot take every place."""
    cap = np.partition(weight, -20)[-20]
    reached = np.cumsum(np.minimum(weight, cap) + 1e-300)
    places = (np.arange(count) + rng.random()) / count * reached[-1]
    return u[np.searchsorted(reached, places).clip(max=len(u) - 1)]


def spread_out(u: Floats, count: int) -> Ints:
    """The indices of some points, favouring those with few others in the same direction."""
    direction = u / (np.linalg.norm(u, axis=1, keepdims=True) + 1e-12)
    crowding = np.exp(6 * (direction @ direction[:: len(u) // 150 + 1].T - 1)).sum(axis=1)
    reached = np.cumsum(1 / (crowding + 0.5))
    return np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1])


def evened_out(weight: Floats, worth: float) -> Floats:
    """The weights, or the highest power of them that is worth so many equal ones."""
    evened = weight
    for power in 0.8 ** np.arange(1, 40):
        if evened.sum() ** 2 >= worth * (evened @ evened):
            break
        evened = (weight / weight.max()) ** power
    return evened
