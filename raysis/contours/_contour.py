"""`Contour`: a closed curve of design conditions, however it was drawn."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from raysis._core.arrays import Floats
from raysis._core.errors import RaysisWarning, SetupError
from raysis._core.numbers import whole_number
from raysis.contours._band import Band
from raysis.contours._observed import exceedance_counts, excess_warnings
from raysis.contours._plane import Duration, Plane, reliability_index, target_poe
from raysis.contours._polygon import crosses_itself, edges, evenly_along, signed_area
from raysis.contours._record import Record, states_in
from raysis.contours._visibility import visibility_bound

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from raysis._engine.runner import Simulator
    from raysis._results.result import Result
    from raysis.contours._responses import Responses

_MOST_VERTICES = 5000
_MOST_WIDENINGS = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Contour:
    """Get one from `direct_sampling`, `iform`, `isorm`, `from_vertices` or a fitted model."""

    poe: float
    method: str
    label: str
    """Its return period, or else its POE."""
    band: Band | None = None
    warnings: dict[str, str] = field(default_factory=dict)
    """Reasons to doubt it, by name."""
    _plane: Plane
    _polygon: Floats
    _resized: Callable[[float], Floats]
    """The polygon of the same kind whose size is this multiple of the present one's."""
    _record: Record | None = None
    """That it was fitted to, and how that was read."""
    _reading: Mapping[str, Any] = field(default_factory=dict)

    @property
    def vertices(self) -> pd.DataFrame:
        """A column per input, anticlockwise. The first vertex is not repeated at the end."""
        return self._plane.frame(self._polygon.copy())

    def exceedance(self, *, seed: int = 0) -> pd.DataFrame:
        """Points along the contour, and a bound on the POE of any convex failure region there.

        The largest of the column `poe` bounds the contour's exceedance probability, to a sampling
        error of a few percent. It is exact for a convex contour.
        """
        points, bound = visibility_bound(self._plane, self._polygon, whole_number("seed", seed, 0))
        frame = self._plane.frame(points)
        frame.insert(2, "poe", bound, allow_duplicates=True)
        return frame

    def adjusted(self, *, seed: int = 0) -> Contour:
        """The contour grown or shrunk until the largest of `exceedance()` is its `poe`."""
        seed = whole_number("seed", seed, 0)
        index = reliability_index(self.poe)

        @cache
        def spare(size: float) -> float:
            bound = visibility_bound(self._plane, self._resized(size), seed)[1].max()
            return reliability_index(min(max(bound, 1e-300), 0.99)) - index

        near = 1.0
        stride = float(np.clip(-1.3 * spare(near) / index, -0.3, 0.3))
        for _ in range(_MOST_WIDENINGS):
            far = near * math.exp(stride)
            if spare(near) * spare(far) <= 0:
                break
            near, stride = far, float(np.clip(2 * stride, -0.5, 0.5))
        else:
            raise SetupError(f"no contour of this shape has the POE {self.poe:.3g}")
        size = brentq(spare, near, far, xtol=0.005 / (1 + index**2)) if stride else near
        return Contour(
            poe=self.poe,
            method=f"adjusted {self.method.removeprefix('adjusted ')}",
            label=self.label,
            warnings={k: text for k, text in self.warnings.items() if k != "not_proper"},
            _plane=self._plane,
            _polygon=self._resized(size),
            _resized=lambda factor: self._resized(size * factor),
            _record=self._record,
            _reading=self._reading,
        )

    def compare(self, data: Any) -> pd.DataFrame:
        """How many measured states lie beyond the contour, beside how many should.

        `data` is whatever `fit` takes, or has a column per input in order of time. A warning
        follows if far too many do.
        """
        counts = exceedance_counts(self._plane, self._polygon, self._states(data))
        warn(excess_warnings(counts, self.label))
        return counts

    def simulate(
        self,
        simulator: Simulator,
        *,
        points: int = 36,
        replications: int = 10,
        fractile: float = 0.5,
        output: str | None = None,
        tail: Literal["upper", "lower"] = "upper",
        long_term: Result | None = None,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        **running: Any,
    ) -> Responses:
        """Run a simulator along the contour, to find the condition with the worst response.

        A condition's response is the `fractile` of its `replications`, counted towards the `tail`.
        `long_term`, a study of the same simulator and inputs, puts its quantile beside that.
        `seed` and `path` are as for `Study`; `workers`, `address`, `executor` and `progress` as
        for `Study.run`.
        """
        from raysis._core.targets import Quantile
        from raysis.contours._responses import responses_along

        return responses_along(
            self._plane,
            evenly_along(self._polygon, whole_number("points", points, 3)),
            simulator,
            Quantile(self.poe, tail=tail, output=output),
            replications=whole_number("replications", replications, 1),
            fractile=fractile,
            long_term=long_term,
            seed=seed,
            path=path,
            running=running,
        )

    def plot(self, ax: Axes | None = None, *, data: Any = None) -> Axes:
        """Draw the contour and its band, over `data` and its storms if given.

        The first input points up.
        """
        from raysis.contours._plot import draw

        points = None if data is None else self._states(data)
        return draw(self.vertices, f"{self.label} ({self.method})", self.band, ax, points)

    def _states(self, data: Any) -> Floats:
        states = states_in(data, self._plane, self._record, self._reading)
        if not len(states):
            raise SetupError("data has no complete row")
        return states

    def __repr__(self) -> str:
        lines = [f"{self.label} contour ({self.method}, POE {self.poe:.3g} per state)"]
        for name, other in (self._plane.names, self._plane.names[::-1]):
            top = self.vertices.iloc[int(self.vertices[name].argmax())]
            line = f"  highest {name}: {top[name]:.4g} at {other} = {top[other]:.4g}"
            if band := self.band:
                low, high = band.inner[name].max(), band.outer[name].max()
                line += f" ({band.confidence:.0%} band for {band.covers}: {low:.4g} to {high:.4g})"
            lines.append(line)
        return "\n".join([*lines, *(f"  {name}: {text}" for name, text in self.warnings.items())])


def from_vertices(
    inputs: Mapping[str, Any],
    vertices: Any,
    *,
    poe: float | None = None,
    return_period: Duration | None = None,
    state_duration: Duration | None = None,
    correlation: Any = None,
) -> Contour:
    """A contour drawn elsewhere, to check or to adjust. Adjusting scales it about the median."""
    poe = target_poe(poe, return_period, state_duration)
    plane = Plane(inputs, correlation)
    polygon = plane.points(vertices, "vertices")
    if not np.isfinite(polygon).all():
        raise SetupError("vertices must be finite numbers")
    polygon = polygon[edges(polygon).any(axis=1)]
    if not 3 <= len(polygon) <= _MOST_VERTICES:
        raise SetupError(f"a contour needs 3 to {_MOST_VERTICES} vertices, not {len(polygon)}")
    area = signed_area(polygon)
    if area == 0 or crosses_itself(plane.whitened(polygon)):
        raise SetupError("the vertices must go once around an area, without crossing themselves")
    polygon = polygon if area > 0 else polygon[::-1]
    return Contour(
        poe=poe,
        method="given",
        label=label_of(poe, return_period),
        _plane=plane,
        _polygon=polygon,
        _resized=lambda size: plane.centre + size * (polygon - plane.centre),
    )


def label_of(poe: float, return_period: Duration | None) -> str:
    return f"POE {poe:.3g}" if return_period is None else str(return_period).strip()


def warn(doubts: Mapping[str, str]) -> None:
    """Raise doubts at the line that called a public function."""
    for name, text in doubts.items():
        warnings.warn(f"{name}: {text}", RaysisWarning, stacklevel=3)
