"""`Exceedance`: the probability of a given level."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar

from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.targets.target import Forecasts, Reach, Readings, Target

_ROUNDING_ULPS = 4
_TIES_MATTER = 1.02
_MOST_NAMED = 4


class Probability(Target):
    """Of passing a level that is known before any run."""

    _noun = "probability"
    _intervals = ("log", "central_limit")
    _answers_with_level = False
    _stance_on_gap = "allows that they do"

    @property
    @abstractmethod
    def _own_level(self) -> float: ...

    @abstractmethod
    def _event(self, output: str) -> str: ...

    def _level(self, level_with_poe: Callable[[float], float]) -> float:
        return self._own_level

    def _estimate(self, readings: Readings) -> Estimate:
        return readings.poe(self._own_level)

    def _runs_needed(self, forecasts: Forecasts, precision: float | None) -> int:
        return forecasts.poe(self._own_level, precision)

    def _in_brief(self) -> str:
        return "p" + self._question("it")[1:]

    def _out_of_reach(self, reach: Reach) -> dict[str, str]:
        if reach.none_passed:
            advice = reach.advice.replace("would do.", "would do, if any input can pass it.")
            text = f"No run passed the level: only an upper bound holds.{advice}"
            return {"no_exceedances": text}
        if reach.all_passed:
            return {"all_exceedances": "Every run passed the level: only a lower bound holds."}
        return {}

    def _about_other_side(self, is_nearly_certain: Callable[[Target], bool]) -> str:
        """In a parallel system, a limit state that always fails does not show in the answer."""
        states = self._limit_states or (self,)
        found = [s for s in states if isinstance(s, Probability) and is_nearly_certain(s)]
        if not found:
            return ""
        events = ", ".join(s._event(s.output or "the output") for s in found[:_MOST_NAMED])
        more = f" and {len(found) - _MOST_NAMED} more" * (len(found) > _MOST_NAMED)
        others = {state._other_tail for state in found}
        advice = f'set tail="{others.pop()}"' if len(others) == 1 else "change the tail"
        return (
            f"It is nearly certain that {events}{more}, and that is what counts as failure here. "
            f"Was the other side meant? If so, {advice}{' for each' * (len(found) > 1)}."
        )


@dataclass(frozen=True)
class Exceedance(Probability):
    """The probability that the output is above `threshold` (below it, with tail="lower").

    With `inclusive`, an output exactly on the threshold counts too.
    """

    threshold: float
    inclusive: bool = field(default=False, kw_only=True)

    _file_keys: ClassVar[dict[str, Any]] = {"threshold": float, "inclusive": bool}
    _chosen_by = ("threshold",)

    def __post_init__(self) -> None:
        super().__post_init__()
        given: Any = self.threshold
        if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
            raise SetupError(f"threshold must be a finite number, not {given!r}")
        object.__setattr__(self, "threshold", float(given))
        if self.inclusive not in (True, False):
            raise SetupError(f"inclusive must be True or False, not {self.inclusive!r}")
        object.__setattr__(self, "inclusive", bool(self.inclusive))

    def _to_table(self) -> dict[str, Any]:
        table = super()._to_table()
        return {key: each for key, each in table.items() if key != "inclusive" or each}

    @property
    def _counts_ties(self) -> bool:
        return self.inclusive

    def _question(self, output: str) -> str:
        return f"Probability that {self._event(output)}"

    def _event(self, output: str) -> str:
        relation = (">" if self.tail == "upper" else "<") + "=" * self.inclusive
        return f"{output} {relation} {self.threshold:g}"

    def _about_ties(self, poe_above: Callable[[float], float]) -> dict[str, str]:
        level = self._sign * self.threshold
        rounding = _ROUNDING_ULPS * math.ulp(level)
        with_ties = poe_above(level - rounding)
        without = poe_above(self._own_level if self.inclusive else level + rounding)
        if with_ties <= _TIES_MATTER * without:
            return {}
        advice = "Set inclusive to count them"
        if self.inclusive or poe_above(math.nextafter(level, -math.inf)) == poe_above(level):
            advice = (
                "They differ from it by rounding alone: round the output, or move the threshold"
            )
        return {
            "ties_at_threshold": (
                f"Some outputs lie on the threshold. With them the probability is {with_ties:.3g}, "
                f"and without them {without:.3g}. {advice}."
            )
        }

    def _on_curve(self, answer: float) -> tuple[float, float]:
        return self.threshold, answer

    @property
    def _own_level(self) -> float:
        level = self._sign * self.threshold
        return math.nextafter(level, -math.inf) if self.inclusive else level
