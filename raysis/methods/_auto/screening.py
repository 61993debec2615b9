"""Which inputs and pairs drive failure, by `Auto`'s metamodel. This is `Auto`'s search."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.notes import FitMemory, Search
from raysis._inputs.stretch import cuts_in, stretch_in
from raysis.methods._auto import tuning
from raysis.methods._auto.aim import observed_level, training_runs
from raysis.methods._auto.metamodel.learned import LearnedModel, learn
from raysis.methods._auto.scouting import spread_out
from raysis.methods._auto.states import in_stretched_scores
from raysis.methods._method import Planning


def screen(planning: Planning) -> Search | None:
    """The live inputs, the importance of every input, and the weights of interacting pairs."""
    planning = in_stretched_scores(planning)
    if planning.target._limit_states:
        return _of_system(planning)
    u, y = training_runs(planning)
    kept = np.arange(u.shape[1])
    shifts = np.zeros(len(kept))
    memory = FitMemory()
    while True:
        model, memory = learn(u[:, kept], y, memory, passes=2, cuts=cuts_in(planning.inputs, kept))
        if model is None:
            return None
        probe = _Probe(model, observed_level(planning, model, y), u[:, kept], planning.rng)
        shifts[kept] = probe.shifts()
        floor = max(tuning.NOTICEABLE, tuning.NEGLIGIBLE * float(np.linalg.norm(shifts)))
        live = (shifts[kept] >= floor) | (probe.remote_shifts() >= tuning.REMOTE * floor)
        live[np.argsort(-shifts[kept], kind="stable")[: tuning.FEWEST_LIVE]] = True
        if stretch := stretch_in(planning.inputs):  # the probes may meet no rare state
            live |= np.isin(kept, stretch.with_rare_states)
        memory = FitMemory(np.array(memory.activity)[np.ix_(live, live)].tolist())
        # Among many inputs, the first fit is too noisy to be the last word on those it keeps.
        if len(kept) <= tuning.SHORTLIST or live.all():
            break
        shifts[kept[~live]] *= 0.5
        kept = kept[live]
    strongest = np.argsort(-shifts[kept], kind="stable")[: min(live.sum(), tuning.MOST_PAIRED)]
    pairs = {pair: probe.joint_shift(*pair) for pair in combinations(sorted(strongest), 2)}
    pairs = {pair: shift**2 for pair, shift in pairs.items() if shift >= floor}
    return Search(
        importance=(shifts**2 / (shifts @ shifts + 1e-300)).tolist(),
        pairs=[
            (int(kept[i]), int(kept[j]), share / sum(pairs.values()))
            for (i, j), share in pairs.items()
        ],
        live=kept[live].tolist(),
        activity=memory.activity,
    )


def _of_system(planning: Planning) -> Search | None:
    """Each limit state's own search. Its importances count as far as it goes with failure."""
    states = planning.limit_states()
    members, importance = list(map(screen, states)), np.zeros(len(planning.inputs))
    designs = [whole.plan.design for whole in planning.known]
    weight = np.concatenate([[], *(each.share * each.weight for each in designs)])
    weight *= planning.data()[1][: len(weight)] > planning.tamed(0.0)
    for state, found in zip(states, members, strict=True):
        level = state.tamed(state.target._level(lambda poe: np.inf))
        share = weight @ (state.data()[1][: len(weight)] > level) if weight.any() else 1.0
        importance += share * np.array(found.importance) if found else 0.0
    if not importance.any():
        return None
    return Search(importance=(importance / importance.sum()).tolist(), members=members)


class _Probe:
    """How the margin to the level moves when inputs move by one standard deviation.

    It looks around the likeliest runs near the level, so an input counts for what it does
    there: to the location, to the noise, or only together with another.
    """

    def __init__(
        self, model: LearnedModel, level: float, u: Floats, rng: np.random.Generator
    ) -> None:
        self._model, self._level = model, min(level, float(model.outputs.max()))
        near = np.argsort(np.abs(model.outputs - self._level), kind="stable")[: len(u) // 3 + 1]
        remote = near[spread_out(u[near], tuning.REMOTE_PROBES)]
        near = near[np.argsort((u[near] ** 2).sum(axis=1), kind="stable")[: len(near) // 2 + 1]]
        self._u = u[np.concatenate([rng.choice(near, tuning.PROBES), remote])]
        self._steps = rng.choice([-1.0, 1.0], self._u.shape)
        # Without noise, any change at all would be many scales.
        self._least_scale = 0.05 * float(np.std(model.outputs))
        self._here = self._margin([])
        self._moved = [self._margin([j]) for j in range(u.shape[1])]

    def shifts(self) -> Floats:
        return np.array([_typical(moved - self._here) for moved in self._moved])

    def remote_shifts(self) -> Floats:
        """Around runs near the level in every direction, which finds a small separate region."""
        changes = np.array(self._moved) - self._here
        return np.sqrt(np.mean(changes[:, tuning.PROBES :] ** 2, axis=1))

    def joint_shift(self, i: int, j: int) -> float:
        return _typical(self._margin([i, j]) - self._moved[i] - self._moved[j] + self._here)

    def _margin(self, moved: list[int]) -> Floats:
        u = self._u.copy()
        u[:, moved] += self._steps[:, moved]
        predicted = self._model.predict(u, doubt=False)
        return (self._level - predicted.location) / np.maximum(predicted.scale, self._least_scale)


def _typical(changes: Floats) -> float:
    return float(np.sqrt(np.mean(changes[: tuning.PROBES] ** 2)))
