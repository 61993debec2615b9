"""The factor by which a rung's chains favour a run over the inputs' own law."""

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.notes import Effects, Rung, Trend
from raysis._metamodels.warp import Warp


def effect(effects: Effects | None, u: Floats) -> Floats:
    if effects is None:
        return np.zeros(len(u))
    lines = (np.interp(u[:, j], effects.knots, values) for j, values in effects.lines)
    return sum(lines, np.zeros(len(u)))


def warped(trend: Trend | None, y: Floats | float) -> Floats:
    return np.asarray(y) if trend is None else Warp(*trend.warp)(y)


class Standing:
    """What any rung of one ladder needs to know of some runs. `y` is NaN for a failed one."""

    def __init__(self, trend: Trend | None, u: Floats, y: Floats, log_ratio: Floats) -> None:
        self._log_ratio = log_ratio
        self.failed = np.isnan(y)
        self.output, self.typical = warped(trend, y), effect(trend.effects if trend else None, u)
        self._u = u
        self._half_square = np.einsum("ij,ij->i", u, u) / 2

    def heights(self, detrending: float, failures_climb: bool) -> Floats:
        failure = np.inf if failures_climb else -np.inf
        return np.where(self.failed, failure, self.output - detrending * self.typical)

    def log_favour(self, rung: Rung) -> Floats:
        tilt = rung.widening * self._half_square + effect(rung.boost, self._u)
        if rung.stretching:
            tilt = tilt - rung.stretching * self._log_ratio
        if not rung.heights:
            return tilt
        heights = self.heights(rung.detrending, rung.failures_climb)
        return tilt + np.interp(heights, rung.heights, rung.log_favours, left=-np.inf, right=0.0)
