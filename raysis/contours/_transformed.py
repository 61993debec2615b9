"""Contours that are circles in normal space: IFORM and ISORM."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from raysis._core.numbers import whole_number
from raysis.contours._contour import Contour, label_of, warn
from raysis.contours._plane import Duration, Plane, reliability_index, target_poe


def iform(
    inputs: Mapping[str, Any],
    *,
    poe: float | None = None,
    return_period: Duration | None = None,
    state_duration: Duration | None = None,
    points: int = 360,
    correlation: Any = None,
) -> Contour:
    """The image of the circle whose every tangent cuts off `poe` in normal space.

    Huseby and Dahl, "Transformed contours". It depends on the order of the inputs, and a failure
    region that is convex in the inputs themselves may be likelier: see `Contour.exceedance`.
    """
    poe = target_poe(poe, return_period, state_duration)
    plane = Plane(inputs, correlation)
    contour = _circle(plane, "iform", poe, label_of(poe, return_period), points)
    warn(contour.warnings)
    return contour


def isorm(
    inputs: Mapping[str, Any],
    *,
    poe: float | None = None,
    return_period: Duration | None = None,
    state_duration: Duration | None = None,
    points: int = 360,
    correlation: Any = None,
) -> Contour:
    """The image of the circle with `poe` outside it in all (Chai and Leira, 2018).

    It is safe for a failure region of any shape, and so larger than the other contours.
    """
    poe = target_poe(poe, return_period, state_duration)
    plane = Plane(inputs, correlation)
    contour = _circle(plane, "isorm", poe, label_of(poe, return_period), points)
    warn(contour.warnings)
    return contour


def normal_radius(method: str, poe: float) -> float:
    return reliability_index(poe) if method == "iform" else math.sqrt(-2 * math.log(poe))


def _circle(plane: Plane, method: str, poe: float, label: str, points: int) -> Contour:
    radius, points = normal_radius(method, poe), whole_number("points", points, 8)
    polygon = plane.circle(radius, points)
    return Contour(
        poe=poe,
        method=method,
        label=label,
        warnings=plane.beyond_data(polygon),
        _plane=plane,
        _polygon=polygon,
        _resized=lambda size: plane.circle(size * radius, points),
    )
