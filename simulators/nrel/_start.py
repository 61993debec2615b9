"""The rotor speed and pitch a run starts from. A mismatch with the wind gives a false extreme."""

import numpy as np

from raysis import SetupError
from simulators.nrel._fields import InputFile
from simulators.nrel._settings import Schedule

NREL_5MW = Schedule(
    wind_speed=[3, 5, 7, 9, 11, 11.4, 12, 14, 16, 18, 20, 22, 25],
    rotor_speed=[6.97, 7.51, 8.47, 10.3, 11.89, *[12.1] * 8],
    pitch=[0, 0, 0, 0, 0, 0, 3.83, 8.7, 12.06, 14.92, 17.47, 19.94, 23.47],
)


def choose_schedule(initial: str | Schedule | None, structure: InputFile) -> Schedule | None:
    """The schedule the user asked for, or None to keep the deck's own initial state."""
    if isinstance(initial, Schedule):
        return initial
    if initial == "deck":
        return None
    if initial == "nrel-5mw" or _is_operating_5mw(structure):
        return NREL_5MW
    raise SetupError(
        f"{structure.name} is not the NREL 5 MW turbine in operation, so its initial state is "
        "unknown. Give initial = {wind_speed = [...], rotor_speed = [...], pitch = [...]}, or "
        'initial = "deck" to start every run as the deck does'
    )


def set_start(structure: InputFile, schedule: Schedule, wind_speed: float) -> None:
    rotor_speed = np.interp(wind_speed, schedule.wind_speed, schedule.rotor_speed)
    pitch = np.interp(wind_speed, schedule.wind_speed, schedule.pitch)
    structure.set("RotSpeed", float(rotor_speed))
    for name in _pitch_fields(structure):
        structure.set(name, float(pitch))


def set_azimuth(structure: InputFile, degrees: float) -> None:
    """A rotor at rest was parked as it is on purpose, and stays so."""
    if structure.number("RotSpeed") != 0:
        structure.set("Azimuth", degrees)


def _pitch_fields(structure: InputFile) -> list[str]:
    if "BlPitch" in structure:  # Simplified ElastoDyn has one pitch for all blades
        return ["BlPitch"]
    return [f"BlPitch({blade + 1})" for blade in range(min(int(structure.number("NumBl")), 3))]


def _is_operating_5mw(structure: InputFile) -> bool:
    return (
        structure.number("TipRad", 0) == 63
        and structure.number("GBRatio", 0) == 97
        and structure.flag("GenDOF")
        and structure.number("RotSpeed") > 0
        and structure.number(_pitch_fields(structure)[0]) < 45
    )
