"""Plane geometry. A polygon is its vertices in anticlockwise order, the first not repeated."""

import numpy as np
from matplotlib.path import Path
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from raysis._core.arrays import Bools, Floats


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def edges(polygon: Floats) -> Floats:
    return np.roll(polygon, -1, axis=0) - polygon


def signed_area(polygon: Floats) -> float:
    return float(cross(polygon - polygon[0], edges(polygon)).sum() / 2)


def contains(polygon: Floats, points: Floats) -> Bools:
    return Path(np.vstack([polygon, polygon[:1]]), closed=True).contains_points(points)


def crosses_itself(polygon: Floats) -> bool:
    ends = np.roll(polygon, -1, axis=0)
    for start, edge in zip(polygon, edges(polygon), strict=True):
        straddled = cross(edge, polygon - start) * cross(edge, ends - start) < 0
        others = ends - polygon
        straddles = cross(others, start - polygon) * cross(others, start + edge - polygon) < -1e-24
        if (straddled & straddles).any():
            return True
    return False


def half_plane_intersection(normals: Floats, offsets: Floats) -> Floats | None:
    """The polygon where normal · x ≤ offset for all rows, or None if that is nowhere.

    Huseby and Dahl, Eq. 2. Joining the crossings of neighbouring lines, as the lecture goes on to
    do, leaves a loop wherever a line does not touch the intersection.
    """
    lengths = np.hypot(*normals.T)
    normals, offsets = normals / lengths[:, None], offsets / lengths
    room = np.column_stack([normals, np.ones(len(offsets))])
    deepest = linprog([0, 0, -1], room, offsets, bounds=(None, None))
    if not deepest.success or deepest.x[2] <= 0:
        return None
    try:
        planes = np.column_stack([normals, -offsets])
        corners = HalfspaceIntersection(planes, deepest.x[:2]).intersections
        polygon = corners[ConvexHull(corners).vertices]
    except QhullError:
        return None
    return np.roll(polygon, -np.argmax(polygon[:, 0]), axis=0)


def vertical_extent(polygon: Floats, x: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest point of a polygon above each x; (inf, −inf) where it has none."""
    step = edges(polygon)
    with np.errstate(divide="ignore", invalid="ignore"):
        along = (x[:, None] - polygon[:, 0]) / step[:, 0]
        y = polygon[:, 1] + along * step[:, 1]
    met = (along >= -1e-9) & (along <= 1 + 1e-9)
    return np.where(met, y, np.inf).min(axis=1), np.where(met, y, -np.inf).max(axis=1)


def evenly_along(polygon: Floats, count: int) -> Floats:
    """Points evenly spaced along the boundary when both axes span 1, from its rightmost vertex."""
    polygon = np.roll(polygon, -np.argmax(polygon[:, 0]), axis=0)
    travelled = np.append(0, np.cumsum(np.hypot(*(edges(polygon) / np.ptp(polygon, axis=0)).T)))
    stops = np.linspace(0, travelled[-1], count, endpoint=False)
    closed = np.vstack([polygon, polygon[:1]])
    return np.column_stack([np.interp(stops, travelled, column) for column in closed.T])
