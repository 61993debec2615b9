"""The shortest period that a sea of a given height can have before its waves break.

DNV-RP-C205 limits the steepness 2π·Hs / (g·T²). With Tz it is 1/10 up to 6 s and 1/15 from
12 s; with Tp, 1/15 up to 8 s and 1/25 from 15 s. Between those it is linear in the period. A study
file needs it as a formula in Hs, so its inverse follows chords, which adds under 1% to the period.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from raysis._core.arrays import Floats
from raysis._inputs.expressions import Expression
from raysis.contours._band import Band
from raysis.contours._conditional import signed
from raysis.contours._contour import Contour
from raysis.contours._polygon import edges
from raysis.contours._record import Record
from raysis.contours._storms import highest

_PER_METRE = 2 * math.pi / 9.81  # T² over Hs, at a steepness of 1
_MEAN_PERIOD, _PEAK_PERIOD = ((6, 10), (12, 15)), ((8, 15), (15, 25))
_CHORDS = 0.0, 0.35, 0.6, 0.8, 1.0  # their ends, from the first period to the second
_FAULTY = 1e-3  # a record may have this share of states beyond the limit
_ROOM = 0.95
_EDGE_POINTS = 200
_JUST_INSIDE = 1.002  # so that a point on the cut is a state that can be simulated


@dataclass(frozen=True)
class Breaking:
    corners: tuple[tuple[int, int], ...]
    """Two periods, each with the inverse of its steepness."""
    factor: float = 1.0
    """Of the shortest period. Below 1 if the record itself is steeper."""

    @classmethod
    def of(cls, record: Record) -> Breaking | None:
        """For a wave height and a period. Any but Tp gets the limit of Tz, the most lenient."""
        first, second = record.kinds
        if first != "hs" or second not in ("tz", "tp", "period") or any(record.origins):
            return None
        limit = cls(_PEAK_PERIOD if second == "tp" else _MEAN_PERIOD)
        hs, period = record.states.T
        ratio = period / limit.shortest(hs)
        least = min(np.quantile(ratio, _FAULTY), np.sort(ratio[highest(hs)])[1])
        return limit if least >= 1 else cls(limit.corners, round(_ROOM * float(least), 3))

    @property
    def warnings(self) -> dict[str, str]:
        text = (
            "the record has seas steeper than waves in deep water can be, so the limit on the "
            f"period was lowered to {self.factor:.0%} of the usual one; are the columns in metres "
            "and seconds, and is the period the one that its header says?"
        )
        return {"steep_record": text} if self.factor < 1 else {}

    def expression(self, hs: str) -> str:
        periods, inverses = np.array(self.corners, dtype=float).T
        inverse = 1 / np.interp(_CHORDS, [0, 1], 1 / inverses)
        height = np.interp(_CHORDS, [0, 1], periods) ** 2 / (_PER_METRE * inverse)
        slopes = np.diff(inverse) / np.diff(height)
        chords = ", ".join(
            f"{slope:.6g} * {hs} {signed(round(start, 5))}"
            for slope, start in zip(slopes, inverse[1:] - slopes * height[1:], strict=True)
        )
        size = _PER_METRE * self.factor**2
        return f"sqrt({size:.6g} * {hs} * min(max({inverses[0]:g}, {chords}), {inverses[1]:g}))"

    def shortest(self, hs: Floats) -> Floats:
        return Expression(self.expression("hs"), ("hs",))({"hs": np.maximum(hs, 0)})

    def cut(self, contour: Contour) -> Contour:
        """A convex contour bridges the limit's curve, through seas that have no probability."""
        return replace(
            contour,
            band=contour.band and self.cut_band(contour.band),
            _polygon=self._clipped(contour._polygon),
            _resized=lambda size: self._clipped(contour._resized(size)),
        )

    def cut_band(self, band: Band) -> Band:
        inner, outer = (
            pd.DataFrame(self._clipped(each.to_numpy()), columns=each.columns)
            for each in (band.inner, band.outer)
        )
        return replace(band, inner=inner, outer=outer)

    def _clipped(self, polygon: Floats) -> Floats:
        if not len(polygon):
            return polygon
        steps = edges(polygon)
        counts = 1 + (np.abs(steps[:, 0]) * _EDGE_POINTS / np.ptp(polygon[:, 0])).astype(int)
        along = np.concatenate([np.arange(count) / count for count in counts])
        points = np.repeat(polygon, counts, axis=0) + along[:, None] * np.repeat(steps, counts, 0)
        limit = _JUST_INSIDE * self.shortest(points[:, 0])
        beyond = points[:, 1] < limit
        points[beyond, 1] = limit[beyond]
        return points[(along == 0) | beyond | np.roll(beyond, 1) | np.roll(beyond, -1)]
