"""Simulators that take many runs in one call."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import RunFailed, SetupError


class _Generators(Sequence[np.random.Generator]):
    """Made on first use: that costs more than a cheap run does."""

    def __init__(self, seeds: Sequence[int]) -> None:
        self._seeds = seeds
        self._made: dict[int, np.random.Generator] = {}

    def __len__(self) -> int:
        return len(self._seeds)

    def __getitem__(self, index: Any) -> Any:
        where = range(len(self))[index]
        if isinstance(where, range):
            return [self[each] for each in where]
        if where not in self._made:
            self._made[where] = np.random.default_rng(self._seeds[where])
        return self._made[where]


@dataclass(frozen=True)
class Vectorised:
    """Wraps `function(x, rngs)`, to be called on up to `batch` runs at once.

    `x` maps each input's name to an array with a row for each run, and `rngs` holds each run's own
    generator. It returns an array, or a mapping of named arrays. A run's output must depend on its
    own inputs and generator alone, since runs are batched differently from campaign to campaign.
    """

    function: Callable[[dict[str, Floats], Sequence[np.random.Generator]], Any]
    batch: int = field(default=256, compare=False)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise SetupError(f"Vectorised wraps a function of (x, rngs), not {self.function!r}")
        if not isinstance(self.batch, int) or self.batch < 1:
            raise SetupError(f"batch must be a whole number of at least 1, not {self.batch!r}")

    def __call__(self, x: Mapping[str, Any], rng: np.random.Generator) -> Any:
        return self._rows([x], [rng])[0]

    def _seeded_rows(self, xs: Sequence[Mapping[str, Any]], seeds: Sequence[int]) -> list[Any]:
        return self._rows(xs, _Generators(seeds))

    def _rows(self, xs: Sequence[Mapping[str, Any]], rngs: Sequence[Any]) -> list[Any]:
        """What a plain simulator would have returned for each run."""
        returned = self.function({name: np.array([x[name] for x in xs]) for name in xs[0]}, rngs)
        named = dict(returned.items()) if hasattr(returned, "keys") else {None: returned}
        named = {name: _unmasked(values) for name, values in named.items()}
        for values in named.values():
            if np.shape(values) != (len(xs),):
                raise RunFailed(
                    f"the vectorised simulator must return one number for each of {len(xs)} runs, "
                    f"not an array of shape {np.shape(values)}"
                )
        rows = zip(*(np.asarray(values).tolist() for values in named.values()), strict=True)
        return [row[0] if None in named else dict(zip(named, row, strict=True)) for row in rows]


def _unmasked(values: Any) -> Any:
    """NumPy would otherwise give whatever number lies under a mask."""
    if isinstance(values, list | tuple):
        return [np.nan if each is np.ma.masked else each for each in values]
    return values.astype(float).filled(np.nan) if np.ma.is_masked(values) else values
