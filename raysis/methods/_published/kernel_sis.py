"""`WAMKSIS` and `XSIS`: importance sampling steered by bivariate kernels (Li, Park and Byon)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from raysis._core.errors import SetupError
from raysis._core.notes import Convention, Search
from raysis._core.rounds import Design
from raysis.methods._method import Planning
from raysis.methods._published.base import Published, require_ordinary_input, size_or_rest

_PAPERS_PILOT = 600
_SMALLEST_PILOT = 20
_FEWEST_RUNS = 10
_MOST_INPUTS = 50


@dataclass(frozen=True, kw_only=True)
class WAMKSIS(Published):
    """Draws from f·sqrt(s), with s a weighted sum of kernel regressions on every pair of inputs.

    A uniform `pilot` (600 runs, or half a smaller budget) stays out of the estimate. Each later
    round of `round_size` runs refits the kernels. With `lag=0` no rounds overlap, as in the paper.
    """

    name: ClassVar[str] = "wamk_sis"
    pilot: int | None = None
    round_size: int = 200

    def __post_init__(self) -> None:
        super().__post_init__()
        self._whole("pilot", _SMALLEST_PILOT, optional=True)
        self._whole("round_size", _FEWEST_RUNS)

    def settle(self, budget: int, dimension: int) -> Self:
        require_ordinary_input(self, dimension)
        name = type(self).__name__
        if dimension > _MOST_INPUTS:
            raise SetupError(f"{name} takes at most {_MOST_INPUTS} inputs, not {dimension}")
        pilot = self.pilot or max(min(_PAPERS_PILOT, budget // 2), _SMALLEST_PILOT)
        if budget < pilot + _FEWEST_RUNS:
            raise SetupError(
                f"a budget of {budget} runs is too small: {name} needs at least "
                f"{pilot + _FEWEST_RUNS}, counting its pilot of {pilot}"
            )
        return replace(self, pilot=pilot)

    def rounds_known(self, index: int) -> int:
        """The pilot is always waited for."""
        return max(super().rounds_known(index), min(index, 1))

    def plan(self, planning: Planning) -> Design:
        from raysis.methods._published.kernel_runs import KernelRuns
        from raysis.methods._published.steering import pilot_design

        assert self.pilot is not None
        if not planning.earlier:
            return pilot_design(planning, self.pilot)
        size = self._runs_in_round(len(planning.earlier), planning.planned, planning.remaining)
        return KernelRuns(planning).design(size, self._convention())

    def _runs_in_round(self, index: int, planned: int, remaining: int) -> int:
        assert self.pilot is not None
        return size_or_rest(self.round_size, remaining) if index else self.pilot

    def rounds_searched(self, index: int, dimension: int) -> int | None:
        return max(self.rounds_known(index - bool(self.lag)), 1) if index else None

    def search(self, planning: Planning) -> Search:
        """Inputs are ranked from the outputs themselves, which tell far more than exceedances."""
        from raysis.methods._auto.screening import screen

        return Search((screen(planning) or Search()).importance)

    def _convention(self) -> Convention:
        return Convention(interval=self.interval, adaptive=True)


@dataclass(frozen=True, kw_only=True)
class XSIS(WAMKSIS):
    """`WAMKSIS` with only the pairs that a cross-validated search picks, which explains them.

    The search keeps the `candidates` subsets of least cross-entropy, and picks the one whose
    estimate varies least over `splits` random halvings of the runs. With a `lag` it works on one
    round fewer than the kernels do, so that it can run while the simulator does.
    """

    name: ClassVar[str] = "xsis"
    candidates: int = 10
    splits: int = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        self._whole("candidates", 1)
        self._whole("splits", 2)

    def search(self, planning: Planning) -> Search:
        from raysis.methods._published.kernel_runs import KernelRuns

        chosen = KernelRuns(planning).search(self.candidates, self.splits)
        return replace(super().search(planning), chosen=chosen)
