"""The sizes of the rounds that a method will plan, foreseen without any run."""

from __future__ import annotations

from collections.abc import Iterator

from raysis.methods._auto import tuning
from raysis.methods._auto.method import Auto
from raysis.methods._auto.splitting import Splitting
from raysis.methods._method import Method, Planning
from raysis.methods._published.base import Published, size_or_rest
from raysis.methods._published.subset import SubsetSimulation


def sizes_to_come(method: Method, planning: Planning) -> Iterator[int]:
    """Of the rounds after `planning.earlier`, until the budget is spent.

    Where outputs would decide, this takes the course with the most rounds: no precision is reached,
    and the chains of several targets all stay in one region.
    """
    if isinstance(method, Splitting):
        yield from _of_ladders(method, planning)
        return
    index, planned = len(planning.earlier), planning.planned
    budget = planned + planning.remaining
    while planned < budget:
        yield (size := _next_size(method, planning, index, planned, budget - planned))
        index, planned = index + 1, planned + size


def _next_size(method: Method, planning: Planning, index: int, planned: int, remaining: int) -> int:
    if isinstance(method, Published):
        return method._runs_in_round(index, planned, remaining)
    if isinstance(method, SubsetSimulation):
        first = len(planning.earlier[0]) if planning.earlier else method._first_size(planning)
        return min(round(method.level_probability * first) if index else first, remaining)
    if isinstance(method, Auto) and method.round_size:
        grown = 2 * int(tuning.GROWTH * planned / (method._lag + 1))
        return size_or_rest(max(method.round_size, grown), remaining)
    return remaining


def _of_ladders(method: Splitting, planning: Planning) -> Iterator[int]:
    planned, budget = planning.planned, planning.planned + planning.remaining
    climbed = [plan for plan in planning.earlier if plan.design.notes.rung]
    begun = climbed[-1].ids.stop if climbed else 0
    if climbed and (rung := planning.earlier[-1].design.notes.rung):
        start = next(plan.first_id for plan in reversed(climbed) if plan.design.descent is None)
        end = min(rung.end, budget)
        enough = (planned - start) * tuning.NEXT_LADDER[rung.arrived]
        if planned >= end and budget - end < max(enough, method._fewest_runs(planning, rung.depth)):
            end = budget
        chains = method._chains(planning, end - start)
        if climbed[-1].design.descent and planned < rung.end:
            chains = len(climbed[-1])
        yield from _in_rounds_of(chains, end - planned)
        begun = planned = end
    while planned < budget:
        end, usual = budget, max(begun, tuning.USUAL_LADDER)
        if planning.may_stop_early and budget - begun >= 2 * usual:
            end = begun + usual
        quota = round((end - begun) * len(planning.targets.means) / len(planning.targets))
        for size in _for_means(quota, planned - begun):
            yield size
            planned += size
        runs = end - planned
        chains = method._chains(planning, runs)
        yield (pilot := min(max(round(tuning.PILOT_SHARE * runs), chains), runs))
        yield from _in_rounds_of(chains, runs - pilot)
        begun = planned = end


def _for_means(quota: int, made: int) -> Iterator[int]:
    """The independent rounds before a ladder."""
    smallest, largest = tuning.ROUND_SIZES
    usual = min(max(2 * (quota // tuning.ROUNDS_IN_BUDGET), 2 * smallest), largest)
    while quota - made >= smallest:
        yield (size := size_or_rest(max(usual, 2 * int(tuning.GROWTH * made)), quota - made))
        made += size


def _in_rounds_of(chains: int, runs: int) -> Iterator[int]:
    while runs > 0:
        yield (size := size_or_rest(chains, runs))
        runs -= size
