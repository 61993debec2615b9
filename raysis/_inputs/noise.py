"""`Noise`: a simulator's randomness as an input, and its rebuilding from a run's lineage."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.form import Form
from raysis._core.numbers import whole_number
from raysis._core.rounds import Run, moved

MOST_NORMALS = 2**24
_MOST_AXES = 16
_REMEMBERED_BYTES = 2**28
_ANCESTORS_APART = 8  # remembering them all would push out the parents of the next runs


@dataclass(frozen=True, init=False)
class Noise:
    """An input that is an array of independent standard normals, of a size or a shape.

    Take a simulator's randomness from it in place of `rng`, so that a nearby array gives a nearby
    output. `Auto` then reaches tiny probabilities by splitting.
    """

    shape: tuple[int, ...]

    def __init__(self, shape: int | Sequence[int]) -> None:
        sizes: Any = shape if isinstance(shape, list | tuple) else [shape]
        if not 0 < len(sizes) <= _MOST_AXES:
            raise SetupError(f"Noise needs a size, or a shape of 1 to {_MOST_AXES} sizes")
        checked = tuple(whole_number("a size of Noise", size, 1) for size in sizes)
        if math.prod(checked) > MOST_NORMALS:
            raise SetupError(f"Noise holds at most {MOST_NORMALS:,} normals, not {shape!r:.60}")
        object.__setattr__(self, "shape", checked)


class NoiseBuilder:
    """Rebuilds runs' arrays. It remembers the latest, since the next runs descend from those."""

    def __init__(self, noise: Mapping[str, Noise], form: Form | None = None) -> None:
        self._noise, self._form = dict(noise), form or Form()
        self._sizes = [math.prod(each.shape) for each in noise.values()]
        self.bytes_per_run = 8 * sum(self._sizes)
        self._by_seed: OrderedDict[int, Floats] = OrderedDict()

    def inputs_of(self, run: Run) -> dict[str, Any]:
        """A fresh `x`, which a simulator is free to change."""
        x = self._form.whole(run.x)
        if self._noise:
            parts = np.split(self._normals(run).copy(), np.cumsum(self._sizes)[:-1])
            for (name, noise), part in zip(self._noise.items(), parts, strict=True):
                x[name] = part.reshape(noise.shape)
        return x

    def _normals(self, run: Run) -> Floats:
        lineage = run.lineage or ((run.seed, 1.0),)
        at = next((k for k in range(len(lineage))[::-1] if lineage[k][0] in self._by_seed), 0)
        seed = lineage[at][0]
        z = self._by_seed[seed] if seed in self._by_seed else self._drawn(seed)
        self._remember(seed, z)
        for k, (seed, step) in enumerate(lineage[at + 1 :], start=at + 1):
            z = moved(z, step, self._drawn(seed))
            if k >= len(lineage) - 2 or k % _ANCESTORS_APART == 0:
                self._remember(seed, z)
        return z

    def _drawn(self, seed: int) -> Floats:
        """From a stream apart from the one that the run's `rng` gives."""
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2**31,)))
        return rng.standard_normal(sum(self._sizes))

    def _remember(self, seed: int, z: Floats) -> None:
        self._by_seed[seed] = z
        self._by_seed.move_to_end(seed)
        while len(self._by_seed) * (self.bytes_per_run + 200) > _REMEMBERED_BYTES:
            self._by_seed.popitem(last=False)
