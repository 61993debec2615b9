"""The report's plots, as images that the page can hold."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from raysis._core.errors import SetupError

Drawing = Callable[[Any], Any]
"""On the axes that it is given."""


class Picture(NamedTuple):
    """A PNG in base64, or else why there is none."""

    png: str
    missing: str


def side_by_side(*drawings: Drawing, height: float = 3.2) -> Picture:
    figure = Figure((7.5, height), layout="constrained")
    return _drawn(figure, drawings, figure.subplots(1, len(drawings), squeeze=False)[0])


def stacked(first: Drawing, *others: Drawing) -> Picture:
    """Against one time axis, with the first the tallest."""
    heights = [2.0, *[0.8] * len(others)]
    figure = Figure((5.6, sum(heights) + 0.4), layout="constrained")
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    return _drawn(figure, [first, *others], axes)


def _drawn(figure: Figure, drawings: Sequence[Drawing], axes: Any) -> Picture:
    try:
        for draw, ax in zip(drawings, axes, strict=True):
            draw(ax)
            ax.locator_params(axis="x", nbins=8 // ax.get_gridspec().ncols)
            if ax.get_gridspec().nrows > 1:
                ax.label_outer()
    except SetupError as error:
        return Picture("", str(error))
    figure.align_ylabels()
    figure.savefig(content := io.BytesIO(), format="png", dpi=130)
    return Picture(base64.b64encode(content.getvalue()).decode(), "")
