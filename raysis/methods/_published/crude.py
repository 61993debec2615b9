"""`CrudeMC`: inputs drawn from their own distribution."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from raysis._core.errors import SetupError
from raysis._core.notes import Notes
from raysis._core.rounds import Design
from raysis._sampling.replications import allocate, replicated_design
from raysis.methods._method import Planning
from raysis.methods._published.base import Published, next_round_size, usual_round_size

_INPUTS_PER_ROUND = 10


@dataclass(frozen=True, kw_only=True)
class CrudeMC(Published):
    """Crude Monte Carlo: Pan, Byon, Ko and Lam (2020), Eq. 19.

    With several `replications` at each input it is their CMC2 (Eq. 22), which is never better.
    """

    name: ClassVar[str] = "crude_mc"
    _serves_any_targets: ClassVar[bool] = True
    _serves_systems: ClassVar[bool] = True
    replications: int = 1
    round_size: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._whole("replications", 1)
        self._whole("round_size", 2 * self.replications, optional=True)

    def settle(self, budget: int, dimension: int) -> Self:
        if budget < 2 * self.replications:
            raise SetupError(
                f"a budget of {budget} runs is too small: CrudeMC needs at least "
                f"{2 * self.replications}, for two inputs"
            )
        usual = max(usual_round_size(budget), _INPUTS_PER_ROUND * self.replications)
        return replace(self, round_size=self.round_size or usual)

    def plan(self, planning: Planning) -> Design:
        size = self._runs_in_round(len(planning.earlier), planning.planned, planning.remaining)
        count = max(size // self.replications, 1)
        u = planning.rng.standard_normal((count, len(planning.inputs)))
        even = np.ones(count)
        notes = Notes(convention=self._convention())
        return replicated_design(u, even, allocate(even, size), share=count, notes=notes)

    def _runs_in_round(self, index: int, planned: int, remaining: int) -> int:
        assert self.round_size is not None
        size = next_round_size(planned, remaining, self.round_size)
        return size - size % self.replications if size < remaining else size
