"""How several targets share a round of `Auto`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats
from scipy.sparse import csgraph

from raysis._core.arrays import Floats
from raysis._estimates.choice import Estimators
from raysis.methods._auto import tuning
from raysis.methods._auto.guide import Wishes
from raysis.methods._method import Planning


def lacks(planning: Planning, *, splits: bool) -> dict[str, float]:
    """By what factor each target's runs fall short of its precision, where that can be told.

    A target with no precision lacks the rest of the budget.
    """
    if not (planning.precisions and planning.known):
        return {}
    known = planning.known[-1].plan.ids.stop
    found = dict.fromkeys(planning.targets, (planning.planned + planning.remaining) / known)
    policy = "exceed" if planning.failures_exceed else "bound"
    estimators = Estimators(planning.targets, policy, splits=splits)  # type: ignore[arg-type]
    estimated = estimators.update(planning.known)
    for name, wanted in planning.precisions.items():
        reached = estimators.hopeful(name).precision if name in estimated else math.inf
        if math.isfinite(reached):
            found[name] = (reached / wanted) ** 2
        else:
            del found[name]
    return found


def allocation(before: Mapping[str, float], lacking: Mapping[str, float]) -> dict[str, float]:
    """Parts that sum to 1: each what it has had, times what it lacks.

    A target whose interval is still open gets as much as the neediest.
    """
    needs = {name: part * lacking[name] for name, part in before.items() if name in lacking}
    most = max(needs.values(), default=0.0) or 1.0
    parts = np.array([needs.get(name, most) for name in before]) / most + 1e-300
    parts = np.maximum(parts / parts.sum(), tuning.LEAST_ALLOCATION / len(parts))
    return dict(zip(before, (parts / parts.sum()).tolist(), strict=True))


def allocated_so_far(planning: Planning) -> dict[str, float]:
    """Over the rounds that the present estimates rest on, as each counts in them."""
    totals = dict.fromkeys(planning.targets, 1e-9)
    for whole in planning.known:
        for name, portion in (whole.plan.design.notes.by_target or {}).items():
            totals[name] += whole.plan.design.share * portion.worth * portion.allocation
    return totals


def combined(wishes: Sequence[Wishes], parts: Floats) -> Wishes:
    """The density that gives the least sum of variances, if each target's own is its best.

    It is nowhere below any target's own times its part, and it is well above where they agree.
    """
    own = np.array([each.preference for each in wishes])
    claims = own * parts[:, None]
    overlap = np.array([np.minimum(each, own).sum(axis=1) for each in own])
    _, group = csgraph.connected_components(overlap > tuning.ALIKE_OVERLAP, directed=False)
    # Targets that want the same runs share strata, in which their ranks are averaged.
    preference = np.sqrt((claims**2).sum(axis=0)) + 1e-300
    members = [np.flatnonzero(group == each) for each in np.unique(group)]
    owner = np.argmax([(claims[each] ** 2).sum(axis=0) for each in members], axis=0)
    ranks = stats.rankdata([each.key for each in wishes], axis=1) / (own.shape[1] + 1)
    keys = np.array([parts[each] @ ranks[each] / parts[each].sum() for each in members])
    return Wishes(preference, owner + keys[owner, np.arange(len(owner))])
