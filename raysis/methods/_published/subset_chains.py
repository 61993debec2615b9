"""The rounds of subset simulation. After the first, each moves every chain of a level once."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from raysis._core.arrays import Ints
from raysis._core.notes import Notes, Rung
from raysis._core.rounds import Design
from raysis._estimates.splitting.ladder import Ladder
from raysis._estimates.splitting.weights import level_visits, levels_of
from raysis.methods._chains import descended, failed_rows
from raysis.methods._method import Planning

_FIRST_STEP = 0.6
_ACCEPTANCE = 0.44


def first_level(planning: Planning, size: int) -> Design:
    u = planning.rng.standard_normal((size, len(planning.inputs)))
    rung = Rung(0.0, 1.0, [], [], planning.remaining, planning.windows, planning.failures_exceed)
    return Design.independent(u, np.full(size, planning.windows / size), 1.0, Notes(rung=rung))


def next_moves(planning: Planning, share: float) -> Design:
    ladder = Ladder(planning.known, planning.targets)
    rung = replace(
        ladder.rungs[-1],
        end=planning.planned + planning.remaining,
        failures_climb=planning.failures_exceed,
        unresolved=failed_rows(ladder),
    )
    level = levels_of(ladder)[-1]
    rows, amounts = (
        np.concatenate(part) for part in zip(*level_visits(ladder, level), strict=True)
    )
    states = np.repeat(rows, amounts.round().astype(int))
    before, after = np.split(ladder.visits(level[-1]).rows, 2)
    parents = np.where(ladder.acceptance[after] > 0.5, after, before)
    chains = round(share * ladder.pilot_size)
    if len(states) > ladder.pilot_size - chains / 2 and not rung.arrived:
        rung, seeds = _next_level(planning, ladder, rung, states, share)
        parents = parents if seeds is None else np.resize(planning.rng.permutation(seeds), chains)
    parents = parents[: planning.remaining]
    step = np.full(len(parents), _step(ladder, len(level)))
    return descended(ladder, parents, step, step, rung, planning.rng)


def _next_level(
    planning: Planning, ladder: Ladder, rung: Rung, states: Ints, share: float
) -> tuple[Rung, Ints | None]:
    """No seeds if this level is the last, or if its outputs are tied and it has to go on."""
    heights = ladder.standing.heights(0.0, rung.failures_climb)[states]
    ranked = np.sort(heights)[::-1]

    def height_with(poe: float) -> float:
        return float(
            ranked[min(int(poe / rung.windows / rung.mass * len(ranked)), len(ranked) - 1)]
        )

    cut = min(ranked[round(share * len(ranked))], np.finfo(float).max / 2)
    if planning.target._level(height_with) <= cut:
        return replace(rung, arrived=True), None
    # The next level starts just above the cut, or at it if nothing is higher.
    floor = float(np.nextafter(cut, np.inf) if ranked[0] > cut else cut)
    seeds = states[heights >= floor]
    if not 0 < len(seeds) < len(states) or [floor] == rung.heights:
        return rung, None
    mass = rung.mass * len(seeds) / len(states)
    return replace(
        rung, depth=-float(np.log(mass)), mass=mass, heights=[floor], log_favours=[0.0]
    ), seeds


def _step(ladder: Ladder, moves: int) -> float:
    """Adaptive conditional sampling: the step follows the acceptance, less as a level goes on."""
    if (descent := ladder.rounds[-1].plan.design.descent) is None:
        return _FIRST_STEP
    accepted = float(ladder.acceptance[ladder.spans[-1]].mean())
    return min(float(descent.step[0] * np.exp((accepted - _ACCEPTANCE) / np.sqrt(moves))), 1.0)
