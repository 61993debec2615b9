"""Scores in which every declared state has room, however rare it is and wherever it is listed.

A rare state in the middle of its list is a sliver of its input's standard-normal scores, which no
smooth density would hit and no smooth model would see. So `Auto` plans in *stretched* scores.
They are standard normal under a law that shares part of each input's probability equally among its
states, and the likelihood ratio of the inputs' own law to that one goes into the weights.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from raysis._core.arrays import Bools, Floats, Ints
from raysis._inputs.distributions import Distribution
from raysis._inputs.joint import Inputs
from raysis._inputs.states import RARE_BELOW, Declared

_INSIDE = 1e-6  # of a cell's probability, kept clear of its edges so that rounding stays in it


class Sides(NamedTuple):
    """The probabilities below and above some points. The smaller of the two keeps its digits."""

    below: Floats
    above: Floats

    @classmethod
    def of_scores(cls, scores: Floats) -> Sides:
        return cls(special.ndtr(scores), special.ndtr(-scores))

    @property
    def scores(self) -> Floats:
        below, above = np.maximum(self, 1e-300)
        return np.where(below < above, special.ndtri(below), -special.ndtri(above))

    def at(self, index: Ints | slice) -> Sides:
        return Sides(self.below[index], self.above[index])

    def up_to(self, end: Sides) -> Floats:
        """The probability between these points and later ones."""
        mass = np.where(self.below < 0.5, end.below - self.below, self.above - end.above)
        return np.maximum(mass, 0.0)


Bounds = tuple[Sides, Sides]
"""Of one cell for each run: where it starts and where it ends."""


@dataclass(frozen=True)
class Cells:
    """One input's scores, cut into cells within which the two laws are proportional."""

    stretched: Floats
    """Each cell's probability under the stretched law."""
    own: Sides | None
    """At the cells' edges, under the input's own law. None if that depends on other inputs."""
    values: Floats | None
    """The input's value in each cell, if every cell is a single one."""

    @classmethod
    def of(cls, law: Distribution | None, states: Declared, share: float) -> Cells:
        """The states get `share` of the stretched law in equal parts."""
        possible = states.probability > 0
        if law is None:
            equal = possible / possible.sum()
            return cls((1 - share) * states.probability + share * equal, None, states.low)
        low, high = law.just_below(states.low[possible]), states.high[possible]
        cuts = np.unique(np.concatenate([[-np.inf], low, high, [np.inf]]))
        edges = Sides(law.cdf(cuts), law.sf(cuts))
        own = edges.at(slice(-1)).up_to(edges.at(slice(1, None)))
        # Each state raises the density by a constant factor from its first cut to its last.
        factors, steps = 1 / states.probability[possible], np.zeros(len(cuts))
        if (states.low == states.high).all():
            steps[cuts.searchsorted(high) - 1] = factors
        else:
            steps[:] = factors @ ((low[:, None] <= cuts) & (cuts < high[:, None]))
        stretched = own * (1 - share + share * steps[:-1] / possible.sum())
        kept = np.flatnonzero(own > 0)
        is_listed = np.isin(cuts[kept + 1], high[states.low[possible] == high]).all()
        is_listed &= np.isin(cuts[kept], low).all()
        return cls(
            stretched[kept] / stretched.sum(),
            edges.at(np.append(kept, len(cuts) - 1)),
            cuts[kept + 1] if is_listed else None,
        )

    @cached_property
    def edges(self) -> Sides:
        above = np.cumsum(self.stretched[::-1])[::-1]
        return Sides(np.append(0.0, np.cumsum(self.stretched)), np.append(above, 0.0))

    @cached_property
    def cuts(self) -> Floats:
        return self.edges.scores[1:-1]

    @cached_property
    def middles(self) -> Floats:
        return Sides(*((side[:-1] + side[1:]) / 2 for side in self.edges)).scores

    def cell(self, stretched_scores: Floats) -> Ints:
        return np.searchsorted(self.cuts, stretched_scores)


def bounds_of(edges: Sides, cell: Ints) -> Bounds:
    return edges.at(cell), edges.at(cell + 1)


def _carried(scores: Floats, source: Bounds, destination: Bounds) -> Floats:
    """The scores at the same place within their cells, under another law."""
    here, size = Sides.of_scores(scores), np.maximum(source[0].up_to(source[1]), 1e-300)
    start, end = destination
    mass = start.up_to(end)
    before = np.maximum(source[0].up_to(here) / size, _INSIDE * (start.below > 0)).clip(max=1)
    after = np.maximum(here.up_to(source[1]) / size, _INSIDE * (end.above > 0)).clip(max=1)
    before = np.minimum(before, 1 - _INSIDE * (end.above > 0))
    after = np.minimum(after, 1 - _INSIDE * (start.below > 0))
    return Sides(start.below + before * mass, end.above + after * mass).scores


