"""Durations that carry their unit, and the probability that a return period stands for."""

import re
from datetime import timedelta

from raysis._core.errors import SetupError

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


def in_words(length: float, digits: int = 12) -> str:
    """Seconds in the largest unit that takes them without a long fraction."""
    for unit in ("year", "day", "hour", "minute"):
        count = float(f"{length / _SECONDS[unit]:.{digits}g}")
        if count >= 1 and count == round(count, 2):
            return f"{count:.15g} {unit}{'s' * (count != 1)}"
    return f"{length:.{digits}g} second{'s' * (length != 1)}"
