"""How well a fitted model agrees with its record, most of all in the tails."""

from __future__ import annotations

from datetime import timedelta

import numpy as np
import pandas as pd
from scipy import special

from raysis._core.arrays import Floats
from raysis.contours._plane import Plane, directions
from raysis.contours._record import Record
from raysis.contours._storms import HIGHEST, highest

_LEAST_BEYOND = 5
_WELL_SEEN = 50
_QUANTILE_MISS = 0.2
_NEARLY = 0.01
_LOPSIDED = 0.25
_DIRECTIONS = 24
_TAIL_SHARE = 0.002
_FAR = 0.2  # of the record's width in a direction
_YEAR = timedelta(days=365.25)


def quantile_checks(plane: Plane, record: Record) -> pd.DataFrame:
    """Observed and fitted quantiles: of the first input, and of the second where the first is high.

    For the second, each state is moved to the middle of its range at its own normal score.
    """
    first, second = record.names
    x = record.states[:, 0]
    scores = np.clip(np.nan_to_num(plane.to_normal(record.states)), -8, 8)
    rows: list[tuple[object, ...]] = []
    for level in (0.5, 0.9, 0.99, 0.999, 0.9999):
        if len(x) * (1 - level) >= _LEAST_BEYOND:
            fitted = plane.from_normal(np.array([[special.ndtri(level), 0.0]]))[0, 0]
            rows.append((first, "all states", level, np.quantile(x, level), fitted))
    levels = np.array([0.05, 0.5, 0.95])
    for share in (1.0, 0.1, 0.01):
        chosen = scores[x >= np.quantile(x, 1 - share)]
        if len(chosen) * levels[0] < _LEAST_BEYOND:
            break
        both = np.append(np.quantile(chosen[:, 1], levels), special.ndtri(levels))
        u = np.column_stack([np.full(len(both), np.median(chosen[:, 0])), both])
        among = "all states" if share == 1 else f"top {share:.0%} of {first}"
        values = plane.from_normal(u)[:, 1].reshape(2, -1)
        rows += [(second, among, *each) for each in zip(levels, *values, strict=True)]
    return pd.DataFrame(rows, columns=["input", "among", "quantile", "observed", "fitted"])


def fit_warnings(checks: pd.DataFrame, record: Record) -> dict[str, str]:
    doubts = {}
    origin = checks["input"].map(dict(zip(record.names, record.origins, strict=True)))
    miss = ((checks["fitted"] - origin) / (checks["observed"] - origin) - 1).abs()
    # Falling short of a high quantile is the unsafe way to miss, and so counts double.
    well_seen = (1 - checks["quantile"]) * len(record.states) >= _WELL_SEEN
    high = (checks["input"] == record.names[0]) & (checks["quantile"] >= 0.99) & well_seen
    miss *= 1 + (high & (checks["fitted"] < checks["observed"]))
    if miss.max() > _QUANTILE_MISS:
        worst = checks.iloc[int(miss.argmax())]
        doubts["poor_fit"] = (
            f"the {worst['quantile']:g} quantile of {worst['input']} ({worst['among']}) is "
            f"{worst['observed']:.3g} in the data and {worst['fitted']:.3g} in the model; "
            "try the other distributions, or a fit by season or sector"
        )
    if isinstance(times := record.data.index, pd.DatetimeIndex):
        months = np.bincount(times.month, minlength=13)[1:]
        if months.min() < months.mean() / 2:
            doubts["seasons_uneven"] = (
                f"month {months.argmin() + 1} has {months.min():,} states and month "
                f"{months.argmax() + 1} has {months.max():,}, so the record is not a fair year"
            )
    return doubts


def storm_warnings(plane: Plane, record: Record) -> dict[str, str]:
    first, second = record.names
    below = np.mean(plane.to_normal(record.states[highest(record.states[:, 0])])[:, 1] < 0)
    if _LOPSIDED <= below <= 1 - _LOPSIDED:
        return {}
    return {
        "misses_storms": f"{below:.0%} of the {HIGHEST} states of highest {first} lie below the "
        f"model's median {second}, where half should; the contour's peak is probably misplaced"
    }


def support_warnings(record: Record, polygon: Floats, poe: float) -> dict[str, str]:
    """In each direction, the record supports its own farthest state, or an exponential tail.

    `poe` is that of a half-plane which touches the contour.
    """
    scaled = directions(_DIRECTIONS).T / record.states.std(axis=0)[:, None]
    count = max(HIGHEST, round(_TAIL_SHARE * len(record.states)))
    excess, farthest = [], (polygon @ scaled).argmax(axis=0)
    for direction, vertex in zip(scaled.T, farthest, strict=True):
        reached = np.sort(record.states @ direction)
        start = reached[-count - 1]
        rise = (reached[-count:] - start).mean() * np.log(count / (len(reached) * poe))
        supported = max(start + rise, reached[-1])
        excess.append((polygon[vertex] @ direction - supported) / np.ptp(reached))
    if max(excess) <= _FAR:
        return {}
    point = polygon[farthest[np.argmax(excess)]]
    place, measured = (
        " and ".join(f"{name} {each}" for name, each in zip(record.names, texts, strict=True))
        for texts in (
            [f"= {each:.3g}" for each in point],
            [f"from {each.min():.3g} to {each.max():.3g}" for each in record.states.T],
        )
    )
    return {
        "beyond_record": f"the contour reaches {place}, far beyond what the record's own tail "
        f"supports in that direction (it has {measured}); such a state may not exist"
    }


def record_warnings(record: Record, poe: float, highest: float) -> dict[str, str]:
    """A record should seldom pass a contour that is rarer than once per record."""
    observed = record.states[:, 0].max()
    if len(record.states) * poe >= 1 or observed - highest <= _NEARLY * np.ptp(record.states[:, 0]):
        return {}
    return {
        "below_record": f"the highest {record.names[0]} on the contour is {highest:.3g}, but "
        f"{observed:.3g} was measured in less than the return period; the model's tail may be light"
    }


def reach_warnings(record: Record, poe: float, state_duration: float | None) -> dict[str, str]:
    """A contour rarer than a quarter of an exceedance per record rests on the model's form."""
    states = float(len(record.states))
    if record.length and state_duration:
        states = record.length.total_seconds() / state_duration
    if states * poe >= 0.25:
        return {}
    length = f" ({record.length / _YEAR:.3g} years)" if record.length else ""
    return {
        "short_record": f"the return period is {1 / (states * poe):.3g} times as long as the "
        f"record{length}, so the contour rests on the model's tail, not on the data"
    }
