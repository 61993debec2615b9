"""The rotor speed and pitch a run starts from. A mismatch with the wind gives a false extreme."""

import math

import numpy as np

from raysis import SetupError
from raysis._core.suggest import unknown
from simulators.nrel._fields import InputFile
from simulators.nrel._settings import Schedule

NREL_5MW = Schedule(
    wind_speed=[3, 5, 7, 9, 11, 11.4, 12, 14, 16, 18, 20, 22, 25],
    rotor_speed=[6.97, 7.51, 8.47, 10.3, 11.89, *[12.1] * 8],
    pitch=[0, 0, 0, 0, 0, 0, 3.83, 8.7, 12.06, 14.92, 17.47, 19.94, 23.47],
)
_OTHER_STATES = (
    *("OoPDefl", "IPDefl", "TeetDefl", "NacYaw", "TTDspFA", "TTDspSS"),
    *("PtfmSurge", "PtfmSway", "PtfmHeave", "PtfmRoll", "PtfmPitch", "PtfmYaw"),
)


def choose_schedule(
    initial: str | Schedule | None, structure: InputFile, *, can_blow_steadily: bool
) -> Schedule | str:
    """A schedule, or "steady" if runs are to find it, or "deck" to keep the deck's own state."""
    if isinstance(initial, Schedule):
        _refuse_other_units(initial, structure)
        return initial
    if initial == "deck":
        return initial
    is_5mw = structure.number("TipRad", 0) == 63 and structure.number("GBRatio", 0) == 97
    if initial == "nrel-5mw" or (initial is None and is_5mw and _is_operating(structure)):
        return NREL_5MW
    if can_blow_steadily and _is_operating(structure):
        return "steady"
    why = "the wind input has no HWindSpeed" if _is_operating(structure) else "it is not operating"
    raise SetupError(
        f"{structure.name}: the turbine's initial state is unknown, and steady-wind runs cannot "
        f"find it, as {why}. Give initial = {{wind_speed = [...], rotor_speed = [...], "
        'pitch = [...]}, or initial = "deck" to start every run as the deck does'
    )


def state_at(schedule: Schedule, wind_speed: float) -> dict[str, float]:
    columns = schedule.model_dump()
    speeds = columns.pop("wind_speed")
    return {name: float(np.interp(wind_speed, speeds, each)) for name, each in columns.items()}


def set_state(structure: InputFile, state: dict[str, float]) -> None:
    fields = {"rotor_speed": ["RotSpeed"], "pitch": _pitch_fields(structure)}
    for name, value in state.items():
        for field in fields.get(name, [name]):
            structure.set(field, value)


def set_azimuth(structure: InputFile, degrees: float) -> None:
    """A rotor at rest was parked as it is on purpose, and stays so."""
    if structure.number("RotSpeed") != 0:
        structure.set("Azimuth", degrees)


def _pitch_fields(structure: InputFile) -> list[str]:
    if "BlPitch" in structure:  # Simplified ElastoDyn has one pitch for all blades
        return ["BlPitch"]
    return [f"BlPitch({blade + 1})" for blade in range(min(int(structure.number("NumBl")), 3))]


def _is_operating(structure: InputFile) -> bool:
    return (
        structure.flag("GenDOF")
        and structure.number("RotSpeed") > 0
        and structure.number(_pitch_fields(structure)[0]) < 45
    )


def _refuse_other_units(schedule: Schedule, structure: InputFile) -> None:
    states = {name.lower() for name in _OTHER_STATES if name in structure}
    for name in schedule.model_extra or ():
        if name.lower() not in states:
            known = ["rotor_speed", "pitch", *(s for s in _OTHER_STATES if s in structure)]
            raise SetupError(f"initial: {unknown('initial condition', name, known)}")
    pitch, wind = schedule.pitch, schedule.wind_speed
    if wind[-1] >= 15 and min(pitch) + 0.05 < pitch[-1] < math.pi / 4:
        raise SetupError(
            f"initial: pitch is {pitch[-1]:g} at {wind[-1]:g} m/s, which looks like radians. "
            "It is taken in degrees"
        )
    tip_speeds = np.array(schedule.rotor_speed) * math.pi / 30 * structure.number("TipRad", 0)
    if max(pitch) < 45 and 0 < np.max(tip_speeds / np.maximum(wind, 1)) < 2:
        raise SetupError(
            f"initial: at a rotor_speed of {max(schedule.rotor_speed):g} the blade tips move at "
            f"only {tip_speeds.max():.2g} m/s, which looks like rad/s. It is taken in rpm"
        )
