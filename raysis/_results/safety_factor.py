"""How a safety factor turns an estimate into a design value."""

from __future__ import annotations

import math
from typing import NamedTuple

from raysis._core.estimate import Estimate
from raysis._core.targets import Target


class SafetyFactor(NamedTuple):
    """A number is multiplied or divided by the factor, whichever makes it more severe.

    That is higher for an upper tail and lower for a lower one. A mean has no tail, so it is taken
    as a load, and grows in size. Each rule rises with the number, so an interval's ends map to
    those of the design value's interval.
    """

    factor: float
    target: Target

    @classmethod
    def of(cls, target: Target) -> SafetyFactor | None:
        return cls(target.safety_factor, target) if target.safety_factor else None

    def applied(self, estimate: Estimate) -> Estimate:
        value, low, high = (
            each * self.factor if self._multiplies(each) else each / self.factor
            for each in (estimate.value, estimate.low, estimate.high)
        )
        return Estimate(value, low, high, estimate.confidence)

    def in_words(self, estimate: Estimate) -> str:
        """What `applied` does to this estimate, as in "divided by 1.35"."""
        numbers = estimate.value, estimate.low, estimate.high
        signs = {math.copysign(1, each) for each in numbers if each and math.isfinite(each)}
        above, below = ("multiplied" if self._multiplies(sign) else "divided" for sign in (1, -1))
        if above != below and len(signs) != 1:
            return f"{above} by {self.factor:g} above zero and {below} by it below"
        return f"{below if signs == {-1} else above} by {self.factor:g}"

    def _multiplies(self, number: float) -> bool:
        larger_is_worse = not self.target._is_of_tail or self.target._sign * number > 0
        return self.factor == 1 or larger_is_worse == (self.factor > 1)
