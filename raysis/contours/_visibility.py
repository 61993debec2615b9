"""How probable a convex failure region that only touches a contour can be.

Such a region holds a boundary point, and all of it is visible from there (Huseby and Dahl,
"Visibility method"). At a convex corner it also lies within one half-plane through the corner.
Using that too makes the bound exact for every convex polygon, as theirs is for a smooth contour.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from raysis._core.arrays import Bools, Floats
from raysis.contours._plane import Plane, outside_circle, probability_outside
from raysis.contours._polygon import contains, cross, edges

_SAMPLES = 2**15
_WIDEST_CIRCLE = 8.5
_LEAST_VIEWPOINTS = 120
_TURN = 2 * np.pi
_GRAZING = 1e-9


def tail_sample(plane: Plane, polygon: Floats, seed: int) -> tuple[Floats, float]:
    """Points that cover all that lies outside a polygon, and the probability of each."""
    radius = 0.99 * plane.largest_circle(lambda points: contains(polygon, points), _WIDEST_CIRCLE)
    u = outside_circle(radius, _SAMPLES, np.random.default_rng([seed, 1]))
    return plane.from_normal(u), probability_outside(radius) / _SAMPLES


def visibility_bound(plane: Plane, polygon: Floats, seed: int) -> tuple[Floats, Floats]:
    """Points along the boundary, and the bound at each."""
    sample, weight = tail_sample(plane, polygon, seed)
    viewpoints = _subdivided(polygon)
    outside = plane.whitened(sample[~contains(polygon, sample)])
    return viewpoints, weight * visible_counts(plane.whitened(viewpoints), outside)


def visible_counts(polygon: Floats, outside: Floats) -> Floats:
    """For each vertex, the most of these outside points that one convex region there can hold."""
    in_hull = contains(polygon[ConvexHull(polygon).vertices], outside)
    x, y = np.ascontiguousarray(outside.T)
    counts = np.empty(len(polygon))
    for index, eye in enumerate(polygon):
        others = np.roll(polygon, -index, axis=0)[1:] - eye
        # Bearings are anticlockwise from the next vertex, so the inside spans 0 to `corner`.
        bearings = np.unwrap(np.arctan2(others[:, 1], others[:, 0]))
        bearing = np.arctan2(y - eye[1], x - eye[0]) - bearings[0]
        bearing[bearing < 0] += _TURN
        bearings -= bearings[0]
        corner = bearings[-1]
        visible = (bearing > bearings.max()) & (bearing < _TURN + bearings.min())
        in_bay = np.flatnonzero(in_hull & ~visible & (bearing > corner))
        if in_bay.size:
            in_view = (bearings > corner + _GRAZING) | (bearings < -_GRAZING)
            walls = np.flatnonzero(in_view[:-1] | in_view[1:])
            visible[in_bay] = ~_blocked(outside[in_bay] - eye, others[walls], others[walls + 1])
        counts[index] = _most_in_half_plane(bearing[visible], corner)
    return counts


def _blocked(targets: Floats, starts: Floats, ends: Floats) -> Bools:
    """Whether the line from the origin to each target crosses any of the segments."""
    turned = targets[:, ::-1] * [-1, 1]
    between = (turned @ starts.T) * (turned @ ends.T) <= 0
    side = cross(starts, ends)
    behind = (turned @ (ends - starts).T - side) * side > 0
    return np.asarray((between & behind).any(axis=1))


def _most_in_half_plane(bearings: Floats, corner: float) -> int:
    if corner >= np.pi - _GRAZING:
        return len(bearings)
    # Every half-plane clear of the corner holds the bearings from π to π + corner.
    early, late = np.sort(bearings[bearings < np.pi]), np.sort(bearings[bearings > np.pi + corner])
    starts = np.append(early, np.pi)
    held = len(early) - np.arange(len(starts)) + np.searchsorted(late, starts + np.pi)
    return int(len(bearings) - len(early) - len(late) + held.max())


def _subdivided(polygon: Floats) -> Floats:
    """The vertices, with points along long edges and in the middle of those in a bay."""
    step = edges(polygon)
    lengths = np.hypot(*(step / np.ptp(polygon, axis=0)).T)
    reflex = cross(np.roll(step, 1, axis=0), step) < 0
    least = 1 + (reflex & np.roll(reflex, -1))
    pieces = np.maximum(least, np.ceil(_LEAST_VIEWPOINTS * lengths / lengths.sum()).astype(int))
    along = np.concatenate([np.arange(count) / count for count in pieces])
    return polygon.repeat(pieces, axis=0) + along[:, None] * step.repeat(pieces, axis=0)
