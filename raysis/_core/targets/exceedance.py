"""`Exceedance`: the probability of a given level."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.targets.target import Forecasts, Reach, Readings, Target


@dataclass(frozen=True)
class Exceedance(Target):
    """The probability that the output is above `threshold` (below it, with tail="lower")."""

    threshold: float

    _noun = "probability"
    _intervals = ("log", "central_limit")
    _answers_with_level = False
    _stance_on_gap = "allows that they do"
    _file_keys: ClassVar[dict[str, Any]] = {"threshold": float}
    _chosen_by = ("threshold",)

    def __post_init__(self) -> None:
        super().__post_init__()
        given: Any = self.threshold
        if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
            raise SetupError(f"threshold must be a finite number, not {given!r}")
        object.__setattr__(self, "threshold", float(given))

    def _level(self, level_with_poe: Callable[[float], float]) -> float:
        return self._own_level

    def _estimate(self, readings: Readings) -> Estimate:
        return readings.poe(self._own_level)

    def _runs_needed(self, forecasts: Forecasts, precision: float | None) -> int:
        return forecasts.poe(self._own_level, precision)

    def _question(self, output: str) -> str:
        relation = ">" if self.tail == "upper" else "<"
        return f"Probability that {output} {relation} {self.threshold:g}"

    def _out_of_reach(self, reach: Reach) -> dict[str, str]:
        if reach.none_passed:
            text = f"No run passed the level: only an upper bound holds.{reach.advice}"
            return {"no_exceedances": text}
        if reach.all_passed:
            return {"all_exceedances": "Every run passed the level: only a lower bound holds."}
        return {}

    def _on_curve(self, answer: float) -> tuple[float, float]:
        return self.threshold, answer

    @property
    def _own_level(self) -> float:
        return self._sign * self.threshold
