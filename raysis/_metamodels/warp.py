"""Monotone changes of the output's scale, for outputs that span orders of magnitude."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from raysis._core.arrays import Floats


@dataclass(frozen=True)
class Warp:
    """asinh((y − centre) / width): linear near the centre and logarithmic far from it."""

    centre: float = 0.0
    width: float | None = None
    """None leaves outputs as they are."""

    def __call__(self, y: Floats | float) -> Floats:
        if self.width is None:
            return np.asarray(y)
        return np.arcsinh((y - self.centre) / self.width)

    def inverse(self, warped: Floats) -> Floats:
        if self.width is None:
            return warped
        return self.centre + self.width * np.sinh(np.clip(warped, -300, 300))

    def log_slope(self, y: Floats) -> Floats:
        if self.width is None:
            return np.zeros(len(y))
        return -np.log(np.hypot(y - self.centre, self.width))


def candidate_warps(y: Floats) -> list[Warp]:
    """The plain scale, and logarithmic ones if the outputs are lopsided enough to need them."""
    least, low, median, high, most = np.quantile(np.unique(y), [0, 0.1, 0.5, 0.9, 1]).tolist()
    warps = [Warp()]
    if most - median > 8 * (median - least) > 0:
        warps.append(Warp(least, max(low - least, 1e-6 * (median - least))))
    elif median - least > 8 * (most - median) > 0:
        warps.append(Warp(most, max(most - high, 1e-6 * (most - median))))
    elif most - least > 10 * (high - low) > 0:
        warps.append(Warp(median, (high - low) / 4))
    if len(warps) > 1 and (least > 0 or most < 0):
        warps.append(Warp(0.0, float(np.abs(y).min())))
    return warps
