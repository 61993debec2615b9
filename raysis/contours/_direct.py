"""Direct sampling: the contour whose every supporting half-plane has the target POE."""

from __future__ import annotations

import math
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from raysis._core.arrays import Bools, Floats
from raysis._core.errors import SetupError
from raysis._core.numbers import whole_number
from raysis.contours._band import CONFIDENCE, Band
from raysis.contours._contour import Contour, label_of, warn
from raysis.contours._percentiles import Percentiles, boundary, radius_of_curvature, smoothed
from raysis.contours._plane import (
    Duration,
    Plane,
    directions,
    outside_circle,
    probability_outside,
    reliability_index,
    target_poe,
)
from raysis.contours._polygon import half_plane_intersection

_BATCHES = 8
_TAIL_SAMPLES = 2**16
_MOST_SAMPLES = 2**24
_MOST_ANGLES = 3600
_CRUDE_EXCEEDANCES = 400
_LEAST_EXCEEDANCES = 2 * _BATCHES
_USUAL_CIRCLE = 0.95
_MOST_SHRINKINGS = 4
_STRETCHED = 8
_LECTURE_REACH = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DirectContour(Contour):
    """A contour from `direct_sampling`, with the percentile function C(θ) behind it."""

    support: pd.DataFrame
    """By `angle_deg` from the first input's axis: `C` with its 95% interval (`low`, `high`), and
    `smoothed` C with its `curvature_radius`, C + C″."""
    boundary: pd.DataFrame
    """The curve from the smoothed C and C′. It has loops where C + C″ is negative."""
    proper: bool
    """False if C + C″ is negative beyond sampling error, so that no proper contour exists."""
    circle_radius: float
    """The radius in normal space outside which the points were drawn."""
    seed: int


def direct_sampling(
    inputs: Mapping[str, Any],
    *,
    poe: float | None = None,
    return_period: Duration | None = None,
    state_duration: Duration | None = None,
    seed: int | None = None,
    sampling: Literal["tail", "crude"] = "tail",
    samples: int | None = None,
    angles: int = 360,
    smoothing: int = 0,
    correlation: Any = None,
) -> DirectContour:
    """The convex contour of Huseby and Dahl: the intersection of x·(cos θ, sin θ) ≤ C(θ).

    "tail" sampling draws only outside a circle in normal space, and costs the same at any POE;
    "crude" is plain Monte Carlo. With `smoothing`, the polygon comes from C averaged over that
    many angles on each side.
    """
    poe = target_poe(poe, return_period, state_duration)
    if sampling not in ("tail", "crude"):
        raise SetupError(f"sampling must be 'tail' or 'crude', not {sampling!r}")
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
    angles, smoothing = whole_number("angles", angles, 8), whole_number("smoothing", smoothing, 0)
    if angles > _MOST_ANGLES or smoothing > angles / 8:
        raise SetupError(f"angles may be at most {_MOST_ANGLES}, and smoothing an eighth of angles")
    plane = Plane(inputs, correlation)
    sampler = Sampler(plane, sampling, _sample_count(samples, sampling, poe), angles, seed)
    fans, radius = sampler.fans(poe)
    polygon = _required(_intersection(plane, fans, smoothing), poe)
    inner, outer = (_intersection(plane, fans, smoothing, side) for side in (-1, 1))
    doubts = _doubts(plane, fans) | plane.beyond_data(polygon)
    warn(doubts)

    estimate, margin = fans[0].percentiles.value, fans[0].percentiles.half_width(CONFIDENCE)
    smooth = smoothed(estimate, smoothing or round(_LECTURE_REACH * angles / 360))
    shift = directions(angles) @ plane.centre
    support = {
        "angle_deg": 360 * np.arange(angles) / angles,
        "C": estimate + shift,
        "low": estimate + shift - margin,
        "high": estimate + shift + margin,
        "smoothed": smooth + shift,
        "curvature_radius": radius_of_curvature(smooth),
    }
    return DirectContour(
        poe=poe,
        method="direct",
        label=label_of(poe, return_period),
        band=Band(
            plane.frame(np.empty((0, 2)) if inner is None else inner),
            plane.frame(_required(outer, poe)),
            "sampling",
        ),
        warnings=doubts,
        support=pd.DataFrame(support),
        boundary=plane.frame(boundary(smooth + shift)),
        proper="not_proper" not in doubts,
        circle_radius=radius,
        seed=seed,
        _plane=plane,
        _polygon=polygon,
        _resized=lambda size: sampler.polygon(
            float(special.ndtr(-size * reliability_index(poe))), smoothing
        ),
    )


@dataclass(frozen=True)
class _Fan:
    """C at even angles in the coordinates `(points - centre) @ frame`."""

    frame: Floats
    percentiles: Percentiles

    @property
    def normals(self) -> Floats:
        return directions(len(self.percentiles.value)) @ self.frame.T


