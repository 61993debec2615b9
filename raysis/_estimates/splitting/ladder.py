"""One ladder: independent runs, then rounds of chains that climb from them."""

from __future__ import annotations

import copy
import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from raysis._core.arrays import Bools, Floats, Ints
from raysis._core.notes import Branch, Rung
from raysis._core.rounds import Design, Round
from raysis._core.targets import Target
from raysis._estimates.splitting.branches import all_settled, branch_margin, branches_of
from raysis._estimates.splitting.favour import Standing

_latest: list[Ladder] = []


class Visits(NamedTuple):
    """Where a round's chains stand after their move: at which rows, and how much at each."""

    rows: Ints
    amounts: Floats


class _Member(NamedTuple):
    y: Floats
    """As the chains saw it: NaN for a run that had failed then, even if it is mended since."""
    standing: Standing
    rungs: list[Rung]


def ladder_rounds(rounds: Sequence[Round]) -> list[Sequence[Round]]:
    """A round whose runs have no parents starts a ladder."""
    rounds = [whole for whole in rounds if whole.plan.design.notes.rung]
    starts = [k for k, whole in enumerate(rounds) if whole.plan.design.descent is None]
    return [rounds[a:b] for a, b in pairwise([*starts, len(rounds)])]


class Ladder:
    """Its runs are numbered by row, from its own first.

    A move is never accepted or rejected by lot. The chain stands at the proposal by the chance of
    acceptance and at the parent by the rest, and the next round's parents are drawn from both.

    Several targets, or the branches of a system, share one ladder as its members. Its favour is a
    mixture of theirs. `y`, `standing` and `rungs` are those of one of them: the first, or the one
    asked for by `member`. With `branching`, a ladder that has not climbed yet gives its systems
    branches.
    """

    def __init__(
        self, rounds: Sequence[Round], targets: Mapping[str, Target], *, branching: bool = False
    ) -> None:
        self.rounds = list(rounds)
        designs = [whole.plan.design for whole in rounds]
        self.shared_rungs = [design.notes.rung for design in designs if design.notes.rung]
        self.first_id = rounds[0].plan.first_id
        edges = [0, *(whole.plan.ids.stop - self.first_id for whole in rounds)]
        self.spans = [slice(a, b) for a, b in pairwise(edges)]
        self.u = np.concatenate([_moved_scores(design) for design in designs])
        """The scores in which the chains move."""
        self.log_ratio = np.concatenate([_log_ratio(design) for design in designs])
        """Of the inputs' own density to the one that the moves leave unchanged."""
        self.branches = self._find_branches(targets, branching)
        self.owners = {key: each.target if each else key for key, each in self.branches.items()}
        """Each member's target."""
        quantities = [
            partial(branch_margin, branch, targets[branch.target])
            if branch
            else targets[key]._values
            for key, branch in self.branches.items()
        ]
        self._ys = np.array([np.concatenate([of(w.values) for w in rounds]) for of in quantities])
        for span, rung in zip(self.spans, self.shared_rungs[1:], strict=False):
            self._ys[:, span][:, rung.unresolved] = np.nan
        self._ys[:, np.isnan(self._ys).any(axis=0)] = np.nan
        self._members: dict[str, _Member] = {}
        for name, y in zip(self.branches, self._ys, strict=True):
            rungs = [rung.members[name] if rung.members else rung for rung in self.shared_rungs]
            standing = Standing(rungs[-1].trend, self.u, y, self.log_ratio)
            self._members[name] = _Member(y, standing, rungs)
        self._look_at(next(iter(self.branches)))
        descents = [design.descent for design in designs if design.descent]
        self.parent = np.concatenate(
            [np.arange(edges[1]), *(each.parent - self.first_id for each in descents)]
        )
        """A run with no parent has itself."""
        self.step = np.concatenate([np.ones(edges[1]), *(each.step for each in descents)])
        """Of each run's noise, from its parent's."""
        self.acceptance = np.ones(len(self))
        self.refused: Bools = np.zeros(len(self), dtype=bool)
        self.densities = np.zeros(self._ys.shape)
        """For each target: of its visits at each run, over that of the inputs' own law."""
        self._sum_visits(*self._take_over(next(iter(_latest), None)))
        self.density: Floats = self.densities.sum(axis=0)
        _latest[:] = [self]

    def _find_branches(
        self, targets: Mapping[str, Target], branching: bool
    ) -> dict[str, Branch | None]:
        """By member. None for a target whose own quantity is climbed."""
        last = self.shared_rungs[-1]
        if last.members:
            return {key: rung.branch for key, rung in last.members.items()}
        if last.branch or not (branching and len(self.rounds) == 1):
            return dict.fromkeys(targets, last.branch)
        found: dict[str, Branch | None] = {}
        for name, target in targets.items():
            own = branches_of(name, target, self.rounds[0]) if target._limit_states else [None]
            keys = [f"{name} (branch {k + 1})" for k in range(len(own))] if own[1:] else [name]
            found |= zip(keys, own, strict=True)
        return found

    def members_of(self, target: str) -> list[str]:
        return [key for key, owner in self.owners.items() if owner == target]

    def for_target(self, name: str) -> Ladder:
        """Its own member. A system's branches are seen as one, led by the likeliest."""
        members = {key: self._members[key].rungs for key in self.members_of(name)}
        view = self.member(min(members, key=lambda key: members[key][-1].goal or 0.0))
        if len(members) > 1:
            view._beside = [self.member(key) for key in members]
            view.rungs = [
                replace(lead, share=sum(rung.share for rung in each), arrived=all_settled(each))
                for lead, each in zip(view.rungs, zip(*members.values(), strict=True), strict=True)
            ]
        return view

    def member(self, name: str) -> Ladder:
        view = copy.copy(self)
        view._look_at(name)
        return view

    def refusing(self, moves: Bools) -> Ladder:
        """As the planner sees it when chains go on without some runs. Estimates use them all."""
        view = copy.copy(self)
        view.acceptance, view.refused = np.where(moves, 0.0, self.acceptance), moves
        vars(view).pop("pooled_weight", None)
        return view

    def _look_at(self, name: str) -> None:
        self._at = list(self._members).index(name)
        self._beside: list[Ladder] = []
        self.y, self.standing, self.rungs = self._members[name]

    def log_favour(self, k: int) -> Floats:
        """Of round k's chains, at every run."""
        return _mixed(self._log_parts(k, [each.standing for each in self._members.values()]))

    def ownership(self, k: int) -> Floats | None:
        """This target's part of a shared favour, where each of round k's chains began."""
        if not self.shared_rungs[k].members:
            return None
        if self._beside:  # each branch counts as it does in the answer, whatever its chains
            counts = [np.exp(-(b.rungs[-1].goal or 0.0)) / b.rungs[k].share for b in self._beside]
            return np.array(counts) @ np.array([each._owned(k) for each in self._beside])
        return self._owned(k)

    def _owned(self, k: int) -> Floats:
        if k not in (known := self._ownerships):
            rows = self.parent[self.spans[k]]
            there = [self._standing_at(each, rows) for each in self._members.values()]
            known[k] = special.softmax(np.maximum(self._log_parts(k, there), -700), axis=0)
        return known[k][self._at]

    def _log_parts(self, k: int, standings: Sequence[Standing]) -> Floats:
        """A row for each target. Their exponentials sum to the favour."""
        shared = self.shared_rungs[k]
        if not shared.members:
            part = standings[0].log_favour(shared) - np.log(len(standings))
            return np.tile(part, (len(standings), 1))
        rungs = (each.rungs[k] for each in self._members.values())
        return np.array(
            [
                standing.log_favour(rung) + np.log(rung.share / rung.mass)
                for standing, rung in zip(standings, rungs, strict=True)
            ]
        )

    def _standing_at(self, member: _Member, rows: Ints | slice) -> Standing:
        return Standing(member.rungs[-1].trend, self.u[rows], member.y[rows], self.log_ratio[rows])

    def _sum_visits(self, known_rungs: int, known: int) -> None:
        members = self._members.values()
        fresh = [self._standing_at(each, slice(known, None)) for each in members]
        for k, (span, rung) in enumerate(zip(self.spans, self.shared_rungs, strict=True)):
            if k < known_rungs:
                self.densities[:, known:] += _visits(span, rung, self._log_parts(k, fresh))
                continue
            parts = self._log_parts(k, [each.standing for each in members])
            self.densities += _visits(span, rung, parts)
            if k:
                rise = _mixed(parts[:, span]) - _mixed(parts[:, self.parent[span]])
                rise += self.log_ratio[span] - self.log_ratio[self.parent[span]]
                self.acceptance[span] = np.exp(np.minimum(rise, 0))

    def _take_over(self, shorter: Ladder | None) -> tuple[int, int]:
        """Copy the sums of a ladder that this one continues, and count its rungs and runs.

        That changes no digit, and keeps the cost of a study from growing as its rounds cubed.
        """
        self._ownerships: dict[int, Floats] = {}
        if (
            shorter is None
            or not 1 < len(shorter.rounds) <= len(self.rounds)  # the pilot alone has no trend
            or not all(map(operator.is_, shorter.rounds, self.rounds))
            or not np.array_equal(shorter._ys, self._ys[:, : len(shorter)], equal_nan=True)
        ):
            return 0, 0
        self.densities[:, : len(shorter)] = shorter.densities
        self.acceptance[: len(shorter)] = shorter.acceptance
        self._ownerships |= shorter._ownerships
        return len(shorter.rungs), len(shorter)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def pilot_size(self) -> int:
        return self.spans[0].stop

    def visits(self, k: int) -> Visits:
        span = self.spans[k]
        rows, chance = np.arange(span.start, span.stop), self.acceptance[span]
        return Visits(np.concatenate([self.parent[span], rows]), np.append(1 - chance, chance))

    @cached_property
    def pooled_weight(self) -> Floats:
        """Every round's visits, pooled by the balance heuristic (Veach and Guibas, 1995)."""
        stayed = np.bincount(self.parent, 1 - self.acceptance, len(self))
        return (self.acceptance + stayed) / self.density


def _visits(span: slice, rung: Rung, log_favour: Floats) -> Floats:
    """The density of one round's visits, over that of the inputs' own law."""
    return (span.stop - span.start) * np.exp(log_favour) / rung.mass


def _moved_scores(design: Design) -> Floats:
    if (stretched := design.notes.stretched) is None:
        return design.u
    u = design.u.copy()
    u[:, list(stretched.scores)] = np.transpose(list(stretched.scores.values()))
    return u


def _log_ratio(design: Design) -> Floats:
    stretched = design.notes.stretched
    return np.array(stretched.log_ratio) if stretched else np.zeros(len(design.u))


def _mixed(log_parts: Floats) -> Floats:
    return np.logaddexp.reduce(log_parts, axis=0)
