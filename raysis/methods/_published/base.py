"""What the published methods have in common: a choice of interval, and rounds of a set size."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from raysis._core.errors import SetupError
from raysis._core.notes import Convention
from raysis._core.numbers import whole_number
from raysis._core.targets import Target
from raysis._estimates.interval_choice import Interval
from raysis.methods._method import Method

_ROUNDS_IN_BUDGET = 20
_SMALLEST_ROUND = 50
_GROWTH = 0.1


@dataclass(frozen=True, kw_only=True)
class Published(Method):
    interval: str | Mapping[str, Any] | None = None
    lag: int = 1

    def __post_init__(self) -> None:
        self._whole("lag", 0)
        if self.interval is not None:
            chosen = Interval.of(self.interval)
            if isinstance(self.interval, Mapping):
                table = {key: getattr(chosen, key) for key in self.interval}
                object.__setattr__(self, "interval", table)

    def check(self, target: Target, precision: float | None) -> None:
        if self.interval is None:
            return
        interval = Interval.of(self.interval)
        interval.require_for(target)
        if reason := interval.refusal(self._convention()):
            raise SetupError(reason)
        if precision is not None and interval.name == "jackknife":
            raise SetupError(
                "the jackknife interval is far too narrow to stop a study by; "
                "choose another interval, or give no precision"
            )

    def advice(self, workers: int, budget: int | None = None) -> str | None:
        size = getattr(self, "round_size", None)
        if not isinstance(size, int) or size * (self.lag + 1) >= workers:
            return None
        return (
            f"rounds of {size} runs with a lag of {self.lag} cannot keep {workers} workers busy; "
            f"in a new study, round_size = {math.ceil(workers / (self.lag + 1))} or "
            f"lag = {math.ceil(workers / size) - 1} would"
        )

    @abstractmethod
    def _runs_in_round(self, index: int, planned: int, remaining: int) -> int:
        """It does not depend on any output, so a study's duration can be forecast."""

    def _convention(self) -> Convention:
        return Convention(interval=self.interval)

    def _whole(self, name: str, least: int, *, optional: bool = False) -> None:
        if not (optional and getattr(self, name) is None):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))


def require_ordinary_input(method: Method, dimension: int) -> None:
    if not dimension:
        raise SetupError(
            f"{type(method).__name__} steers ordinary inputs, and every input here is Noise; "
            "use Auto or SubsetSimulation"
        )


def usual_round_size(runs: int) -> int:
    return max(runs // _ROUNDS_IN_BUDGET, _SMALLEST_ROUND)


def next_round_size(planned: int, remaining: int, round_size: int) -> int:
    """For independent runs, where rounds only pace the reports. They grow with the study."""
    size = max(round_size, int(_GROWTH * planned))
    return size_or_rest(size, remaining)


def size_or_rest(size: int, remaining: int) -> int:
    """The last round takes what would be too little for another."""
    return size if remaining >= 1.5 * size else remaining
