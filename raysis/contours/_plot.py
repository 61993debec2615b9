"""A contour on matplotlib axes. As is the custom, the first input points up."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from raysis._core.arrays import Floats
from raysis.contours._band import Band
from raysis.contours._polygon import contains
from raysis.contours._storms import calm_rows, episodes, peaks

_BAND, _RECORD = "raysis band", "raysis record"
_MARGIN = 0.04


def draw(
    vertices: pd.DataFrame, name: str, band: Band | None, ax: Axes | None, data: Floats | None
) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if data is not None:
        _draw_record(ax, data)
    (line,) = ax.plot(*closed(vertices.to_numpy()).T, lw=1.8, label=name, zorder=3)
    if band:
        _draw_band(ax, band, line.get_color())
    if data is not None:
        _mark_outside(ax, vertices.to_numpy(), data, line.get_color())
    first, second = vertices.columns
    ax.set(xlabel=second, ylabel=first)
    _put_legend_above(ax)
    return ax


def closed(polygon: Floats) -> Floats:
    """In the order of the axes."""
    return np.vstack([polygon, polygon[:1]])[:, ::-1]


def _draw_record(ax: Axes, data: Floats) -> None:
    """Once, however many contours are set beside it."""
    drawn = (each.get_offsets() for each in ax.collections if each.get_gid() == _RECORD)
    if any(np.array_equal(np.asarray(each), data[:, ::-1]) for each in drawn):
        return
    y, x = data.T
    label = f"{len(data):,} measured states"
    ax.scatter(x, y, s=4, c="0.7", alpha=0.5, lw=0, rasterized=True, label=label, gid=_RECORD)
    storms = peaks(y, calm_rows(y))
    ax.scatter(x[storms], y[storms], s=7, c="0.15", lw=0, label=f"{len(storms):,} storms' peaks")


def _draw_band(ax: Axes, band: Band, colour: Any) -> None:
    """Shaded while it is the only one, since shades would blur into each other."""
    rings = band.outer.to_numpy(), band.inner.to_numpy()[::-1]
    ring = Path.make_compound_path(*(Path(closed(r), closed=True) for r in rings if len(r)))
    label = f"{band.confidence:.0%} band ({band.covers} error)"
    patch = PathPatch(ring, fc=(colour, 0.12), ec=colour, ls="--", lw=0.8, label=label, gid=_BAND)
    ax.add_patch(patch)
    if len(bands := [each for each in ax.patches if each.get_gid() == _BAND]) > 1:
        for each in bands:
            each.set_facecolor("none")


def _mark_outside(ax: Axes, polygon: Floats, data: Floats, colour: Any) -> None:
    """Each episode once, at its most remote state."""
    remoteness = np.hypot(*((data - polygon.mean(axis=0)) / np.ptp(polygon, axis=0)).T)
    found = episodes(~contains(polygon, data), calm_rows(data[:, 0]))
    y, x = data[[rows[remoteness[rows].argmax()] for rows in found]].T
    label = f"{len(found):,} storm{'s' * (len(found) != 1)} outside"
    ax.scatter(x, y, s=42, facecolors="none", edgecolors=colour, lw=1.1, label=label, zorder=4)


def _put_legend_above(ax: Axes) -> None:
    """In room made for it inside the axes, where no layout can cut it off."""
    ax.autoscale_view()
    legend = ax.legend(loc="upper left", ncols=2, frameon=False, fontsize="small", columnspacing=1)
    if legend.get_window_extent().width > ax.get_window_extent().width:
        legend = ax.legend(loc="upper left", frameon=False, fontsize="small")
    taken = legend.get_window_extent().height / ax.get_window_extent().height + _MARGIN
    low, high = ax.dataLim.intervaly
    bottom = low - _MARGIN * (high - low)
    ax.set_ylim(bottom, bottom + (high - bottom) / max(1 - taken, 0.3), auto=None)
