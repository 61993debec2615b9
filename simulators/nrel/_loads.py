"""From a run's time series to its loads, unless the run diverged or was cut short."""

import numpy as np

from raysis import RunFailed
from simulators.nrel._series import TimeSeries
from simulators.nrel._settings import Load
from simulators.nrel._window import Window

# Magnitudes, by unit, that are orders beyond any turbine. A run that reaches one has diverged.
_IMPOSSIBLE = {"m": 1e5, "rpm": 1e6, "kn": 1e8, "kn-m": 1e9, "kn·m": 1e9, "kw": 1e9}
_IMPOSSIBLE_IN_ANY_UNIT = 1e15
_TIME_ROUNDING_S = 1e-3  # text output prints time to three or four decimals


def refuse_unsound(series: TimeSeries, window: Window) -> None:
    """Fail the run unless it covers the whole window with believable numbers in every channel."""
    first, last = series.time[0], series.time[-1]
    slack = window.step + _TIME_ROUNDING_S
    if not (first <= window.start + slack and last >= window.end - slack):
        raise RunFailed(
            f"the run was cut short: its output covers {first:g} to {last:g} s, "
            f"not {window.start:g} to {window.end:g} s"
        )
    limits = [_IMPOSSIBLE.get(unit.lower(), _IMPOSSIBLE_IN_ANY_UNIT) for unit in series.units]
    unsound = ~(np.abs(series.values) < limits)
    if unsound.any():
        row, column = np.unravel_index(unsound.argmax(), unsound.shape)
        raise RunFailed(
            f"the run diverged: {series.names[column]} is {series.values[row, column]:.3g} "
            f"{series.units[column]} at {series.time[row]:g} s"
        )


def channels_of(load: Load, blades: int) -> list[str]:
    """The load's channels, with # standing for each blade's number."""
    numbered = (c.replace("#", str(blade + 1)) for c in load.channels for blade in range(blades))
    return list(dict.fromkeys(numbered))


def extreme(name: str, load: Load, series: TimeSeries, window: Window, blades: int) -> float:
    kept = series.time >= window.start - _TIME_ROUNDING_S
    try:
        values = np.array([series[channel][kept] for channel in channels_of(load, blades)])
    except KeyError as problem:
        raise RunFailed(f"{name}: {problem.args[0]} (see the deck's OutList sections)") from None
    largest = np.abs(values).max()
    if load.limit is not None and largest > load.limit:
        raise RunFailed(f"the run diverged: {name} reached {largest:.4g}, beyond its limit")
    return float({"max": values.max(), "min": values.min(), "absmax": largest}[load.take])
