"""How several targets, or the branches of a system, share the runs of `Auto`'s splitting."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from raysis._core.notes import Notes, Portion
from raysis._core.rounds import Design
from raysis._estimates.splitting.branches import leading_depth, least_depth
from raysis._estimates.splitting.ladder import Ladder
from raysis.methods._auto import sharing, tuning
from raysis.methods._auto.steering import steer
from raysis.methods._method import Planning


def shares(ladder: Ladder, planning: Planning) -> dict[str, float]:
    """Each member's share of the chains."""
    return {
        key: share * part
        for name, share in _target_shares(ladder, planning).items()
        for key, part in _branch_shares(ladder, name).items()
    }


def _target_shares(ladder: Ladder, planning: Planning) -> dict[str, float]:
    """They hold for a whole ladder, and follow what earlier ones left lacking."""
    names = planning.targets.tails
    if len(names) == 1:
        return dict.fromkeys(names, 1.0)
    if ladder.shared_rungs[-1].members:
        return {name: ladder.for_target(name).rungs[-1].share for name in names}
    before = dict.fromkeys(names, 1e-9)
    earlier = planning.known[: ladder.rounds[0].plan.index]
    for whole in earlier:
        rung = whole.plan.design.notes.rung
        for key, member in ((rung and rung.members) or {}).items():
            before[member.branch.target if member.branch else key] += len(whole.plan) * member.share
    return sharing.allocation(before, sharing.lacks(replace(planning, known=earlier), splits=True))


def _branch_shares(ladder: Ladder, name: str) -> dict[str, float]:
    """Of one target's chains. A branch keeps its part until it is sure to be far rarer."""
    rungs = {key: ladder.member(key).rungs[-1] for key in ladder.members_of(name)}
    behind = np.array([least_depth(rung) for rung in rungs.values()]) - leading_depth(
        rungs.values()
    )
    parts = np.maximum(np.exp(-tuning.BRANCH_FADING * behind.clip(0)), tuning.LEAST_BRANCH_SHARE)
    return dict(zip(rungs, (parts / parts.sum()).tolist(), strict=True))


def regions(ladder: Ladder) -> float:
    """About how many separate regions the targets' chains are in."""
    owned = dict.fromkeys(ladder.owners.values(), np.zeros(1))
    for key, name in ladder.owners.items():
        if (part := ladder.member(key).ownership(len(ladder.spans) - 1)) is None:
            return 1.0
        owned[name] = owned[name] + part
    # A chain that n targets want alike counts 1/n.
    return len(owned) * float(np.mean(np.sum(np.square(np.array([*owned.values()])), axis=0)))


def round_for_means(planning: Planning, begun: int, end: int) -> Design | None:
    """Chains say nothing of a mean. So before each ladder, means get their part as plain rounds."""
    means = planning.targets.means
    if not means:
        return None
    quota = round((end - begun) * len(means) / len(planning.targets))
    left = quota - (planning.planned - begun)
    if left < tuning.ROUND_SIZES[0]:
        return None
    known = [whole for whole in planning.known if whole.plan.design.notes.before_ladder]
    own = replace(
        planning,
        targets=means,
        earlier=[whole.plan for whole in known],
        known=known,
        demand=None,
        precisions={k: each for k, each in planning.precisions.items() if k in means},
    )
    if len(means) == 1:
        ((name, mean),) = means.items()
        known = [whole.for_target(name, mean) for whole in known]
        own = replace(own, earlier=[whole.plan for whole in known], known=known)
    if own.may_stop_early and len(known) >= tuning.FEWEST_MEAN_ROUNDS:
        lacking = sharing.lacks(own, splits=False)
        if all(lacking.get(name, np.inf) < tuning.MEAN_MARGIN for name in means):
            return None
    smallest, largest = tuning.ROUND_SIZES
    size = min(max(2 * (quota // tuning.ROUNDS_IN_BUDGET), 2 * smallest), largest)
    size = max(size, 2 * int(tuning.GROWTH * sum(len(whole.plan) for whole in known)))
    design = steer(own, left if left < 1.5 * size else size)
    portions = design.notes.by_target or {
        name: Portion(1.0, 1.0, design.shortfall, design.notes) for name in means
    }
    return replace(design, notes=Notes(by_target=portions, before_ladder=True))
