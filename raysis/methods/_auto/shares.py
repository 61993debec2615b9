"""How much each round of `Auto` counts for, in the estimate of one target.

Later rounds count for more. With a fixed lag no share depends on an outcome. With `lag="auto"`
they do, through the runs' times, and dividing by their sum would then cause bias. So that sum is
fixed by the budget, and each round takes a part of what is left before its runs start
(stick-breaking, as in Hadad et al., 2021).
"""

import numpy as np

from raysis._core.arrays import Floats
from raysis.methods._auto import tuning
from raysis.methods._method import Planning

_STEPS = (np.arange(32) + 0.5) / 32
_LEAST_LEFT = 0.25  # of what the remaining runs are due: it binds only after a budget was cut


def steered_share(planning: Planning, size: int, quiet: bool = False) -> float:
    share = size * _worth(planning, _learnt(planning), quiet)
    return _of_what_is_left(planning, share, size, quiet) if planning.demand else share


def pilot_worth(planning: Planning, size: int) -> float:
    """Of each run. Broad runs are worth counting only where exceedances are common."""
    poe = planning.target._given_poe or tuning.GUESSED_POE
    worth = float(np.clip(10 * poe, *tuning.PILOT_WORTH)) / len(planning.inputs)
    return (
        _of_what_is_left(planning, size * worth, size, False) / size if planning.demand else worth
    )


def _learnt(planning: Planning) -> int:
    imported = len(planning.imported.y) if planning.imported else 0
    return sum(len(whole.plan) for whole in planning.known) + imported


def _worth(planning: Planning, learnt: float, quiet: bool) -> float:
    """Of a run that is planned from so many others."""
    to_learn = tuning.RUNS_TO_LEARN * min(len(planning.inputs), 10) ** 0.6
    to_learn *= 1 if planning.target._is_of_tail else tuning.MEAN_TO_LEARN
    if quiet:  # the error then falls far faster, and goes on falling
        to_learn = tuning.QUIET_TO_LEARN * max(to_learn, 3 * len(planning.inputs))
        to_learn = max(to_learn, tuning.QUIET_ROUNDS * min(map(len, planning.earlier[:2])))
        return (1.25 * learnt / (learnt + to_learn)) ** 4
    return (learnt / (learnt + to_learn)) ** 2


def _of_what_is_left(planning: Planning, share: float, size: int, quiet: bool) -> float:
    def summed(first: int, runs: int, quiet: bool) -> float:
        learnt: Floats = first + runs * _STEPS
        return runs * float(np.mean([_worth(planning, each, quiet) for each in learnt]))

    planned, remaining = planning.planned, planning.remaining
    left = summed(0, planned + remaining, False)
    left -= sum(plan.design.share for plan in planning.earlier)
    left = max(left, _LEAST_LEFT * summed(planned, remaining, False))
    to_come = summed(_learnt(planning) + size // 2, remaining - size, quiet)
    return left * share / (share + to_come)
