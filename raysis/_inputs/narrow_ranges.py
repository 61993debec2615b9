"""Ranges of a parent that a conditional may single out, guessed from the numbers in its text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise, product
from types import CellType, CodeType, FunctionType
from typing import Any

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.own_code import is_library

_NARROW = 0.03  # of the parent's range; a survey meets a wider one
_MOST_RANGES = 40
_MOST_LISTED = 20
_DEEPEST = 6
_NUMBER = re.compile(r"(?<![\w.])\d*\.?\d+(?:e[+-]?\d+)?")


def narrow_ranges(function: Any, probes: Floats) -> list[tuple[float, float]]:
    """As in `a < x < b` and in `abs(x - centre) < half`, for a parent with these probes."""
    numbers = {abs(each) for each in _numbers(getattr(function, "table", function), _DEEPEST)}
    span = float(np.ptp(probes))
    low, high = probes.min() - span / 4, probes.max() + span / 4
    inside = sorted({x for each in numbers for x in (each, -each) if low <= x <= high})
    halves = sorted(each for each in numbers if 2 * each < _NARROW * span)
    centred = ((x - half, x + half) for half, x in product(halves, inside) if abs(x) != half)
    found = dict.fromkeys([*pairwise(inside), *centred])
    return [(a, b) for a, b in found if 1e-7 * span < b - a < _NARROW * span][:_MOST_RANGES]


def _numbers(thing: Any, depth: int) -> Iterator[float]:
    if isinstance(thing, int | float) and abs(thing) < 1e300:
        yield float(thing)
    elif isinstance(thing, str):
        yield from map(float, _NUMBER.findall(thing))
    elif depth:
        with suppress(ValueError):  # an empty cell
            for part in _held_by(thing):
                yield from _numbers(part, depth - 1)


def _held_by(thing: Any) -> list[Any]:
    if isinstance(thing, FunctionType) and not is_library(thing.__code__.co_filename):
        used = [thing.__globals__.get(name) for name in thing.__code__.co_names]
        return [thing.__code__, thing.__defaults__, *(thing.__closure__ or ()), *used]
    if isinstance(thing, CodeType):
        return [each for each in thing.co_consts if not isinstance(each, str)]
    if isinstance(thing, CellType):
        return [thing.cell_contents]
    if isinstance(thing, partial):
        return [thing.func, *thing.args, *thing.keywords.values()]
    if isinstance(thing, dict | list | tuple) and len(thing) <= _MOST_LISTED:
        return list(thing.values() if isinstance(thing, dict) else thing)
    return []
