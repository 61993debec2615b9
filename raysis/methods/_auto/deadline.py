"""With `lag="auto"`, when splitting's chains may move on without a round's slow runs.

A move is then refused if either of its ends ran past the round's deadline. That rule is the same
for a move and its reverse, so the chains keep their law whatever a run's time depends on. They
could not enter a region where every run is slow, though. So a round is waited for in full once the
slow runs look unlike the others.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from raysis._core.arrays import Bools, Floats, Ints
from raysis._core.notes import Rung
from raysis._core.rounds import Round
from raysis._estimates.estimator import upper_outputs
from raysis.methods._auto import tuning

if TYPE_CHECKING:
    from raysis._core.targets import Targets
    from raysis._estimates.splitting.ladder import Ladder


def seconds_allowed(rung: Rung, before: Sequence[Round]) -> float:
    """To the runs of the rung after these rounds, whose own times must have no say in it.

    Near the goal there is no limit: were exceedances slow, no test would see it soon enough.
    """
    own = rung.members.values() if rung.members else [rung]
    if any(each.depth >= (each.goal or 0) - tuning.WAITED_NEAR_GOAL for each in own):
        return np.inf
    recent = _seconds(before)[-tuning.RUNS_TIMED :]
    usual = np.quantile(recent, tuning.DEADLINE_QUANTILE, method="higher")
    return max(tuning.DEADLINE_MARGIN * float(usual), tuning.SOONEST_DEADLINE)


def held_back(ladder: Ladder, deadline: float) -> Bools:
    """The moves that the chains do not make: those of unended runs, and the last slow ones."""
    slow, last = _seconds(ladder.rounds) > deadline, ladder.spans[-1]
    held = np.concatenate([each.attempts == 0 for each in ladder.rounds])
    held[last] |= slow[last] | slow[ladder.parent[last]]
    return held


def slow_runs_are_like_the_others(
    rounds: Sequence[Round], targets: Targets, deadline: float, failures_exceed: bool
) -> bool:
    """Of one ladder: none of Fisher's exact tests finds too many of them in some kind of run."""
    slow = _seconds(rounds) > deadline
    pilot, first_id = len(rounds[0].plan), rounds[0].plan.first_id
    descents = [descent for each in rounds if (descent := each.plan.design.descent)]
    parent = np.concatenate([each.parent for each in descents]) - first_id
    moved, u = slow[pilot:], np.concatenate([each.plan.design.u for each in rounds])
    ended = np.concatenate([each.attempts > 0 for each in rounds])
    latest = np.cumsum([len(each.parent) for each in descents[::-1]])

    def chances() -> Iterator[float]:
        yield _chance(slow[::-1], latest[: tuning.ROUNDS_WATCHED]) / tuning.KEENER
        yield _chance(moved[np.argsort(~slow[parent])], slow[parent].sum(keepdims=True))
        for target in targets.values():
            y = np.concatenate(
                [upper_outputs(each, target, failures_exceed=failures_exceed) for each in rounds]
            )
            yield len(targets) * _chance_at_top(slow[ended], y[ended]) / tuning.KEENER
            yield len(targets) * _chance_at_top(moved, y[parent])
        for scores in (*u.T, *-u.T):
            yield 2 * u.shape[1] * _chance_at_top(slow, scores)

    return all(each > tuning.SLOW_BY_CHANCE for each in chances())


def _seconds(rounds: Sequence[Round]) -> Floats:
    """Infinite for a run that has not ended, or that timed out or crashed, which leaves no time."""
    seconds = np.concatenate([each.seconds for each in rounds])
    failed = [run_id - rounds[0].plan.first_id for each in rounds for run_id in each.causes]
    seconds[failed] = np.where(seconds[failed] > 0, seconds[failed], np.inf)
    return np.where(np.isnan(seconds), np.inf, seconds)


def _chance_at_top(slow: Bools, key: Floats) -> float:
    return _chance(slow[np.argsort(-key, kind="stable")], 2 ** np.arange(len(slow).bit_length()))


def _chance(slow: Bools, counts: Ints) -> float:
    """Of as many slow runs among the first so many, at the count where that is least likely."""
    found = np.append(0, np.cumsum(slow))[counts]
    return float(stats.hypergeom.sf(found - 1, len(slow), slow.sum(), counts).min())
