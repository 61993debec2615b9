"""The joint model of a record: one pair of distributions for each season or sector, mixed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError, blaming
from raysis.contours._conditional import Conditional, fit_conditional
from raysis.contours._marginal import MARGINALS, Table, density_expression, fitted_quantile
from raysis.contours._record import Record
from raysis.contours._serial import blended_resample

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
        parts = {}
        for code, label in enumerate(record.group_names):
            x, y = record.states[record.groups == code].T
            with blaming(label):
                _require_enough(len(x), LEAST_STATES)
                with blaming(f"cannot fit {record.names[0]}"):
                    first = MARGINALS[marginal](_varied(x))
                with blaming(f"cannot fit {record.names[1]}"):
                    # Weighting by x keeps the many calm states from setting the trend in storms.
                    second = fit_conditional(x, _varied(y), x, conditional)
            parts[label] = _Part(len(x) / len(record.states), first, second)
        return cls(record, marginal, conditional, parts)

    def resampled(self, block_rows: int, rng: np.random.Generator) -> Joint:
        """The same kind of model, fitted to one block bootstrap resample of the record."""
        rows, scores = blended_resample(self._scores, block_rows, rng)
        parts = {}
        for code, (label, part) in enumerate(self.parts.items()):
            chosen = self.record.groups[rows] == code
            _require_enough(int(chosen.sum()), LEAST_STATES // 4)
            x = fitted_quantile(part.marginal, special.ndtr(scores[chosen]))
            states = _thinned(self.record.states[rows[chosen]])
            second = fit_conditional(*states, self.conditional, part.conditional)
            parts[label] = _Part(float(chosen.mean()), MARGINALS[self.marginal](x), second)
        return replace(self, parts=parts)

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

    @cached_property
    def _scores(self) -> Floats:
        """Normal scores of the first input's ranks within each group."""
        by_group = pd.Series(self.record.states[:, 0]).groupby(self.record.groups)
        return special.ndtri(((by_group.rank() - 0.5) / by_group.transform("size")).to_numpy())


def _require_enough(states: int, least: int) -> None:
    if states < least:
        raise SetupError(f"too little data: {states} states, where a fit needs {least}")


def _varied(values: Floats) -> Floats:
    if (distinct := len(np.unique(values))) < _LEAST_DISTINCT:
        raise SetupError(f"it has only {distinct} distinct values")
    return values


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
