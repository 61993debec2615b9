"""Contours that are circles in normal space: IFORM and ISORM."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from raysis._core.numbers import whole_number
from raysis.contours._contour import Contour, label_of
from raysis.contours._plane import Duration, Plane, reliability_index, target_poe


def iform(
    inputs: Mapping[str, Any],
    *,
    poe: float | None = None,
    return_period: Duration | None = None,
    state_duration: Duration | None = None,
    points: int = 360,
) -> Contour:
    """The image of the circle whose every tangent cuts off `poe` in normal space.

    Huseby and Dahl, "Transformed contours". It depends on the order of the inputs, and a failure
    region that is convex in the inputs themselves may be likelier: see `Contour.exceedance`.
    """
    poe = target_poe(poe, return_period, state_duration)
    return _circle(Plane(inputs), "iform", poe, label_of(poe, return_period), points)


def isorm(
    inputs: Mapping[str, Any],
    *,
    poe: float | None = None,
    return_period: Duration | None = None,
    state_duration: Duration | None = None,
    points: int = 360,
) -> Contour:
    """The image of the circle with `poe` outside it in all (Chai and Leira, 2018).

    It is safe for a failure region of any shape, and so larger than the other contours.
    """
    poe = target_poe(poe, return_period, state_duration)
    return _circle(Plane(inputs), "isorm", poe, label_of(poe, return_period), points)


def normal_radius(method: str, poe: float) -> float:
    return reliability_index(poe) if method == "iform" else math.sqrt(-2 * math.log(poe))


def _circle(plane: Plane, method: str, poe: float, label: str, points: int) -> Contour:
    radius, points = normal_radius(method, poe), whole_number("points", points, 8)
    return Contour(
        poe=poe,
        method=method,
        label=label,
        _plane=plane,
        _polygon=plane.circle(radius, points),
        _resized=lambda size: plane.circle(size * radius, points),
    )
