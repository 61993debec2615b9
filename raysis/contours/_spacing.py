"""How a record's states are spaced in time."""

from __future__ import annotations

from datetime import timedelta

import numpy as np
import pandas as pd

_NEIGHBOURS = 25  # steps whose median is the local one, so that a gap is no step
_TELLING = 0.1  # of the record's time
_EVEN, _HAS_STEP = 0.8, 0.5  # shares of the steps that are the commonest one


def evenly_spaced(
    frame: pd.DataFrame, doubts: dict[str, str]
) -> tuple[pd.DataFrame, timedelta | None, timedelta | None]:
    """The states at one step, that step, and the time that they cover; None for what is unknown.

    Where the step changes, as from hourly to half-hourly, the denser part is thinned. It would
    otherwise count for more than its time.
    """
    if not isinstance(frame.index, pd.DatetimeIndex) or len(frame) < 2:
        return frame, None, None
    times = _time_by_step(frame)
    telling = times.index[times >= _TELLING * times.sum()]
    if len(telling) > 1:
        minutes, before = int(telling.max()), len(frame)
        since = (frame.index - frame.index[0]) / pd.Timedelta(minutes=1)
        frame = frame[~pd.Index(np.round(since) // minutes).duplicated()]
        steps = " and ".join(map(str, telling))
        doubts["uneven_steps"] = (
            f"the record has steps of {steps} minutes; {before - len(frame):,} states were left "
            f"out so that all are {minutes} minutes apart"
        )
    shares = pd.Series(_minutes(frame)).value_counts(normalize=True)
    if shares.iloc[0] < _EVEN and len(telling) <= 1:
        doubts["uneven_steps"] = (
            f"only {shares.iloc[0]:.0%} of the states are evenly spaced in time, "
            "so periods with more of them count for more"
        )
    step = timedelta(minutes=int(shares.index[0]))
    if not step or shares.iloc[0] < _HAS_STEP:
        return frame, None, None
    return frame, step, timedelta(minutes=int(_time_by_step(frame).sum())) + step


def _minutes(frame: pd.DataFrame) -> np.ndarray:
    return np.round(frame.index.to_series().diff().dt.total_seconds().to_numpy()[1:] / 60).astype(
        int
    )


def _time_by_step(frame: pd.DataFrame) -> pd.Series[int]:
    """In minutes."""
    # Not scipy.ndimage.median_filter, which corrupts memory here in SciPy 1.15.0.
    around = pd.Series(_minutes(frame)).rolling(_NEIGHBOURS, min_periods=1, center=True)
    local = around.quantile(0.5, interpolation="lower").astype(int)
    return local.groupby(local).sum()