class Stretch:
    """The map between the inputs' own scores and the stretched ones. Rows are runs."""

    def __init__(self, inputs: Inputs, declared: dict[int, Declared]) -> None:
        self._inputs = inputs
        # However many inputs are stretched, the likelihood ratio stays below e.
        share = 1 / (1 + len(declared))
        self.largest_ratio = (1 - share) ** -len(declared)
        self.columns = {
            j: Cells.of(inputs.fixed_law(inputs.names[j]), states, share)
            for j, states in declared.items()
        }
        self.with_rare_states = [j for j, states in declared.items() if _has_rare(states)]
        self.smooth: Bools = np.ones(len(inputs), dtype=bool)
        """For each input, whether it takes values between or beyond its states."""
        self.smooth[[j for j, cells in self.columns.items() if cells.values is not None]] = False

    @classmethod
    def of(cls, inputs: Inputs) -> Stretch | None:
        """None if no input is a category or has a rare state."""
        declared = {
            inputs.names.index(name): states
            for name, states in inputs.declared.items()
            if (states.labels or _has_rare(states)) and not inputs.is_correlated(name)
            if inputs.fixed_law(name) or (states.low == states.high).all()
        }
        return cls(inputs, declared) if declared else None

    def own_scores(self, stretched: Floats) -> tuple[Floats, Floats]:
        """With the log of the ratio of the inputs' own density to the stretched law's."""
        own, log_ratio = stretched.copy(), np.zeros(len(stretched))
        for j, cells in self.columns.items():
            cell = cells.cell(stretched[:, j])
            start, end = self._own_bounds(j, cell, own)
            own[:, j] = _carried(stretched[:, j], bounds_of(cells.edges, cell), (start, end))
            log_ratio += np.log(np.maximum(start.up_to(end) / cells.stretched[cell], 1e-50))
        return own, log_ratio

    def stretched_scores(self, own: Floats) -> Floats:
        stretched = own.copy()
        for j, cells in self.columns.items():
            if cells.own is not None:
                cell = np.searchsorted(cells.own.scores[1:-1], own[:, j])
            else:
                assert cells.values is not None
                values = self._inputs.from_normal(own, j + 1)[self._inputs.names[j]]
                cell = np.searchsorted(cells.values[:-1], values)
            bounds = self._own_bounds(j, cell, own)
            stretched[:, j] = _carried(own[:, j], bounds, bounds_of(cells.edges, cell))
        return stretched

    def _own_bounds(self, j: int, cell: Ints, own: Floats) -> Bounds:
        """Of the scores in `own`, only those of earlier inputs are used."""
        cells = self.columns[j]
        if cells.own is not None:
            return bounds_of(cells.own, cell)
        assert cells.values is not None
        ends = np.append(-np.inf, cells.values)[[cell, cell + 1]]
        start, end = self._inputs.cumulative(j, ends, own)
        return Sides(start, 1 - start), Sides(end, 1 - end)


class StretchedInputs(Inputs):
    """The same inputs, as a metamodel that is given stretched scores should see them."""

    def __init__(self, inputs: Inputs, stretch: Stretch) -> None:
        vars(self).update(vars(inputs))
        self._own, self.stretch = inputs, stretch

    def snap(self, u: Floats) -> Floats:
        snapped = self._own.snap(u).copy()
        for j, cells in self.stretch.columns.items():
            snapped[:, j] = u[:, j] if cells.values is None else cells.middles[cells.cell(u[:, j])]
        return snapped

    def physical(self, u: Floats) -> Floats:
        has_modes = any(cells.values is None for cells in self.stretch.columns.values())
        return self._own.physical(self.stretch.own_scores(u)[0] if has_modes else u)


def stretch_in(inputs: Inputs) -> Stretch | None:
    """The stretch that scores have had, if these inputs are seen through one."""
    return inputs.stretch if isinstance(inputs, StretchedInputs) else None


def cuts_in(inputs: Inputs, live: Ints) -> dict[int, Floats]:
    """The scores that part the states of each of these inputs, by its position among them."""
    columns = stretch.columns if (stretch := stretch_in(inputs)) else {}
    return {k: columns[j].cuts for k, j in enumerate(live.tolist()) if j in columns}


def _has_rare(states: Declared) -> bool:
    return bool(((states.probability > 0) & (states.probability < RARE_BELOW)).any())
