"""The joint model of a record: one pair of distributions for each season or sector, mixed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError, blaming
from raysis.contours._breaking import Breaking
from raysis.contours._cells import Cells, Grid
from raysis.contours._choice import Dependence, chosen, fitted
from raysis.contours._conditional import fit_conditional, signed
from raysis.contours._groups import LEAST_STATES
from raysis.contours._marginal import (
    MARGINALS,
    Table,
    density_expression,
    fitted_quantile,
    refitted,
)
from raysis.contours._record import Record
from raysis.contours._serial import blended_resample

_LEAST_DISTINCT = 10
_REFIT_STATES = 10_000


@dataclass(frozen=True)
class _Part:
    """Of the record's positive states."""

    share: float
    marginal: Table
    conditional: Dependence


@dataclass(frozen=True)
class Joint:
    record: Record
    marginal: str
    parts: dict[str, _Part]
    grid: Grid | None = None
    """None if the conditional was named: that is fitted as published, with no limits."""
    breaking: Breaking | None = None

    @classmethod
    def of(cls, record: Record, marginal: str, conditional: str | None) -> Joint:
        _require_enough(len(record.states), LEAST_STATES)
        first, second = (f"cannot fit {name}" for name in record.names)
        for blamed, values in zip((first, second), record.states.T, strict=True):
            with blaming(blamed):
                _varied(values)
        with blaming(second):
            form, grid = (conditional, None) if conditional else chosen(record.positive)
        parts = {}
        for code, label in enumerate(record.group_names):
            rows = np.flatnonzero(record.groups == code)
            x, y = record.positive[rows].T
            with blaming(label), blaming(first):
                own = MARGINALS[marginal](_varied(x))
            with blaming(label), blaming(second):
                _varied(y)
                # Weighting by x keeps the many calm states from setting the trend in storms.
                given = (
                    fitted(form, grid, grid.cells(rows))
                    if grid
                    else fit_conditional(x, y, x, str(form))
                )
            parts[label] = _Part(len(x) / len(record.states), own, given)
        return cls(record, marginal, parts, grid, Breaking.of(record) if grid else None)

    @property
    def conditional(self) -> str:
        return next(iter(self.parts.values())).conditional.name

    def resampled(self, block_rows: int, rng: np.random.Generator) -> Joint:
        """The same kind of model, fitted to one block bootstrap resample of the record."""
        rows, scores = blended_resample(self._scores, block_rows, rng)
        parts = {}
        for code, (label, part) in enumerate(self.parts.items()):
            here = self.record.groups[rows] == code
            _require_enough(int(here.sum()), LEAST_STATES // 4)
            x = fitted_quantile(part.marginal, special.ndtr(scores[here]))
            own = rows[here]
            cells = self.grid.cells(own) if self.grid else _thinned(self.record.positive[own])
            first, second = (
                refitted(self.marginal, part.marginal, x),
                part.conditional.refitted(cells),
            )
            parts[label] = _Part(float(here.mean()), first, second)
        return replace(self, parts=parts)

    def tables(self) -> dict[str, Table]:
        """A study file's inputs."""
        first, second = self.labelled_tables()
        names = self.record.names
        return dict(zip(names, (_mixed(first), _mixed(second) | self.truncation()), strict=True))

    def labelled_tables(self) -> tuple[list[tuple[str, Table]], list[tuple[str, Table]]]:
        """Each input's parts with their weights, by group.

        Given x, a group's weight is its share times its density at x.
        """
        name, (x_origin, y_origin) = self.record.names[0], self.record.origins
        x = f"max({name} {signed(-x_origin)}, 0)" if x_origin else name
        least = self.breaking.expression(name) if self.breaking else None
        firsts, seconds = [], []
        for label, part in self.parts.items():
            own = part.marginal
            own = own | {"loc": own.get("loc", 0.0) + x_origin} if x_origin else own
            firsts.append((label, own | {"weight": part.share}))
            systems = part.conditional.tables(x, y_origin, least)
            group = f"1e-300 + {part.share!r} * {density_expression(own, name)}"
            total = " + ".join(odds for odds, _ in systems)
            for weight, table in systems:
                if len(self.parts) > 1:
                    weight = group if total == "1" else f"({group}) * {weight} / ({total})"
                seconds.append((label, table | {"weight": weight}))
        return firsts, seconds

    def truncation(self) -> Table:
        """Of the second input: at the breaking limit, or at zero if a normal would pass that."""
        if self.breaking:
            return {"truncate": [self.breaking.expression(self.record.names[0]), "inf"]}
        unbounded = any(part.conditional.may_be_negative for part in self.parts.values())
        return {"truncate": [0, "inf"]} if unbounded and not self.record.origins[1] else {}

    @cached_property
    def _scores(self) -> Floats:
        """Normal scores of the first input's ranks within each group."""
        by_group = pd.Series(self.record.states[:, 0]).groupby(self.record.groups)
        return special.ndtri(((by_group.rank() - 0.5) / by_group.transform("size")).to_numpy())


def _mixed(parts: list[tuple[str, Table]]) -> Table:
    tables = [table for _, table in parts]
    if len(tables) > 1:
        return {"mixture": tables}
    return {key: value for key, value in tables[0].items() if key != "weight"}


def _require_enough(states: int, least: int) -> None:
    if states < least:
        raise SetupError(f"too little data: {states} states, where a fit needs {least}")


def _varied(values: Floats) -> Floats:
    if (distinct := len(np.unique(values))) < _LEAST_DISTINCT:
        raise SetupError(f"it has only {distinct} distinct values")
    return values


def _thinned(states: Floats) -> Cells:
    """A systematic sample in proportion to x², with the weights that stand for weighting by x.

    Successive states say much the same, so this widens a bootstrap's band only a little.
    """
    x = states[:, 0]
    if len(x) <= _REFIT_STATES:
        return Cells(x, states[:, 1], x)
    picks = np.diff(np.floor(np.cumsum(x**2) * (_REFIT_STATES / (x @ x))), prepend=0)
    kept = picks > 0
    return Cells(x[kept], states[kept, 1], picks[kept] / x[kept])
