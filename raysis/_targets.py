"""What a study estimates: the level with a given probability, or the probability of a level."""

from __future__ import annotations

import math
import re
from dataclasses import asdict, dataclass
from datetime import timedelta
from numbers import Real
from typing import Any, Literal

from raysis._errors import SetupError

SMALLEST_POE = 1e-15

_SECONDS = {
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86400.0),
    "week": 7 * 86400.0,
    **dict.fromkeys(("y", "yr", "year"), 365.25 * 86400.0),
}
_DURATION = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)[\s-]*([a-z]+)\s*", re.IGNORECASE)


def seconds(duration: str | timedelta, what: str) -> float:
    """The length of a duration that carries its unit, such as "50 years" or "10 min"."""
    if isinstance(duration, timedelta):
        return duration.total_seconds()
    match = _DURATION.fullmatch(duration) if isinstance(duration, str) else None
    unit = match[2].lower() if match else ""
    per_unit = _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"))
    if match is None or per_unit is None:
        raise SetupError(
            f"{what} needs a number and a unit (seconds, minutes, hours, days, weeks or years), "
            f"such as '50 years' or '10 minutes', not {duration!r}"
        )
    return float(match[1]) * per_unit


def poe_of_return_period(return_period: str | timedelta, state_duration: str | timedelta) -> float:
    """The probability per state that gives one exceedance per return period on average."""
    period, state = (
        seconds(return_period, "return_period"),
        seconds(state_duration, "state_duration"),
    )
    if not 0 < state < period:
        raise SetupError(
            f"state_duration ({state_duration}) must be positive "
            f"and shorter than return_period ({return_period})"
        )
    return state / period


def checked_poe(poe: Any) -> float:
    if isinstance(poe, bool) or not isinstance(poe, Real) or not 0 < float(poe) < 1:
        raise SetupError(f"poe must be a probability strictly between 0 and 1, not {poe!r}")
    return float(poe)


def checked_threshold(threshold: Any) -> float:
    if (
        isinstance(threshold, bool)
        or not isinstance(threshold, Real)
        or not math.isfinite(threshold)
    ):
        raise SetupError(f"threshold must be a finite number, not {threshold!r}")
    return float(threshold)


def checked_precision(precision: Any) -> float:
    if (
        isinstance(precision, bool)
        or not isinstance(precision, Real)
        or not 0 < float(precision) < 1
    ):
        raise SetupError(f"precision must be a share between 0 and 1, not {precision!r}")
    return float(precision)


@dataclass(frozen=True, kw_only=True)
class _Tail:
    tail: Literal["upper", "lower"] = "upper"
    output: str | None = None

    def __post_init__(self) -> None:
        if self.tail not in ("upper", "lower"):
            raise SetupError(f"tail must be 'upper' or 'lower', not {self.tail!r}")
        if self.output is not None and not isinstance(self.output, str):
            raise SetupError(f"output must be the name of an output, not {self.output!r}")


@dataclass(frozen=True)
class Quantile(_Tail):
    """The level that the output passes with probability `poe` in one run.

    With tail="lower", passing means falling below. `output` picks one of several named outputs.
    """

    poe: float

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


@dataclass(frozen=True)
class Exceedance(_Tail):
    """The probability that the output is above `threshold` (below it, with tail="lower")."""

    threshold: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "threshold", checked_threshold(self.threshold))


Target = Quantile | Exceedance


def tail_sign(target: Target) -> float:
    """The factor that turns the target's tail into an upper one."""
    return 1.0 if target.tail == "upper" else -1.0


def target_to_table(target: Target) -> dict[str, Any]:
    return asdict(target)


def target_from_table(table: dict[str, Any]) -> Target:
    return Quantile(**table) if "poe" in table else Exceedance(**table)
