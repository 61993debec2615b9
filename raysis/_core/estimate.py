"""A number with its interval."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A value and its confidence interval. An end the runs cannot bound is infinite."""

    value: float
    low: float
    high: float
    confidence: float = 0.95

    @property
    def precision(self) -> float:
        """Half the interval's width, as a share of the value."""
        half_width = (self.high - self.low) / 2
        return half_width / abs(self.value) if self.value and half_width >= 0 else math.inf

    def __str__(self) -> str:
        digits = 4
        if 0 < self.precision < 1e-2:
            digits = min(2 - math.floor(math.log10(self.precision)), 15)
        value, low, high = (_rounded(x, digits) for x in (self.value, self.low, self.high))
        return f"{value} ({100 * self.confidence:g}% interval {low} to {high})"


def _rounded(number: float, digits: int) -> str:
    if 10**digits <= abs(number) < 1e9:
        return f"{number:.0f}"
    return f"{number:.{digits - 1}e}" if 0 < abs(number) < 1e-2 else f"{number:.{digits}g}"
