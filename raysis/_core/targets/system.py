"""`AnyOf` and `AllOf`: the probability that a system of limit states fails."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.targets.exceedance import Exceedance, Probability
from raysis._core.targets.target import Target

MOST_MEMBERS = 200
MOST_LEVELS = 20
_MOST_WORDED = 6
_LEAST_MARGIN, _MOST_MARGIN = 1e-300, 1e300
_TIES_MATTER = 1.02


@dataclass(frozen=True, init=False, repr=False)
class System(Probability):
    """Its quantity is a margin, which is above 0 just when it fails.

    That joins its limit states' own margins, each in units of its output's spread over the study's
    first round. So the outputs' units do not matter.
    """

    members: tuple[Exceedance | System, ...] = ()
    _spreads: tuple[float, ...] | None = field(default=None, compare=False)

    _own_level = 0.0
    _word: ClassVar[str]
    _join: ClassVar[np.ufunc]

    def __init__(self, *members: Exceedance | System) -> None:
        kind = type(self).__name__
        if len(members) == 1 and isinstance(members[0], list | tuple | Iterator):
            members = tuple(members[0])
        if not members:
            raise SetupError(f"{kind} needs at least one limit state")
        for member in members:
            if not isinstance(member, Probability):
                raise SetupError(
                    f"the members of {kind} must be limit states such as "
                    f'Exceedance(0, tail="lower", output="g"), or systems, not {member!r:.60}'
                )
        object.__setattr__(self, "members", members)
        if len(self._limit_states) > MOST_MEMBERS or self._levels > MOST_LEVELS:
            raise SetupError(_TOO_LARGE)
        if None in self._outputs and len(self._outputs) > 1:
            raise SetupError(f"every member of {kind} needs an output, since some name theirs")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.members))})"

    @classmethod
    def _from_table(cls, table: Mapping[str, Any], levels: int = MOST_LEVELS) -> Self:
        (key,) = cls._chosen_by
        if other := table.keys() - {key}:
            raise SetupError(f"target: {min(other)} belongs to each member of {key}, not beside it")
        if not isinstance(table[key], list):
            raise SetupError(f"target: {key} must be a list of tables, one for each member")
        if not levels or len(table[key]) > MOST_MEMBERS:
            raise SetupError(_TOO_LARGE)
        return cls(*(_member(each, key, levels - 1) for each in table[key]))

    def _to_table(self) -> dict[str, Any]:
        return {self._chosen_by[0]: [member._to_table() for member in self.members]}

    def _labels(self) -> dict[str, Any]:
        return {}

    @property
    def _levels(self) -> int:
        return 1 + max(each._levels if isinstance(each, System) else 0 for each in self.members)

    @property
    def _limit_states(self) -> tuple[Target, ...]:
        return tuple(state for each in self.members for state in each._limit_states or (each,))

    @property
    def _outputs(self) -> list[str | None]:
        return list(dict.fromkeys(state.output for state in self._limit_states))

    def _about(self, output: str | None) -> Target:
        if output is None:
            return self
        own = (state for state in self._limit_states if state.output == output)
        return next(own, Exceedance(0, output=output))

    def _joined(self, each: Sequence[Floats]) -> Floats:
        parts, rest = [], list(each)
        for member in self.members:
            count = len(member._limit_states) or 1
            parts.append(member._joined(rest[:count]))
            del rest[:count]
        return reduce(self._join, parts)

    def _parts(self, depth: int = 0) -> Iterator[tuple[int, str, Target]]:
        for member in self.members:
            yield depth, member._event(member.output or "the output"), member
            yield from member._parts(depth + 1)

    def _with_spreads(self, spreads: Sequence[float]) -> Target:
        scaled = copy.copy(self)
        object.__setattr__(scaled, "_spreads", tuple(spreads))
        return scaled

    def _values(self, values_of: Callable[[str | None], Floats]) -> Floats:
        """A missing output matters only where the others leave the verdict open."""
        states: Any = self._limit_states
        margins = [
            _margin(state._values(values_of), state._own_level, spread)
            for state, spread in zip(states, self._spreads or [1.0] * len(states), strict=True)
        ]
        least, most = (
            self._joined([np.where(np.isnan(each), unknown, each) for each in margins])
            for unknown in (-np.inf, np.inf)
        )
        return np.select([least > 0, most <= 0], [least, most], np.nan)

    def _question(self, output: str) -> str:
        if len(self._limit_states) > _MOST_WORDED:
            return f"Probability that the system of {len(self._limit_states)} limit states fails"
        return f"Probability that {self._event('the output')}"

    def _event(self, output: str) -> str:
        words = (
            f"({each._event(output)})" if each._limit_states else each._event(each.output or output)
            for each in self.members
        )
        return f" {self._word} ".join(words)

    def _about_ties(self, poe_above: Callable[[float], float]) -> dict[str, str]:
        with_ties, without = poe_above(-math.ulp(0.0)), poe_above(0.0)
        if with_ties <= _TIES_MATTER * without:
            return {}
        return {
            "ties_at_threshold": (
                f"Some outputs lie on their threshold. With them the probability is "
                f"{with_ties:.3g}, and without them {without:.3g}. Set inclusive to count them."
            )
        }

    def _on_curve(self, answer: float) -> tuple[float, float]:
        return 0.0, answer


class AnyOf(System):
    """A series system: it fails if any member does. Each is an `Exceedance`, or a system."""

    _word, _join = "or", np.maximum
    _chosen_by = ("any_of",)
    _file_keys: ClassVar[dict[str, Any]] = {"any_of": list}


class AllOf(System):
    """A parallel system: it fails if all members do. Each is an `Exceedance`, or a system."""

    _word, _join = "and", np.minimum
    _chosen_by = ("all_of",)
    _file_keys: ClassVar[dict[str, Any]] = {"all_of": list}


_TOO_LARGE = f"a system may have {MOST_MEMBERS} limit states, nested {MOST_LEVELS} deep, at most"


def cut_sets(target: Target) -> list[frozenset[int]]:
    """The smallest sets of limit states, by position, whose joint failure fails a system.

    A parallel system with too many of them is given as one set of all its limit states.
    """
    if not isinstance(target, System):
        return [frozenset([0])]
    each, first = [], 0
    for member in target.members:
        each.append([frozenset(first + k for k in cut) for cut in cut_sets(member)])
        first += len(member._limit_states) or 1
    if target._join is np.maximum:
        return [cut for cuts in each for cut in cuts]
    if math.prod(map(len, each)) > MOST_MEMBERS:
        return [frozenset(range(first))]
    return [frozenset().union(*cuts) for cuts in product(*each)]


def _member(table: Any, within: str, levels: int) -> Exceedance | System:
    keys = table.keys() if isinstance(table, Mapping) else set()
    for kind in (AnyOf, AllOf):
        if kind._chosen_by[0] in keys:
            return kind._from_table(table, levels)
    if "threshold" not in keys or keys - {"threshold", "output", "tail", "inclusive"}:
        raise SetupError(
            f"target: a member of {within} has a threshold, and may have an output, a tail and "
            f"inclusive; or it has any_of or all_of. It cannot be {table!r:.80}"
        )
    return Exceedance(**table)


def _margin(y: Floats, level: float, spread: float) -> Floats:
    """Neither underflow nor overflow may change which side of the level a run is on."""
    with np.errstate(over="ignore"):
        margin = (y - level) / spread
    size = np.where(np.isinf(y), np.inf, np.abs(margin).clip(_LEAST_MARGIN, _MOST_MARGIN))
    return np.sign(np.where(y > level, 1.0, margin)) * size
