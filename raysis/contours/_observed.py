"""Measured states beyond a contour, against how many the model expects."""

from __future__ import annotations

import pandas as pd
from scipy import stats

from raysis._core.arrays import Bools, Floats
from raysis.contours._plane import Plane
from raysis.contours._polygon import contains
from raysis.contours._storms import calm_rows, episodes
from raysis.contours._visibility import tail_sample

_FAR_MORE = 3
_BY_CHANCE = 0.005


def exceedance_counts(plane: Plane, polygon: Floats, data: Floats) -> pd.DataFrame:
    """A row for outside the contour, and one for above its highest value of each input."""
    sample, weight = tail_sample(plane, polygon, 0)
    calm = calm_rows(data[:, 0])

    def regions(points: Floats) -> list[Bools]:
        return [~contains(polygon, points), *(points > polygon.max(axis=0)).T]

    rows = [
        (seen.sum(), len(episodes(seen, calm)), len(data) * weight * modelled.sum())
        for seen, modelled in zip(regions(data), regions(sample), strict=True)
    ]
    index = ["outside", *(f"above the highest {name}" for name in plane.names)]
    return pd.DataFrame(rows, index=index, columns=["observed", "episodes", "expected"])


def excess_warnings(counts: pd.DataFrame, label: str) -> dict[str, str]:
    """One storm puts many states outside at once, so only separate episodes count as evidence."""
    by_chance = stats.poisson.sf(counts["episodes"] - 1, counts["expected"])
    excess = counts[
        (counts["observed"] > _FAR_MORE * counts["expected"]) & (by_chance < _BY_CHANCE)
    ]
    if excess.empty:
        return {}
    found = "; ".join(
        f"{row['observed']:.0f} states in {row['episodes']:.0f} episodes lie {where}, "
        f"against {row['expected']:.3g} expected"
        for where, row in excess.iterrows()
    )
    return {
        "data_exceed": f"the data pass the {label} contour far more often than the model allows "
        f"({found}). See on the plot whether that side matters to the design"
    }
