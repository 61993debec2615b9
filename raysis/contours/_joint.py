"""The joint model of a record: one pair of distributions for each season or sector, mixed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raysis._arrays import Floats, Ints
from raysis._errors import SetupError
from raysis.contours._conditional import Conditional, fit_conditional
from raysis.contours._marginal import MARGINALS, Table, density_expression
from raysis.contours._record import Record

LEAST_STATES = 200
_LEAST_DISTINCT = 10
_REFIT_STATES = 10_000


@dataclass(frozen=True)
class _Part:
    share: float
    marginal: Table
    conditional: Conditional


@dataclass(frozen=True)
class Joint:
    record: Record
    marginal: str
    conditional: str
    parts: dict[str, _Part]

    @classmethod
    def of(cls, record: Record, marginal: str, conditional: str) -> Joint:
        return cls(record, marginal, conditional, {}).refitted(np.arange(len(record.states)))

    def refitted(self, rows: Ints) -> Joint:
        """The same kind of model for these rows of the record, starting from this one."""
        states, groups = self.record.states[rows], self.record.groups[rows]
        parts = {}
        for code, label in enumerate(self.record.group_names):
            chosen = states[groups == code]
            try:
                parts[label] = self._part(chosen, len(chosen) / len(rows), self.parts.get(label))
            except SetupError as error:
                raise SetupError(f"{label}{label and ': '}{error}") from None
        return Joint(self.record, self.marginal, self.conditional, parts)

    def tables(self) -> dict[str, Table]:
        """A study file's inputs. Given x, a part's weight is its share times its density at x."""
        first, second = self.record.names
        parts = list(self.parts.values())
        if len(parts) == 1:
            return {first: parts[0].marginal, second: parts[0].conditional.table(first)}
        weights = [f"1e-300 + {p.share!r} * {density_expression(p.marginal, first)}" for p in parts]
        given = [part.conditional.table(first) for part in parts]
        return {
            first: {"mixture": [part.marginal | {"weight": part.share} for part in parts]},
            second: {"mixture": [t | {"weight": w} for t, w in zip(given, weights, strict=True)]},
        }

    def _part(self, states: Floats, share: float, start: _Part | None) -> _Part:
        least = LEAST_STATES // 4 if start else LEAST_STATES
        if len(states) < least:
            raise SetupError(f"too little data: {len(states)} states, where a fit needs {least}")
        for name, values in zip(self.record.names, states.T, strict=True):
            if not start and (distinct := len(np.unique(values))) < _LEAST_DISTINCT:
                raise SetupError(f"cannot fit {name}: it has only {distinct} distinct values")
        name = self.record.names[0]
        try:
            marginal = MARGINALS[self.marginal](states[:, 0])
            name = self.record.names[1]
            # Weighting by x keeps the many calm states from setting the trend in storms.
            x, y, weight = _thinned(states) if start else (*states.T, states[:, 0])
            earlier = start.conditional if start else None
            given = fit_conditional(x, y, weight, self.conditional, earlier)
        except SetupError as error:
            raise SetupError(f"cannot fit {name}: {error}") from None
        return _Part(share, marginal, given)


def _thinned(states: Floats) -> tuple[Floats, Floats, Floats]:
    """A systematic sample in proportion to x², with the weights that stand for weighting by x.

    Successive states say much the same, so this widens a bootstrap's band only a little.
    """
    x = states[:, 0]
    if len(x) <= _REFIT_STATES:
        return x, states[:, 1], x
    picks = np.diff(np.floor(np.cumsum(x**2) * (_REFIT_STATES / (x @ x))), prepend=0)
    kept = picks > 0
    return x[kept], states[kept, 1], picks[kept] / x[kept]
