"""A confidence band about a contour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from raysis._core.arrays import Floats
from raysis.contours._plane import Plane
from raysis.contours._polygon import vertical_extent

CONFIDENCE = 0.95
_STATIONS = 180


@dataclass(frozen=True, eq=False)
class Band:
    """Each point of the true contour lies between `inner` and `outer` with this confidence."""

    inner: pd.DataFrame
    """Vertices; none, if no point is surely inside the contour."""
    outer: pd.DataFrame
    covers: Literal["sampling", "fitting"]
    """The error that it allows for. That of fitting includes that of sampling."""
    confidence: float = CONFIDENCE


def band_of(plane: Plane, polygons: Sequence[Floats]) -> Band:
    """The percentile band of bootstrap contours, which have one span at each first input."""
    tail = (1 - CONFIDENCE) / 2
    inner, outer = (plane.frame(_quantile_polygon(polygons, level)) for level in (tail, 1 - tail))
    return Band(inner, outer, "fitting")


def _quantile_polygon(polygons: Sequence[Floats], level: float) -> Floats:
    """The outline that a share `level` of the polygons stay within, on each side in turn."""
    rank = int(np.clip(round(level * (len(polygons) + 1)) - 1, 0, len(polygons) - 1))

    def outermost(values: Floats) -> Floats:
        return np.sort(values, axis=0)[rank]

    right = outermost(np.array([polygon[:, 0].max() for polygon in polygons]))
    left = -outermost(np.array([-polygon[:, 0].min() for polygon in polygons]))
    x = left + (right - left) * (1 + np.cos(np.linspace(0, np.pi, _STATIONS))) / 2
    extents = np.array([vertical_extent(polygon, x) for polygon in polygons])
    low, high = -outermost(-extents[:, 0]), outermost(extents[:, 1])
    there = (low <= high) & (left < right)
    return np.vstack([np.column_stack([x, high])[there], np.column_stack([x, low])[there][::-1]])
