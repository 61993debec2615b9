"""A contour on matplotlib axes. As is the custom, the first input points up."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from raysis._core.arrays import Floats
from raysis.contours._band import Band


def draw(
    vertices: pd.DataFrame, name: str, band: Band | None, ax: Axes | None, data: Floats | None
) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if data is not None:
        label = f"{len(data):,} measured states"
        y, x = data.T
        ax.scatter(x, y, s=4, c="0.35", alpha=0.4, lw=0, rasterized=True, label=label)
    closed = _closed(vertices.to_numpy())
    (line,) = ax.plot(*closed.T, label=name)
    if band:
        rings = band.outer.to_numpy(), band.inner.to_numpy()[::-1]
        ring = Path.make_compound_path(*(Path(_closed(r), closed=True) for r in rings if len(r)))
        label = f"{band.confidence:.0%} band ({band.covers} error)"
        ax.add_patch(PathPatch(ring, color=line.get_color(), alpha=0.18, lw=0, label=label))
        ax.autoscale_view()
    first, second = vertices.columns
    ax.set(xlabel=second, ylabel=first)
    ax.legend(loc="upper left", frameon=False, fontsize="small")
    return ax


def _closed(polygon: Floats) -> Floats:
    return np.vstack([polygon, polygon[:1]])[:, ::-1]
