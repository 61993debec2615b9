"""A study's targets, by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.numbers import checked_precision
from raysis._core.rounds import Round
from raysis._core.suggest import unknown
from raysis._core.targets.target import Target

MOST_TARGETS = 200
UNNAMED = ""
"""The name of a target that is given alone."""

Precision = float | Mapping[str, float] | None
"""One for every target, or one each for some."""


class Targets(Mapping[str, Target]):
    def __init__(self, named: Mapping[str, Target]) -> None:
        self._named = dict(named)

    @classmethod
    def of(cls, given: Any) -> Targets:
        """From what a user gives: one target, or a mapping of them."""
        if isinstance(given, Targets):
            return given
        if isinstance(given, Target):
            return cls({UNNAMED: given})
        kinds = "a Quantile, an Exceedance, a Mean or a system"
        if not isinstance(given, Mapping):
            raise SetupError(f"target must be {kinds}, or a dict of them by name, not {given!r}")
        if not 0 < len(given) <= MOST_TARGETS:
            raise SetupError(f"a study takes from 1 to {MOST_TARGETS} targets, not {len(given)}")
        for name, target in given.items():
            if not isinstance(name, str) or not name.strip():
                raise SetupError(f"a target's name must be text, not {name!r}")
            if not isinstance(target, Target):
                raise SetupError(f"target {name!r} must be {kinds}, not {target!r}")
        blank = [name for name, target in given.items() if None in target._outputs]
        if blank and len(blank) < len(given):
            raise SetupError(f"target {blank[0]!r} needs an output, since others name theirs")
        return cls(given)

    def __getitem__(self, name: str) -> Target:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    @property
    def first(self) -> Target:
        return next(iter(self.values()))

    @property
    def outputs(self) -> list[str | None]:
        """Each once. None, for the simulator's only one, stands alone."""
        return list(dict.fromkeys(name for target in self.values() for name in target._outputs))

    @property
    def tails(self) -> Targets:
        return Targets({name: each for name, each in self.items() if each._is_of_tail})

    @property
    def means(self) -> Targets:
        return Targets({name: each for name, each in self.items() if not each._is_of_tail})

    def settled(self, state_duration: float | None) -> Targets:
        return Targets({name: each._settled(state_duration) for name, each in self.items()})

    def definition(self) -> dict[str, Any]:
        tables = {name: target._to_table() for name, target in self.items()}
        return {"target": tables[UNNAMED]} if UNNAMED in tables else {"targets": tables}

    def labels(self) -> dict[str, dict[str, Any]]:
        return {name: labels for name, target in self.items() if (labels := target._labels())}

    def labelled(self, labels: Mapping[str, Mapping[str, Any]]) -> Targets:
        own = {name: replace(self[name], **labels[name]) for name in self if labels.get(name)}
        return Targets(self._named | own)

    def spreads(self, rounds: Sequence[Round]) -> dict[str, list[float]]:
        """For each system, those of its limit states' outputs in the first round.

        Once a plan has noted them they stand, even if that round's failed runs are mended.
        """
        systems = {name: each._limit_states for name, each in self.items() if each._limit_states}
        if not (systems and rounds):
            return {}
        noted = (whole.plan.design.notes.spreads for whole in rounds)
        return next(filter(None, noted), None) or {
            name: [_spread(rounds[0].values(state.output)) for state in states]
            for name, states in systems.items()
        }

    def with_spreads(self, spreads: Mapping[str, Sequence[float]]) -> Targets:
        own = {name: self[name]._with_spreads(each) for name, each in spreads.items()}
        return Targets(self._named | own)

    def checked(self, precision: Any) -> Precision:
        if not isinstance(precision, Mapping):
            return None if precision is None else checked_precision(precision)
        if UNNAMED in self:
            raise SetupError("precision must be a number, since the target has no name")
        for name in precision:
            if name not in self:
                raise SetupError(f"precision: {unknown('target', str(name), self)}")
        return {name: checked_precision(each) for name, each in precision.items()} or None

    def precisions(self, precision: Precision) -> dict[str, float]:
        """Of those that have one."""
        if isinstance(precision, Mapping):
            return dict(precision)
        return {} if precision is None else dict.fromkeys(self, precision)


def _spread(y: Floats) -> float:
    y = np.unique(y[np.isfinite(y)])
    return float(np.ptp(np.quantile(y, [0.25, 0.75]))) if len(y) > 1 else 1.0
