"""Storms: the stretches of a record that count as one event."""

import numpy as np
from scipy import ndimage

from raysis._core.arrays import Bools, Floats, Ints
from raysis.contours._serial import autocorrelation

HIGHEST = 50
"""So many of a record's states are "the highest", which a model must follow."""
_STORMY = 0.95


def calm_rows(series: Floats) -> int:
    """The rows between two storms: twice the lag at which the correlation has halved.

    For hourly wave heights that is one to three days. The seasons hardly add to it.
    """
    return max(2 * int(np.argmax(np.append(autocorrelation(series), 0) < 0.5)) - 1, 1)


def highest(series: Floats) -> Ints:
    return np.argsort(series, kind="stable")[-HIGHEST:]


def episodes(beyond: Bools, calm: int) -> list[Ints]:
    """The rows where a condition holds, split wherever it has not for longer than `calm`."""
    rows = np.flatnonzero(beyond)
    return np.split(rows, np.flatnonzero(np.diff(rows) > calm) + 1) if rows.size else []


def peaks(series: Floats, calm: int) -> Ints:
    """The row at which each storm is highest."""
    on_top = series == ndimage.maximum_filter1d(series, 2 * calm + 1)
    tops = episodes(on_top & (series >= np.quantile(series, _STORMY)), calm)
    return np.array([rows[0] for rows in tops], dtype=np.int64)
