"""Checks on the numbers that users give as settings."""

import math
from numbers import Integral, Real
from typing import Any

from raysis._core.errors import SetupError


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise SetupError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def real_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (low < number < high or (closed and number in (low, high))):
        wanted = "a finite number" if low == -math.inf else f"a number above {low:g}"
        if high < math.inf:
            wanted = f"a number {'strictly ' * (not closed)}between {low:g} and {high:g}"
        raise SetupError(f"{name} must be {wanted}, not {value!r}")
    return number


def checked_poe(poe: Any) -> float:
    if isinstance(poe, bool) or not isinstance(poe, Real) or not 0 < float(poe) < 1:
        raise SetupError(f"poe must be a probability strictly between 0 and 1, not {poe!r}")
    return float(poe)


def checked_precision(precision: Any) -> float:
    if (
        isinstance(precision, bool)
        or not isinstance(precision, Real)
        or not 0 < float(precision) < 1
    ):
        raise SetupError(f"precision must be a share between 0 and 1, not {precision!r}")
    return float(precision)
