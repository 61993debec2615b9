"""`Quantile`: the level with a given probability."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any, ClassVar, Literal, Self

from raysis._core.durations import in_words, poe_of_return_period, seconds
from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.numbers import checked_poe
from raysis._core.targets.target import NEARLY_CERTAIN, Forecasts, Reach, Readings, Target

SMALLEST_POE = 1e-15


@dataclass(frozen=True)
class Quantile(Target):
    """The level that the output passes with probability `poe` in one run.

    With tail="lower", passing means falling below. `output` picks one of several named outputs.
    """

    poe: float
    _period: tuple[str, str | None] | None = field(
        default=None, compare=False, repr=False, kw_only=True
    )
    """The return period and the state duration, as they were typed."""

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
        if self._period and self._period[1] is None:
            return
        object.__setattr__(self, "poe", checked_poe(self.poe))
        if self.poe < SMALLEST_POE:
            raise SetupError(f"poe must be at least {SMALLEST_POE:g}, not {self.poe:g}")

    @classmethod
    def from_return_period(
        cls,
        return_period: str | timedelta,
        *,
        state_duration: str | timedelta | None = None,
        tail: Literal["upper", "lower"] = "upper",
        output: str | None = None,
        unit: str | None = None,
        safety_factor: float | None = None,
    ) -> Quantile:
        """The level passed once per `return_period`, when one run stands for `state_duration`.

        That is by default the simulator's, if it states one. `poe` is then NaN until a study has
        the target.
        """
        table = {"return_period": return_period, "state_duration": state_duration}
        return cls._from_table(
            table | {"tail": tail, "output": output, "unit": unit, "safety_factor": safety_factor}
        )

    @classmethod
    def _from_table(cls, table: Mapping[str, Any]) -> Self:
        rest = dict(table)
        period, state = rest.pop("return_period", None), rest.pop("state_duration", None)
        if "poe" in rest:
            if state is not None:
                raise SetupError(
                    "target: return_period and state_duration go together, "
                    'as in "50 years" and "10 minutes"'
                )
            return cls(**rest)
        typed = _typed(period, "return_period")
        if state is None:
            return cls(math.nan, _period=(typed, None), **rest)
        poe = poe_of_return_period(period, state)
        return cls(poe, _period=(typed, _typed(state, "state_duration")), **rest)

    def _settled(self, state_duration: float | None) -> Target:
        if self._period is None:
            return self
        period, state = self._period
        if state is None:
            if state_duration is None:
                raise SetupError(
                    "target: return_period and state_duration go together, as in "
                    '"50 years" and "10 minutes", since the simulator does not say how long a '
                    "run stands for"
                )
            poe = poe_of_return_period(period, timedelta(seconds=state_duration))
            return replace(self, poe=poe, _period=(period, in_words(state_duration)))
        given = seconds(state, "state_duration")
        if state_duration is not None and not math.isclose(given, state_duration, rel_tol=1e-3):
            raise SetupError(
                f"state_duration is {state}, but the simulator's runs stand for "
                f"{in_words(state_duration)}; leave state_duration out, or change their length"
            )
        return self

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
        period = f" (once in {self._period[0]})" if self._period else ""
        return f"Level that {output} {verb} with probability {self.poe:.3g}{period}"

    def _return_period(self, state_duration: float | None) -> str:
        if self._period:
            return self._period[0]
        return in_words(state_duration / self.poe, 3) if state_duration else ""

    def _in_brief(self) -> str:
        return f"{'highest' if self.tail == 'upper' else 'lowest'}, POE {self.poe:.3g}"

    def _out_of_reach(self, reach: Reach) -> dict[str, str]:
        if reach.bounds_quantile(self.poe):
            return {}
        return {"beyond_reach": f"These runs cannot bound the level on both sides.{reach.advice}"}

    def _about_other_side(self, is_nearly_certain: Callable[[Target], bool]) -> str:
        if not self.poe >= NEARLY_CERTAIN:
            return ""
        passes, low, high = "exceeds", "low", "high"
        if self.tail == "lower":
            passes, low, high = "falls below", "high", "low"
        return (
            f"The poe is the probability that the output {passes} the level, so {self.poe:.15g} "
            f"asks for a {low} level that nearly every run passes. Was the other side meant? For "
            f"the {high} level that is seldom passed, give poe={1 - self.poe:.3g}."
        )

    def _on_curve(self, answer: float) -> tuple[float, float]:
        return answer, self.poe


def _typed(duration: Any, what: str) -> str:
    length = seconds(duration, what)
    return duration.strip() if isinstance(duration, str) else in_words(length)
