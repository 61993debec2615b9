"""The joint distribution of the inputs, as a chain of conditionals (Rosenblatt, 1952)."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._inputs.distributions import Distribution, as_distribution, is_distribution
from raysis._inputs.noise import MOST_NORMALS, Noise

_PROBE_SCORES = np.array([0.0, 0.37, -0.61, 1.13, -1.41, 2.3, -2.6, 3.4, -3.7, 4.75, -4.75])

Step = Callable[[Distribution, Floats], Floats]


class Inputs:
    """Named inputs in order. Each is a distribution, or a function of earlier inputs giving one.

    `Noise` inputs stand apart in `noise`: the names, scores and length are the ordinary inputs'.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        if not isinstance(given, Mapping) or not given:
            raise SetupError("inputs must map at least one name to a distribution")
        for name in given:
            if not isinstance(name, str) or not name:
                raise SetupError(f"an input's name must be text, not {name!r}")
        self.noise = {name: each for name, each in given.items() if isinstance(each, Noise)}
        if sum(np.prod(each.shape) for each in self.noise.values()) > MOST_NORMALS:
            raise SetupError(f"the Noise inputs may hold at most {MOST_NORMALS:,} normals in all")
        self.names = tuple(name for name in given if name not in self.noise)
        self._fixed: dict[str, Distribution] = {}
        self._conditional: dict[str, _Conditional] = {}
        for position, name in enumerate(self.names):
            source = given[name]
            with _blaming(name):
                if source is Noise:
                    raise SetupError("Noise needs a size, as in Noise(400)")
                if callable(source) and not (is_distribution(source) or isinstance(source, type)):
                    self._conditional[name] = _Conditional(
                        source, self.names[:position], self.noise
                    )
                else:
                    self._fixed[name] = as_distribution(source)
        self.probes = self._probe()

    def __len__(self) -> int:
        return len(self.names)

    def from_normal(self, u: Floats) -> dict[str, Floats]:
        """Input values for rows of independent standard-normal scores."""
        x: dict[str, Floats] = {}
        for name, scores in zip(self.names, u.T, strict=True):
            with _blaming(name):
                x[name] = self._apply(name, Distribution.from_normal, scores, x)
                self._require_finite(name, x)
        return x

    def to_normal(self, x: Mapping[str, Any]) -> Floats:
        """Rows of standard-normal scores for input values: the inverse of `from_normal`."""
        values = {name: np.atleast_1d(np.asarray(x[name], dtype=float)) for name in self.names}
        columns = [self._apply(n, Distribution.to_normal, values[n], values) for n in self.names]
        return np.column_stack(columns)

    def snap(self, u: Floats) -> Floats:
        """Give every score that maps to one value of a discrete input the same score."""
        if not self._atoms:
            return u
        snapped = u.copy()
        for column, (starts, scores) in self._atoms.items():
            snapped[:, column] = scores[np.searchsorted(starts, u[:, column])]
        return snapped

    def conditions_another(self, name: str) -> bool:
        return any(name in each.parents for each in self._conditional.values())

    def specs(self) -> dict[str, dict[str, Any] | None]:
        """Each input's study-file table, or None where only code can describe it."""
        return {
            name: (self._fixed.get(name) or self._conditional[name]).spec() for name in self.names
        }

    @cached_property
    def _atoms(self) -> dict[int, tuple[Floats, Floats]]:
        """For each unconditional discrete input, the scores where its value changes and between."""
        grid = np.linspace(-7, 7, 2801)
        atoms = {}
        for name, distribution in self._fixed.items():
            if distribution.discrete:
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

    def _probe(self) -> dict[str, Floats]:
        """Values at fixed scores: they show a faulty input early, and identify the distribution."""
        x: dict[str, Floats] = {}
        for position, name in enumerate(self.names):
            scores = np.concatenate([np.roll(_PROBE_SCORES, k * position) for k in (0, 1, 3)])
            with _blaming(name):
                if name in self._conditional:
                    self._conditional[name].try_arrays(scores, x)
                x[name] = self._apply(name, Distribution.from_normal, scores, x)
                if x[name].shape != scores.shape:
                    raise SetupError("its parameters must be single numbers")
                self._require_finite(name, x)
        return x

    def _require_finite(self, name: str, x: Mapping[str, Floats]) -> None:
        bad = np.flatnonzero(~np.isfinite(x[name]))
        if bad.size:
            parents = self._conditional[name].parents if name in self._conditional else ()
            where = ", ".join(f"{parent} = {x[parent][bad[0]]:.6g}" for parent in parents)
            raise SetupError(
                f"its parameters are not valid for its distribution{where and ' at '}{where} "
                "(is a scale zero or negative?)"
            )


class _Conditional:
    """A function from earlier inputs to a distribution, called on whole arrays if it can be."""

    def __init__(
        self, function: Callable[..., Any], earlier: tuple[str, ...], noise: Container[str]
    ) -> None:
        self._function = function
        self._takes_arrays = True
        self.parents: tuple[str, ...] = getattr(function, "parents", ())
        if not hasattr(function, "parents"):
            self.parents = tuple(
                name
                for name, parameter in inspect.signature(function).parameters.items()
                if name in earlier or parameter.default is parameter.empty
            )
        for parent in self.parents:
            if parent in noise:
                raise SetupError(
                    f"it depends on {parent!r}, which is Noise; only the simulator can"
                )
            if parent not in earlier:
                raise SetupError(
                    f"it depends on {parent!r}, which is not an earlier input "
                    f"(earlier inputs: {', '.join(earlier) or 'none'})"
                )

    def spec(self) -> dict[str, Any] | None:
        return getattr(self._function, "table", None)

    def try_arrays(self, scores: Floats, x: Mapping[str, Floats]) -> None:
        """Keep to arrays only if they give what single values give."""
        if self.spec() is not None:
            return
        singly = self._singly(Distribution.from_normal, scores, x)
        try:
            together = self.apply(Distribution.from_normal, scores, x)
            self._takes_arrays = np.allclose(together, singly, rtol=1e-9, atol=0, equal_nan=True)
        except Exception:
            self._takes_arrays = False

    def apply(self, step: Step, values: Floats, x: Mapping[str, Floats]) -> Floats:
        if not self._takes_arrays:
            return self._singly(step, values, x)
        return step(as_distribution(self._function(**{p: x[p] for p in self.parents})), values)

    def _singly(self, step: Step, values: Floats, x: Mapping[str, Floats]) -> Floats:
        """One call for each distinct set of the parents' values."""
        table = np.column_stack([np.zeros(len(values)), *(x[p] for p in self.parents)])
        distinct, which = np.unique(table, axis=0, return_inverse=True)
        result = np.empty(len(values))
        for index, row in enumerate(distinct[:, 1:].tolist()):
            distribution = as_distribution(
                self._function(**dict(zip(self.parents, row, strict=True)))
            )
            result[which == index] = step(distribution, values[which == index])
        return result


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except SetupError as error:
        raise SetupError(f"input {name!r}: {error}") from None
    except Exception as error:
        raise SetupError(f"input {name!r}: {type(error).__name__}: {error}") from error
