"""How several targets share the runs of `Auto`'s splitting."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from raysis._core.notes import Notes, Portion
from raysis._core.rounds import Design
from raysis._estimates.splitting.ladder import Ladder
from raysis.methods._auto import sharing, tuning
from raysis.methods._auto.steering import steer
from raysis.methods._method import Planning


def shares(ladder: Ladder, planning: Planning) -> dict[str, float]:
    """Of the chains. They hold for a whole ladder, and follow what earlier ones left lacking."""
    if members := ladder.shared_rungs[-1].members:
        return {name: rung.share for name, rung in members.items()}
    before = dict.fromkeys(planning.targets.tails, 1e-9)
    earlier = planning.known[: ladder.rounds[0].plan.index]
    for whole in earlier:
        rung = whole.plan.design.notes.rung
        for name, member in ((rung and rung.members) or {}).items():
            before[name] += len(whole.plan) * member.share
    if len(before) == 1:
        return dict.fromkeys(before, 1.0)
    return sharing.allocation(before, sharing.lacks(replace(planning, known=earlier), splits=True))


def regions(ladder: Ladder, planning: Planning) -> float:
    """About how many separate regions the targets' chains are in."""
    names, last = list(planning.targets.tails), len(ladder.spans) - 1
    owned = [ladder.member(name).ownership(last) for name in names]
    if owned[0] is None:
        return 1.0
    # A chain that n targets want alike counts 1/n.
    return len(names) * float(np.mean(np.sum(np.square(np.array(owned)), axis=0)))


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
