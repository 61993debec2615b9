"""TurbSim's side of a run: the inputs it takes, and the settings that would ignore them."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from raysis import SetupError
from simulators.command._numbers import parse_number
from simulators.nrel._fields import InputFile
from simulators.nrel._turbine import Turbine
from simulators.nrel._window import Window

FIELDS = {
    "wind_speed": "URef",
    "turbulence_intensity": "IECturbc",
    "shear": "PLExp",
    "vertical_angle": "VFlowAng",
    "roughness": "Z0",
}

_Probes = Mapping[str, NDArray[np.float64]]

_IEC_MODELS = ("IECKAI", "IECVKM", "MODVKM", "API")
_DEFAULT_PROFILES = {
    "GP_LLJ": "JET",
    "TIDAL": "H2L",
    "USRVKM": "USR",
    "API": "API",
    "TIMESR": "TS",
}
_UNUSED_FORMATS = ("WrBHHTP", "WrFHHTP", "WrADHH", "WrBLFF", "WrHAWCFF", "WrFMTFF")


def set_inputs(wind: InputFile, x: Mapping[str, float]) -> None:
    for name in FIELDS.keys() & x.keys():
        wind.set(FIELDS[name], float(x[name]) * (100 if name == "turbulence_intensity" else 1))


def set_for_turbsim(wind: InputFile, seed: int, turbine: Turbine) -> None:
    wind.set("RandSeed1", seed)
    if wind.word("RandSeed2") not in ("RANLUX", "RNSNLW"):
        # A number selects the compiler's generator, which would differ between builds.
        wind.set("RandSeed2", "RanLux")
    wind.set("WrADFF", True)
    if turbine.needs_tower_wind:
        wind.set("WrADTWR", True)
    for name in _UNUSED_FORMATS:
        wind.set_if_present(name, False)


def fit_wind_to(wind: InputFile, window: Window) -> None:
    wind.set("AnalysisTime", window.duration)
    if wind.word("UsableTime") != "ALL":
        wind.set("UsableTime", window.end)


def refuse_short_wind(wind: InputFile, window: Window) -> None:
    """Periodic wind may wrap round during start-up, but not within the time that is kept."""
    if wind.word("UsableTime") == "ALL":
        if wind.number("AnalysisTime") < window.duration:
            raise SetupError(
                f"{wind.name}: the wind repeats after AnalysisTime = {wind.text('AnalysisTime')} s,"
                f" within the {window.duration:g} s that are kept. Lengthen it, or set duration"
            )
    elif wind.number("UsableTime") < window.end:
        raise SetupError(
            f"{wind.name}: the wind runs out after UsableTime = {wind.text('UsableTime')} s, "
            f"before the run ends at {window.end:g} s. Lengthen it, or set duration"
        )


def refuse_bad_wind_file(wind: InputFile, turbine: Turbine) -> None:
    for name in wind.names():
        if re.fullmatch(r"[+-]?\d+,\d+", wind.text(name)) and not name.startswith("incdec"):
            raise SetupError(
                f"{wind.name}: {name} is {wind.text(name)}, and TurbSim stops reading at the "
                "comma. Use a decimal point"
            )
    width, height = wind.number("GridWidth"), wind.number("GridHeight")
    top = wind.number("HubHt") + min(width, height) / 2
    hub, radius = turbine.hub_height, turbine.rotor_radius
    if min(width / 2, top - hub, hub - (top - height)) < 0.98 * radius:
        raise SetupError(
            f"{wind.name}: the grid, {width:g} m wide and from {top - height:g} to {top:g} m high, "
            f"does not cover a rotor of radius {radius:.1f} m at {hub:.1f} m"
        )


def refuse_ignored_inputs(wind: InputFile, turbine: Turbine, inputs: Mapping[str, object]) -> None:
    model, profile, kind = wind.word("TurbModel"), _profile(wind), wind.word("IEC_WindType")
    is_iec = model in _IEC_MODELS
    if "wind_speed" in inputs:
        if profile in ("USR", "TS"):
            raise _ignored(wind, "wind_speed", f"the {profile} profile")
        if is_iec and "EWM" in kind:
            raise _ignored(wind, "wind_speed", f"IEC_WindType {kind}")
        if abs(wind.number("RefHt") - turbine.hub_height) > 0.02 * turbine.hub_height:
            raise SetupError(
                f"{wind.name}: wind_speed is the speed at the hub, {turbine.hub_height:.1f} m up, "
                f"but would be applied at RefHt = {wind.text('RefHt')} m. Make RefHt the hub height"
            )
    if "turbulence_intensity" in inputs:
        if not is_iec:
            raise _ignored(wind, "turbulence_intensity", f"TurbModel {model}")
        if kind != "NTM":
            raise SetupError(
                f"{wind.name}: turbulence_intensity needs IEC_WindType NTM, but it is {kind}"
            )
    elif is_iec and 0 < (parse_number(wind.text("IECturbc")) or 0) < 1:
        raise SetupError(
            f"{wind.name}: IECturbc is a percentage, so {wind.text('IECturbc')} gives almost no "
            "turbulence. Write 14 for 14%"
        )
    if "shear" in inputs:
        if profile not in ("PL", "IEC"):
            raise _ignored(wind, "shear", f"the {profile} profile")
        if wind.word("IECturbc") == "KHTEST":
            raise _ignored(wind, "shear", "IECturbc KHTEST")
    if "vertical_angle" in inputs and turbine.inflow.number("VFlowAng", 0) != 0:
        raise SetupError(
            f"{turbine.inflow.name}: its own VFlowAng would be added to vertical_angle. Make it 0"
        )


def out_of_range(name: str, value: float) -> str | None:
    """Why TurbSim cannot take this value, if it cannot."""
    if not np.isfinite(value):
        return f"{name} is {value}"
    if name == "vertical_angle" and abs(value) > 45:
        return f"vertical_angle reaches {value:.4g}, but TurbSim takes only ±45 degrees"
    if name in ("wind_speed", "turbulence_intensity", "roughness") and value <= 0:
        return f"{name} reaches {value:.4g}, but must be positive"
    return None


def refuse_bad_values(inputs: _Probes) -> None:
    for name, values in inputs.items():
        for value in (values.min(), values.max()):
            if problem := out_of_range(name, value):
                raise SetupError(f"{problem}: truncate its distribution")
    if (typical := np.median(inputs.get("turbulence_intensity", 0))) >= 1:
        raise SetupError(f"turbulence_intensity is about {typical:.3g}, but 14% is written 0.14")
    if abs(typical := np.median(inputs.get("shear", 0))) > 1:
        raise SetupError(f"shear is about {typical:.3g}, but it is an exponent, typically 0.2")


def doubts(wind: InputFile, inputs: _Probes) -> Iterator[str]:
    """What the user should know, though the study can go on."""
    model, profile = wind.word("TurbModel"), _profile(wind)
    spectrum_ignores_z0 = model in ("IECKAI", "IECVKM", "NONE", "TIDAL")
    if "roughness" in inputs and spectrum_ignores_z0 and profile != "LOG":
        effect = "no effect on the wind over the rotor" if profile == "IEC" else "no effect"
        yield (
            f"roughness has {effect} with TurbModel {model} and the {profile} profile in "
            f'{wind.name}. It acts through WindProfileType "LOG", which in turn ignores shear'
        )
    if model in _IEC_MODELS and (kind := wind.word("IEC_WindType")) != "NTM":
        yield (
            f"{wind.name} has IEC_WindType {kind}. Extreme loads are extrapolated, and fatigue is "
            "summed, in normal turbulence (NTM; DLC 1.1 and 1.2). Another model already stands for "
            "a rare condition, so a return period would count its rarity twice"
        )
    if "vertical_angle" in inputs and 0 < np.abs(inputs["vertical_angle"]).max() < np.pi / 4:
        yield "vertical_angle stays under 0.8: it is taken in degrees, not radians"


def in_words(wind: InputFile, inputs: Mapping[str, object]) -> str:
    words = [f"TurbModel {wind.word('TurbModel')}"]
    if wind.word("TurbModel") in _IEC_MODELS:
        words += [f"IEC {wind.word('IECstandard')}", wind.word("IEC_WindType")]
        if "turbulence_intensity" not in inputs:
            words.append(f"turbulence {wind.word('IECturbc')}")
    grid = f"{wind.word('NumGrid_Y')} × {wind.word('NumGrid_Z')} points"
    return ", ".join([*words, f"{_profile(wind)} profile", grid])


def _profile(wind: InputFile) -> str:
    profile = wind.word("WindProfileType")
    return _DEFAULT_PROFILES.get(wind.word("TurbModel"), "PL") if profile == "DEFAULT" else profile


def _ignored(wind: InputFile, name: str, setting: str) -> SetupError:
    return SetupError(f"{wind.name}: with {setting}, TurbSim ignores {FIELDS[name]}, and so {name}")
