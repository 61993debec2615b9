"""An input whose distribution is a function of earlier inputs."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.errors import SetupError
from raysis._core.form import Form
from raysis._inputs.distributions import Distribution, as_distribution

Step = Callable[[Distribution, Floats], Floats]


class Conditional:
    """A function from earlier inputs to a distribution, called on whole arrays if it can be."""

    def __init__(
        self,
        function: Callable[..., Any],
        earlier: tuple[str, ...],
        noise: Container[str],
        form: Form,
    ) -> None:
        self._function, self._form = function, form
        self._labels: tuple[str, ...] | None = None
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
        self.columns = form.columns(self.parents)

    def at(self, x: Mapping[str, Any]) -> Distribution:
        """For the columns' numbers, or arrays of them."""
        given = self._form.whole({column: x[column] for column in self.columns})
        distribution = as_distribution(self._function(**given))
        self._labels = distribution.labels if self._labels is None else self._labels
        if distribution.labels != self._labels:
            raise SetupError("it must give the same labels every time; a weight may be 0")
        return distribution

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
        return step(self.at(x), values)

    def laws(self, x: Mapping[str, Floats], count: int) -> Iterator[tuple[Ints, Distribution]]:
        """Rows with their distribution. Those for which the function gives none are left out."""
        table = np.column_stack([np.zeros(count), *(x[column] for column in self.columns)])
        rows = np.flatnonzero(np.isfinite(table).all(axis=1))
        if self._takes_arrays:
            with suppress(Exception):
                yield rows, self.at({column: x[column][rows] for column in self.columns})
                return
        distinct, which = np.unique(table[rows], axis=0, return_inverse=True)
        for index, row in enumerate(distinct[:, 1:].tolist()):
            with suppress(Exception):
                yield rows[which == index], self.at(dict(zip(self.columns, row, strict=True)))

    def _singly(self, step: Step, values: Floats, x: Mapping[str, Floats]) -> Floats:
        """One call for each distinct set of the parents' values."""
        table = np.column_stack([np.zeros(len(values)), *(x[column] for column in self.columns)])
        distinct, which = np.unique(table, axis=0, return_inverse=True)
        result = np.empty(len(values))
        for index, row in enumerate(distinct[:, 1:].tolist()):
            distribution = self.at(dict(zip(self.columns, row, strict=True)))
            result[which == index] = step(distribution, values[which == index])
        return result
