"""The self-normalised estimator: the weight above a level, over the weight of all runs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from raysis._core.arrays import Floats
from raysis._estimates.curve import Curve, Tail
from raysis._estimates.order_statistics import Rounds


@dataclass(frozen=True)
class _Normalised(Curve):
    total: float = 1.0
    total_variance: float = 0.0
    covariance: Curve = field(default_factory=Curve)
    """Its `poe` above a level is the covariance of the weight above it with the total."""

    def above(self, levels: Floats | float) -> Tail:
        """The variance is that of a ratio, by the delta method."""
        raw = super().above(levels)
        poe = raw.poe / self.total
        shared = self.covariance.above(levels).poe
        variance = raw.variance - 2 * poe * shared + poe**2 * self.total_variance
        return raw._replace(
            poe=poe,
            variance=np.maximum(variance, 0) / self.total**2,
            squared_weights=raw.squared_weights / self.total**2,
        )


def self_normalised(curve: Curve, rounds: Rounds) -> Curve:
    """One ratio over all rounds. A ratio in each would keep its bias however many there were."""
    shares = sum(design.share for design, _ in rounds)
    covariance, total, total_variance = Curve(), 0.0, 0.0
    for design, y in rounds:
        per_unit = np.bincount(design.unit, design.weight)
        excess = (per_unit - per_unit.mean()) * len(per_unit) / max(len(per_unit) - 1, 1)
        common = design.shared_error * design.shared_error.sum()
        products = design.share / shares * (design.weight * excess[design.unit] + common)
        covariance = covariance.with_round(replace(design, weight=products), y)
        total += design.share / shares * float(per_unit.sum())
        total_variance += design.share / shares * float(products.sum())
    return _Normalised(
        **vars(curve), total=total, total_variance=total_variance, covariance=covariance
    )
