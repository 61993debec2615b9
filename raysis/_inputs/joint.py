"""The joint distribution of the inputs, as a chain of conditionals (Rosenblatt, 1952)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError, blaming
from raysis._core.form import Form
from raysis._inputs.conditional import Conditional, Step
from raysis._inputs.distributions import (
    MEASURED_OR_NOT,
    Distribution,
    as_distribution,
    is_distribution,
    widest,
)
from raysis._inputs.nataf import Nataf, checked_pairs
from raysis._inputs.noise import MOST_NORMALS, Noise
from raysis._inputs.states import MOST_NUMERIC_STATES, Declared, State
from raysis._inputs.vectors import spelt_out

_PROBE_SCORES = np.array([0.0, 0.37, -0.61, 1.13, -1.41, 2.3, -2.6, 3.4, -3.7, 4.75, -4.75])
_GRID = np.linspace(-7, 7, 2801)
_POINTS_AVERAGED = 256  # over the inputs that a state's probability depends on


class Inputs:
    """Named inputs in order. Each is a distribution, or a function of earlier inputs giving one.

    `Noise` inputs stand apart in `noise`: the names, scores and length are the ordinary inputs'.
    A vector has a name for each component, and a category's values are positions among its labels;
    `form` makes them whole again.
    """

    def __init__(self, given: Mapping[str, Any], correlation: Any = None) -> None:
        if not isinstance(given, Mapping) or not given:
            raise SetupError("inputs must map at least one name to a distribution")
        for name in given:
            if not isinstance(name, str) or not name:
                raise SetupError(f"an input's name must be text, not {name!r}")
        self.noise = {name: each for name, each in given.items() if isinstance(each, Noise)}
        if sum(np.prod(each.shape) for each in self.noise.values()) > MOST_NORMALS:
            raise SetupError(f"the Noise inputs may hold at most {MOST_NORMALS:,} normals in all")
        ordinary = {name: each for name, each in given.items() if name not in self.noise}
        sources, vectors, pairs = spelt_out(ordinary)
        self.names, self.form = tuple(sources), Form(vectors)
        self.measured: dict[str, tuple[float, float]] = {}
        """The range of the data behind each input that follows some."""
        self.probes: dict[str, Floats] = {}
        """Values at fixed scores: they show a faulty input early, and identify the distribution."""
        self._fixed: dict[str, Distribution] = {}
        self._conditional: dict[str, Conditional] = {}
        self._states: dict[str, list[State]] = {}
        for position, name in enumerate(ordinary):
            for column in self.form.columns([name]):
                with _blaming(column):
                    self._add(column, sources[column], tuple(ordinary)[:position])
        with blaming("correlation"):
            self.correlation = checked_pairs(correlation, self.names, pairs)
            self._nataf = Nataf(self.correlation, self.names, self._marginal)

    def _add(self, name: str, source: Any, earlier: tuple[str, ...]) -> None:
        if source is Noise:
            raise SetupError("Noise needs a size, as in Noise(400)")
        if isinstance(source, np.ndarray) and source.size > 1:
            raise SetupError(MEASURED_OR_NOT)
        if isinstance(source, str):
            raise SetupError(
                f"expected a distribution, not the text {source!r:.40}. For a family, give "
                "raysis.moments(family, ...); for a category, a list of its labels"
            )
        x, position = self.probes, len(self.probes)
        scores = np.concatenate([np.roll(_PROBE_SCORES, k * position) for k in (0, 1, 3)])
        if _is_function(source):
            self._conditional[name] = law = Conditional(source, earlier, self.noise, self.form)
            law.try_arrays(scores, x)
            rows = range(1 if law.spec() else len(_PROBE_SCORES))  # a table's kind never changes
            seen = [law.at({column: float(x[column][k]) for column in law.columns}) for k in rows]
        else:
            self._fixed[name] = as_distribution(source)
            seen = [self._fixed[name]]
        if seen[0].labels:
            self.form.categories[name] = list(seen[0].labels)
        if span := widest(each.measured for each in seen):
            self.measured[name] = span
        x[name] = self._apply(name, Distribution.from_normal, scores, x)
        if x[name].shape != scores.shape:
            raise SetupError("its parameters must be single numbers; for a vector, give a list")
        self._require_finite(name, x)
        states = seen[0].states()
        is_short = 1 < len(states) <= (np.inf if seen[0].labels else MOST_NUMERIC_STATES)
        if is_short and all(each.states() == states for each in self._others(name, seen, x)):
            self._states[name] = states

    def _others(
        self, name: str, seen: list[Distribution], x: Mapping[str, Floats]
    ) -> list[Distribution]:
        """The input's laws at other values of its parents than the first probe's."""
        law = self._conditional.get(name)
        if law is None or len(seen) > 1:
            return seen[1:]
        return [law.at({column: float(x[column][k]) for column in law.columns}) for k in (3, 4)]

    def _marginal(self, name: str) -> Distribution:
        if name in self.form.categories:
            raise SetupError(f"{name} is a category; make the other input a function of it")
        if name in self._fixed:
            return self._fixed[name]
        if parents := self._conditional[name].parents:
            raise SetupError(
                f"{name} is a function of {', '.join(parents)}, which settles how it goes with "
                "the others; only inputs with a distribution of their own take a coefficient"
            )
        return self._conditional[name].at({})

    def __len__(self) -> int:
        return len(self.names)

    def from_normal(self, u: Floats, count: int | None = None) -> dict[str, Floats]:
        """Values for rows of independent standard-normal scores: of the first `count` inputs."""
        x: dict[str, Floats] = {}
        for name, scores in zip(self.names[:count], self._nataf.own_scores(u).T, strict=False):
            with _blaming(name):
                x[name] = self._apply(name, Distribution.from_normal, scores, x)
                self._require_finite(name, x)
        return x

    def to_normal(self, x: Mapping[str, Any]) -> Floats:
        """Rows of standard-normal scores for input values: the inverse of `from_normal`."""
        values = {name: np.atleast_1d(np.asarray(x[name], dtype=float)) for name in self.names}
        columns = [self._apply(n, Distribution.to_normal, values[n], values) for n in self.names]
        return self._nataf.independent_scores(np.column_stack(columns))

    def fixed_law(self, name: str) -> Distribution | None:
        """None for an input whose law depends on others."""
        if name in self._fixed:
            return self._fixed[name]
        return None if self._conditional[name].parents else self._conditional[name].at({})

    def is_correlated(self, name: str) -> bool:
        return name in self._nataf.names

    def cumulative(self, position: int, values: Floats, u: Floats) -> Floats:
        """One input's P(X <= value), given the earlier inputs' scores.

        `values` has a column for each row of scores, and any number of rows.
        """
        x = {k: np.tile(each, len(values)) for k, each in self.from_normal(u, position).items()}
        below = self._apply(self.names[position], lambda law, at: law.cdf(at), values.ravel(), x)
        return below.reshape(values.shape)

    @cached_property
    def declared(self) -> dict[str, Declared]:
        """The states of each input that has several."""
        found = {}
        for name, states in self._states.items():
            low, high = np.array(states).T
            if law := self.fixed_law(name):
                before = law.just_below(low)
                lower, upper = law.cdf(high) - law.cdf(before), law.sf(before) - law.sf(high)
                probability = np.where(law.cdf(before) < 0.5, lower, upper)
            else:
                points = stats.qmc.Sobol(len(self), seed=0).random(_POINTS_AVERAGED)
                ends = np.append(np.nextafter(low - 1e-13 * np.abs(low), -np.inf), high)
                ends = np.tile(ends[:, None], _POINTS_AVERAGED)
                below = self.cumulative(self.names.index(name), ends, special.ndtri(points))
                probability = (below[len(low) :] - below[: len(low)]).mean(axis=1)
            labels = self.form.categories.get(name, ())
            found[name] = Declared(low, high, np.maximum(probability, 0.0), labels)
        return found

    def snap(self, u: Floats) -> Floats:
        """Give every score that maps to one value of a discrete input the same score."""
        if not self._atoms:
            return u
        snapped = u.copy()
        for column, (starts, scores) in self._atoms.items():
            snapped[:, column] = scores[np.searchsorted(starts, u[:, column])]
        return snapped

    def physical(self, u: Floats) -> Floats:
        """The unconditional inputs' values, standardised. Nothing, if they are all normal."""
        if not self._curves:
            return u[:, :0]
        scores = self._nataf.own_scores(u)
        return np.array([np.interp(scores[:, j], _GRID, x) for j, x in self._curves.items()]).T

    @cached_property
    def _curves(self) -> dict[int, Floats]:
        curves = {}
        for column, name in enumerate(self.names):
            if law := self.fixed_law(name):
                x = law.from_normal(_GRID)
                low, middle, high = np.interp([-1, 0, 1], _GRID, x)
                if high > low and np.isfinite(x).all():
                    curves[column] = (2 * (x - middle) / (high - low)).clip(-1e3, 1e3)
        bent = any(not np.allclose(x, _GRID, atol=1e-3) for x in curves.values())
        return curves if bent else {}

    def conditions_another(self, name: str) -> bool:
        is_parent = any(name in each.columns for each in self._conditional.values())
        return is_parent or self.is_correlated(name)

    def specs(self) -> dict[str, dict[str, Any] | None]:
        """Each input's study-file table, or None where only code can describe it."""
        return {
            name: (self._fixed.get(name) or self._conditional[name]).spec() for name in self.names
        }

    @cached_property
    def _atoms(self) -> dict[int, tuple[Floats, Floats]]:
        """For each unconditional discrete input, the scores where its value changes and between."""
        grid, atoms = _GRID, {}
        for name, distribution in self._fixed.items():
            if distribution.discrete and name not in self._nataf.names:
                values = distribution.from_normal(grid)
                changes = np.flatnonzero(np.diff(values))
                levels = np.append(values[changes], values[-1])
                starts = (grid[changes] + grid[changes + 1]) / 2
                atoms[self.names.index(name)] = starts, distribution.to_normal(levels).clip(-8, 8)
        return atoms

    def _apply(self, name: str, step: Step, values: Floats, x: Mapping[str, Floats]) -> Floats:
        if name in self._fixed:
            return step(self._fixed[name], values)
        return self._conditional[name].apply(step, values, x)

    def _require_finite(self, name: str, x: Mapping[str, Floats]) -> None:
        bad = np.flatnonzero(~np.isfinite(x[name]))
        if bad.size:
            parents = self._conditional[name].columns if name in self._conditional else ()
            where = ", ".join(f"{parent} = {x[parent][bad[0]]:.6g}" for parent in parents)
            raise SetupError(
                f"its parameters are not valid for its distribution{where and ' at '}{where} "
                "(is a scale zero or negative?)"
            )


def _is_function(source: Any) -> bool:
    is_law = is_distribution(source) or type(source).__module__.startswith("scipy.stats")
    return callable(source) and not (is_law or isinstance(source, type))


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except SetupError as error:
        raise SetupError(f"input {name!r}: {error}") from None
    except Exception as error:
        raise SetupError(f"input {name!r}: {type(error).__name__}: {error}") from error