@dataclass(frozen=True)
class Sampler:
    plane: Plane
    sampling: str
    samples: int
    angles: int
    seed: int
    batches: int = _BATCHES

    def polygon(self, poe: float, smoothing: int = 0) -> Floats:
        return _required(_intersection(self.plane, self.fans(poe)[0], smoothing), poe)

    def fans(self, poe: float) -> tuple[list[_Fan], float]:
        """C, and the radius of a circle that lies within it.

        Leaving out a circle that pokes through can only lower C. So a circle within the lowered C
        is within the true one.
        """
        radius = _USUAL_CIRCLE * reliability_index(poe) * (self.sampling == "tail")
        for _ in range(_MOST_SHRINKINGS):
            fans = self._outside(radius, poe)
            fitting = radius and self.plane.largest_circle(partial(self._within, fans), radius)
            if fitting == radius:
                return fans, radius
            radius = 0.99 * fitting
        return self._outside(0.0, poe), 0.0

    def _within(self, fans: list[_Fan], points: Floats) -> Bools:
        centred = points - self.plane.centre
        return np.all([(centred @ f.normals.T <= f.percentiles.value).all(axis=1) for f in fans], 0)

    def _outside(self, radius: float, poe: float) -> list[_Fan]:
        plane, size = self.plane, math.ceil(self.samples / self.batches)
        streams = np.random.default_rng(self.seed).spawn(self.batches)
        if self.sampling == "tail":
            u = np.vstack([outside_circle(radius, size, rng) for rng in streams])
        else:
            u = np.vstack([rng.standard_normal((size, 2)) for rng in streams])
        share = poe / probability_outside(radius)
        if share * len(u) < _LEAST_EXCEEDANCES:
            raise SetupError(
                f"too few of {self.samples:,} samples would lie beyond the contour; "
                f"it takes at least {math.ceil(_LEAST_EXCEEDANCES / share):,}"
            )
        batches = (plane.from_normal(u) - plane.centre).reshape(self.batches, -1, 2)
        # Even angles miss the long sides of a thin contour, as when the inputs' units differ.
        stretched = np.linalg.cond(plane.whitening) > _STRETCHED
        frames = [np.eye(2), plane.whitening] if stretched else [np.eye(2)]
        return [_Fan(each, Percentiles.of(batches @ each, self.angles, share)) for each in frames]


def _sample_count(samples: int | None, sampling: str, poe: float) -> int:
    if samples is None and sampling == "tail":
        return _TAIL_SAMPLES
    if samples is None:
        samples = max(_TAIL_SAMPLES, math.ceil(_CRUDE_EXCEEDANCES / poe))
        if samples > _MOST_SAMPLES and _MOST_SAMPLES * poe >= _CRUDE_EXCEEDANCES / 4:
            samples = _MOST_SAMPLES
    if whole_number("samples", samples, 2 * _BATCHES) > _MOST_SAMPLES:
        advice = "; tail sampling needs far fewer" * (sampling == "crude")
        raise SetupError(f"{samples:,.0f} samples are over the limit of {_MOST_SAMPLES:,}{advice}")
    return int(samples)


def _intersection(plane: Plane, fans: list[_Fan], smoothing: int, side: int = 0) -> Floats | None:
    """The polygon of C, or of the lower (−1) or upper (1) end of its interval."""
    offsets = []
    for fan in fans:
        margin = side * fan.percentiles.half_width(CONFIDENCE) if side else 0.0
        offsets.append(smoothed(fan.percentiles.value + margin, smoothing))
    back = np.linalg.inv(plane.whitening)
    normals = np.vstack([fan.normals for fan in fans]) @ back.T
    whitened = half_plane_intersection(normals, np.concatenate(offsets))
    if whitened is None:
        return None
    polygon = plane.centre + whitened @ back
    return np.roll(polygon, -np.argmax(polygon[:, 0]), axis=0)


def _required(polygon: Floats | None, poe: float) -> Floats:
    if polygon is None:
        raise SetupError(
            f"at a poe of {poe:g} the half-planes of these inputs leave nothing between them; "
            "use a smaller poe, or iform"
        )
    return polygon


def _doubts(plane: Plane, fans: list[_Fan]) -> dict[str, str]:
    normals = np.vstack([fan.normals[fan.percentiles.concave()] for fan in fans])
    if not len(normals):
        return {}
    degrees = np.unique(np.round(np.degrees(np.arctan2(*normals.T[::-1]))).astype(int) % 360)
    runs = np.split(degrees, np.flatnonzero(np.diff(degrees) > 15) + 1)
    where = ", ".join(f"{run[0]}°" + f"–{run[-1]}°" * (len(run) > 1) for run in runs)
    return {
        "not_proper": f"no proper convex contour exists: C + C″ is negative at {where} from the "
        f"{plane.names[0]} axis, so a failure region at a corner there can be likelier than the "
        "target. The adjusted contour meets it"
    }
