"""How many calls of the simulator must follow one another, which sets a campaign's duration."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raysis._core.rounds import Plan
from raysis._engine.problem import Problem
from raysis.methods._method import Demand, Planning
from raysis.methods._round_sizes import sizes_to_come


class _Span(NamedTuple):
    """One round's calls. A slot is one worker in one wave, and slots are filled in order."""

    first_id: int
    first_slot: int
    runs_per_call: int


@dataclass(frozen=True)
class Waves:
    """A campaign as if every call took equally long. A wave is the calls that go at once.

    A round begins when the rounds that it is planned from have ended, and a worker is free.
    """

    workers: int
    at_once: int
    """The calls in a full wave."""
    stops: list[int]
    """The number of runs in the study after each round. Rounds on demand count as one."""
    spans: list[_Span]
    calls: int
    on_demand: bool

    @classmethod
    def of(cls, problem: Problem, workers: int, earlier: Sequence[Plan] = ()) -> Waves:
        method, at_once = problem.method, workers
        if on_demand := method.lag == "auto" and not method._splits:
            most = method.most_at_once(problem.budget)
            at_once = min(workers, most)
            sizes, per_call = [problem.budget], math.ceil(most / at_once)
        else:
            sizes = [*map(len, earlier), *sizes_to_come(method, _blind(problem, workers, earlier))]
            per_call = problem.budget
        stops, spans, slots, calls = [0], [], [0], 0
        for index, size in enumerate(sizes):
            awaited = math.ceil(slots[method.rounds_known(index)] / at_once) * at_once
            chunk = min(problem.batch or 1, math.ceil(size / at_once) or 1, per_call)
            spans.append(_Span(stops[-1], max(slots[-1], awaited), chunk))
            stops.append(stops[-1] + size)
            slots.append(spans[-1].first_slot + math.ceil(size / chunk))
            calls += math.ceil(size / chunk)
        return cls(workers, at_once, stops[1:], spans, calls, on_demand)

    @property
    def count(self) -> int:
        return self.ending(self.stops[-1])

    def ending(self, runs: int) -> int:
        """The wave at whose end so many runs are done."""
        span = self.spans[min(bisect_left(self.stops, runs), len(self.spans) - 1)]
        slots = span.first_slot + math.ceil((runs - span.first_id) / span.runs_per_call)
        return math.ceil(slots / self.at_once)

    def holds_for(self, workers: int, planned: int) -> bool:
        """Whether the rounds that have been planned since are as they were foreseen."""
        foreseen = self.stops[min(bisect_left(self.stops, planned), len(self.stops) - 1)]
        return workers == self.workers and (self.on_demand or planned in (0, foreseen))


def _blind(problem: Problem, workers: int, earlier: Sequence[Plan]) -> Planning:
    """What a method would be told, without any outcome."""
    return Planning(
        problem.inputs,
        problem.targets,
        earlier,
        known=[],
        remaining=problem.budget - (earlier[-1].ids.stop if earlier else 0),
        failures_exceed=False,
        rng=np.random.default_rng(0),
        windows=problem.windows,
        precisions=problem.precisions,
        demand=Demand(workers) if problem.method.lag == "auto" else None,
    )
