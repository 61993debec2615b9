"""Finding an unknown turbine's start schedule, from a few runs in steady wind and still water."""

from collections.abc import Callable

import numpy as np

from simulators.nrel._series import TimeSeries
from simulators.nrel._settings import Schedule

WIND_SPEEDS = (4.0, 7.0, 9.0, 11.0, 13.0, 17.0, 25.0)

# By state: its channel, and how far it may drift between the last two stretches of a run.
_ROTOR = {"rotor_speed": ("RotSpeed", 0.2), "pitch": ("BldPitch1", 0.5)}
_PLATFORM = {name: (name, 3.0) for name in ("PtfmSurge", "PtfmHeave", "PtfmPitch")}
_STRETCH_S = 15.0
_FLOATING_STRETCH_S = 70.0  # two of them span a slow swing in surge
_MOST_TRIES = 3

State = dict[str, float]
SteadyRun = Callable[[float, float, State, list[str]], TimeSeries]
"""Of a wind speed, the seconds to simulate, the state to start from and the channels to write."""


def find_schedule(run: SteadyRun, *, afloat: bool) -> Schedule:
    """Each run starts from what the slower winds suggest, and goes on while it has not settled."""
    watched = _ROTOR | (_PLATFORM if afloat else {})
    stretch = _FLOATING_STRETCH_S if afloat else _STRETCH_S
    channels = [channel for channel, _ in watched.values()]
    states: list[State] = []
    for speed in WIND_SPEEDS:
        state = _guess(states, speed)
        for _ in range(_MOST_TRIES):
            series = run(speed, (3 if afloat else 4) * stretch, state, channels)
            age = series.time[-1] - series.time
            state, settled = {}, True
            for name, (channel, drift) in watched.items():
                before = series[channel][(stretch <= age) & (age < 2 * stretch)].mean()
                last = series[channel][age < stretch].mean()
                state[name] = float((before + last) / 2 if afloat else last)
                settled &= name in _PLATFORM or abs(last - before) <= drift
            if settled:
                break
        states.append(state)
    columns = {name: [round(each[name], 2) + 0.0 for each in states] for name in watched}
    speeds = list(WIND_SPEEDS)
    for speed in (3.0, 15.0, 21.0):
        at = int(np.searchsorted(speeds, speed))
        for name, column in columns.items():
            column.insert(at, _between(name, speeds, column, speed))
        speeds.insert(at, speed)
    return Schedule.model_validate({"wind_speed": speeds, **columns})


def _guess(states: list[State], speed: float) -> State:
    if not states:
        return {}
    last, known = states[-1], WIND_SPEEDS[len(states) - 1]
    pitching = len(states) > 1 and last["pitch"] > states[-2]["pitch"] + 1
    return last | {"pitch": last["pitch"] + pitching * 1.4 * (speed - known)}


def _between(name: str, speeds: list[float], column: list[float], speed: float) -> float:
    """Above rated wind, the square of the pitch is nearer to a straight line than the pitch is."""
    if name == "pitch" and speed > speeds[0] and min(column[-3:]) > 0:
        return round(float(np.sqrt(np.interp(speed, speeds, np.square(column)))), 2)
    return round(float(np.interp(speed, speeds, column)), 2)
