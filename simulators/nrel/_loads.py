"""From a run's time series to its loads, unless the run diverged or was cut short."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raysis import RunFailed, SetupError
from raysis._core.description import described
from raysis._core.references import load_reference
from simulators._fatigue import equivalent_load
from simulators.nrel._series import TimeSeries
from simulators.nrel._settings import Load
from simulators.nrel._window import Window

# Magnitudes, by unit, that are orders beyond any turbine. A run that reaches one has diverged.
_IMPOSSIBLE = {"m": 1e5, "rpm": 1e6, "kn": 1e8, "kn-m": 1e9, "kn·m": 1e9, "kw": 1e9}
_IMPOSSIBLE_IN_ANY_UNIT = 1e15
_TIME_ROUNDING_S = 1e-3  # text output prints time to three or four decimals
_WORDS = {
    "max": "largest value",
    "min": "smallest value",
    "absmax": "largest magnitude",
    "mean": "mean",
    "std": "standard deviation",
}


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


class Loads:
    """A simulator's outputs. In a channel's name, # stands for each blade's number."""

    def __init__(self, loads: Mapping[str, Load], blades: int, folder: Path) -> None:
        self._blades = blades
        self._loads: dict[str, Load] = {}
        for given, whole in loads.items():
            for name, load in _by_direction(given, whole):
                if name in self._loads or (name != given and name in loads):
                    raise SetupError(f"outputs: two of them would be called {name!r}")
                if isinstance(load.function, str):
                    function = load_reference(load.function, f"the function of {name}", folder)
                    load = load.model_copy(update={"function": function})
                self._loads[name] = load

    @property
    def channels(self) -> list[str]:
        return list(dict.fromkeys(c for load in self._loads.values() for c in self._channels(load)))

    @property
    def needs_every_channel(self) -> bool:
        return any(load.function and not load.channels for load in self._loads.values())

    def of(self, series: TimeSeries, window: Window) -> dict[str, float]:
        kept = kept_part(series, window)
        return {name: self._value(name, kept, window.duration) for name in self._loads}

    def signals(self, series: TimeSeries) -> dict[str, NDArray[np.float64]]:
        """What the outputs are statistics of, by label."""
        return {k: each for name in self._loads for k, each in self._signals(name, series).items()}

    def describe(self) -> dict[str, Any]:
        return {
            name: load.model_dump(mode="json", exclude_none=True, exclude={"function", "unit"})
            | ({"channels": self._channels(load)} if load.channels else {})
            | ({"function": described(load.function)} if load.function else {})
            for name, load in self._loads.items()
        }

    def about(self, trial: TimeSeries | None) -> dict[str, dict[str, Any]]:
        """Each output in words. Units are known only from a run."""
        about = {}
        for name, load in self._loads.items():
            labels = [label for label, _ in self._sources(load)]
            what = _WORDS.get(load.take) or (
                f"damage-equivalent range (m = {load.wohler:g}, {load.frequency or 1:g} Hz)"
            )
            meaning = f"{what} of {', '.join(labels)}"
            if load.function:
                meaning = f"{getattr(load.function, '__name__', 'a function')} of the time series"
            unit = trial.unit(self._channels(load)[0]) if trial and not load.function else None
            facts: dict[str, Any] = {
                "unit": load.unit or unit,
                "meaning": meaning,
                "signals": labels,
            }
            facts |= {"take": None if load.function else load.take, "wohler": load.wohler}
            about[name] = {key: fact for key, fact in facts.items() if fact}
        return about

    def refuse_mixed_units(self, trial: TimeSeries) -> None:
        for name, load in self._loads.items():
            units = [trial.unit(channel) for channel in self._channels(load)]
            if (load.resultant or load.rose) and len({unit.lower() for unit in units}) > 1:
                raise SetupError(f"{name}: its channels are in {' and '.join(sorted(set(units)))}")

    def _channels(self, load: Load) -> list[str]:
        return list(dict.fromkeys(c for _, channels in self._sources(load) for c in channels))

    def _sources(self, load: Load) -> list[tuple[str, tuple[str, ...]]]:
        """Each signal's label and its one or two channels."""
        pair = load.resultant or load.rose
        groups = [pair] if pair else [(channel,) for channel in load.channels or ()]
        numbered = dict.fromkeys(
            tuple(channel.replace("#", str(blade + 1)) for channel in group)
            for group in groups
            for blade in range(self._blades)
        )
        if load.rose:
            return [(f"{a}→{b} at {load.angle:g}°", (a, b)) for a, b in numbered]
        return [(f"|{', '.join(each)}|" if pair else each[0], each) for each in numbered]

    def _signals(self, name: str, series: TimeSeries) -> dict[str, NDArray[np.float64]]:
        load, signals = self._loads[name], {}
        for label, channels in self._sources(load):
            try:
                first, *second = (series[channel] for channel in channels)
            except KeyError as problem:
                hint = "see the deck's OutList sections"
                raise RunFailed(f"{name}: {problem.args[0]} ({hint})") from None
            if load.angle is not None:
                angle = math.radians(load.angle)
                first = first * math.cos(angle) + second[0] * math.sin(angle)
            signals[label] = np.hypot(first, second[0]) if load.resultant else first
        return signals

    def _value(self, name: str, kept: TimeSeries, seconds: float) -> float:
        load = self._loads[name]
        values = np.array(list(self._signals(name, kept).values()))
        if callable(load.function):
            try:
                return float(load.function(kept))
            except Exception as error:
                raise RunFailed(f"{name}: its function gave {error!r}") from error
        largest = np.abs(values).max()
        if load.limit is not None and largest > load.limit:
            raise RunFailed(f"the run diverged: {name} reached {largest:.4g}, beyond its limit")
        if load.wohler:
            return equivalent_load(values, load.wohler, (load.frequency or 1) * seconds)
        if load.take == "std":
            return math.sqrt(values.var(axis=1).mean())
        taken = {"max": values.max(), "min": values.min(), "absmax": largest, "mean": values.mean()}
        return float(taken[load.take])


def kept_part(series: TimeSeries, window: Window) -> TimeSeries:
    first = np.searchsorted(series.time, window.start - _TIME_ROUNDING_S)
    return TimeSeries(series.time[first:], series.names, series.units, series.values[first:])


def _by_direction(name: str, load: Load) -> Iterator[tuple[str, Load]]:
    """Opposite directions have the same cycles and spread, so those cover half a turn."""
    if load.directions is None:
        yield name, load
        return
    turn = 180 if load.take in ("del", "std", "absmax") else 360
    for angle in np.linspace(0, turn, load.directions, endpoint=False).tolist():
        one = load.model_copy(update={"directions": None, "angle": angle})
        yield f"{name}_{round(angle):03d}", one
