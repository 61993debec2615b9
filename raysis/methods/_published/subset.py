"""`SubsetSimulation`: Au and Beck (2001), with the moves of Papaioannou et al. (2015)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar, Self

from raysis._core.errors import SetupError
from raysis._core.numbers import real_number, whole_number
from raysis._core.rounds import Design
from raysis.methods._method import Method, Planning

_GUESSED_POE = 1e-7  # for a threshold, whose number of levels is not known beforehand
_FEWEST_CHAINS = 2


@dataclass(frozen=True, kw_only=True)
class SubsetSimulation(Method):
    """Splitting as published: the baseline for `Auto` with `Noise`.

    The top `level_probability` of each level's `level_size` runs seed the next level's chains. By
    default a level is as large as lets the first budget reach the target's POE, or 1e-7 for a
    threshold. Runs that are left over lengthen the last level's chains.
    """

    name: ClassVar[str] = "subset_simulation"
    _splits: ClassVar[bool] = True
    _serves_systems: ClassVar[bool] = True
    lag: ClassVar[int] = 0  # type: ignore[misc]
    level_probability: float = 0.1
    level_size: int | None = None

    def __post_init__(self) -> None:
        share = real_number("level_probability", self.level_probability, 0, 1)
        if share > 0.5:
            raise SetupError(f"level_probability must be at most 0.5, not {share:g}")
        object.__setattr__(self, "level_probability", share)
        if self.level_size is not None:
            size = whole_number("level_size", self.level_size, self._smallest_level)
            object.__setattr__(self, "level_size", size)

    def settle(self, budget: int, dimension: int) -> Self:
        if budget < (least := 2 * (self.level_size or self._smallest_level)):
            raise SetupError(
                f"a budget of {budget} runs is too small: SubsetSimulation needs at least {least}, "
                "for two levels"
            )
        return self

    def plan(self, planning: Planning) -> Design:
        from raysis.methods._published.subset_chains import first_level, next_moves

        if planning.earlier:
            return next_moves(planning, self.level_probability)
        return first_level(planning, self._first_size(planning))

    def _first_size(self, planning: Planning) -> int:
        share, length = self.level_probability, round(1 / self.level_probability)
        poe = (planning.target._given_poe or _GUESSED_POE) / planning.windows
        levels = max(math.ceil(math.log(poe) / math.log(share) - 1e-9), 1)
        chains = int(planning.remaining / (length + (levels - 1) * (length - 1)))
        return self.level_size or max(chains * length, self._smallest_level)

    @property
    def _smallest_level(self) -> int:
        return math.ceil(_FEWEST_CHAINS / self.level_probability)
