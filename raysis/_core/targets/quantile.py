"""`Quantile`: the level with a given probability."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, ClassVar, Literal, Self

from raysis._core.durations import poe_of_return_period
from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.numbers import checked_poe
from raysis._core.targets.target import Forecasts, Reach, Readings, Target

SMALLEST_POE = 1e-15


@dataclass(frozen=True)
class Quantile(Target):
    """The level that the output passes with probability `poe` in one run.

    With tail="lower", passing means falling below. `output` picks one of several named outputs.
    """

    poe: float

    _noun = "quantile"
    _intervals = (
        "log",
        "closed_form",
        "batching",
        "sectioning",
        "sectioning_batching",
        "bootstrap",
        "jackknife",
    )
    _answers_with_level = True
    _stance_on_gap = "assumes that they do not"
    _file_keys: ClassVar[dict[str, Any]] = {
        "poe": float,
        "return_period": Any,
        "state_duration": Any,
    }
    _chosen_by = ("poe", "return_period")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "poe", checked_poe(self.poe))
        if self.poe < SMALLEST_POE:
            raise SetupError(f"poe must be at least {SMALLEST_POE:g}, not {self.poe:g}")

    @classmethod
    def from_return_period(
        cls,
        return_period: str | timedelta,
        *,
        state_duration: str | timedelta,
        tail: Literal["upper", "lower"] = "upper",
        output: str | None = None,
    ) -> Quantile:
        """The level passed once per `return_period`, when one run stands for `state_duration`."""
        return cls(poe_of_return_period(return_period, state_duration), tail=tail, output=output)

    @classmethod
    def _from_table(cls, table: Mapping[str, Any]) -> Self:
        rest = dict(table)
        period, state = rest.pop("return_period", None), rest.pop("state_duration", None)
        if (period is None) != (state is None):
            raise SetupError(
                "target: return_period and state_duration go together, "
                'as in "50 years" and "10 minutes"'
            )
        if period is not None:
            rest["poe"] = poe_of_return_period(period, state)
        return cls(**rest)

    @property
    def _given_poe(self) -> float:
        return self.poe

    def _level(self, level_with_poe: Callable[[float], float]) -> float:
        return level_with_poe(self.poe)

    def _estimate(self, readings: Readings) -> Estimate:
        upper = readings.quantile(self.poe)
        if self.tail == "upper":
            return upper
        return Estimate(-upper.value, -upper.high, -upper.low, upper.confidence)

    def _runs_needed(self, forecasts: Forecasts, precision: float | None) -> int:
        return forecasts.quantile(self.poe, precision)

    def _question(self, output: str) -> str:
        verb = "exceeds" if self.tail == "upper" else "falls below"
        return f"Level that {output} {verb} with probability {self.poe:.3g}"

    def _out_of_reach(self, reach: Reach) -> dict[str, str]:
        if reach.bounds_quantile(self.poe):
            return {}
        return {"beyond_reach": f"These runs cannot bound the level on both sides.{reach.advice}"}

    def _on_curve(self, answer: float) -> tuple[float, float]:
        return answer, self.poe
