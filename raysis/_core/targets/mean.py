"""`Mean`: the mean of an output, or of its power."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.numbers import real_number
from raysis._core.targets.target import Forecasts, Reach, Readings, Target

_HIGHEST_POWER = 100


@dataclass(frozen=True, kw_only=True)
class Mean(Target):
    """E[Y^power]^(1/power), where Y is the output.

    If Y is a run's damage-equivalent load and `power` its Wöhler exponent, that is the lifetime's.
    """

    power: float = 1.0

    _noun = "mean"
    _is_of_tail = False
    _intervals = ()
    _answers_with_level = True
    _stance_on_gap = ""
    _file_keys: ClassVar[dict[str, Any]] = {"power": float}
    _chosen_by = ("power",)

    def __post_init__(self) -> None:
        super().__post_init__()
        power = real_number("power", self.power, 0)
        if power > _HIGHEST_POWER:
            raise SetupError(f"power must be at most {_HIGHEST_POWER}, not {power:g}")
        object.__setattr__(self, "power", power)
        if self.tail != "upper":
            raise SetupError("a Mean has no tail; leave that out")

    @property
    def _power(self) -> float:
        return self.power

    def _level(self, level_with_poe: Callable[[float], float]) -> float:
        """The higher the power, the more a mean rests on the high outputs."""
        return level_with_poe(1 / (1 + max(self.power, 1)))

    def _estimate(self, readings: Readings) -> Estimate:
        raise SetupError("only the runs themselves give a mean, not a reading of their tail")

    def _runs_needed(self, forecasts: Forecasts, precision: float | None) -> int:
        assert forecasts.mean is not None
        return forecasts.mean(self.power, precision)

    def _question(self, output: str) -> str:
        return f"Mean of {output}" + f" at power {self.power:g}" * (self.power != 1)

    def _in_brief(self) -> str:
        return "mean" + f" at power {self.power:g}" * (self.power != 1)

    def _out_of_reach(self, reach: Reach) -> dict[str, str]:
        return {}

    def _on_curve(self, answer: float) -> tuple[float, float]:
        raise SetupError("a mean is no point of an exceedance curve")
