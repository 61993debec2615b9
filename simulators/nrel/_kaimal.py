"""The IEC Kaimal wind that a TurbSim input file asks for.

The formulas are those of IEC 61400-1 (editions 2 and 3), as TurbSim v2 applies them in its routines
CalcIECScalingParams, Spec_IECKAI and getVelocityProfile.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from raysis import SetupError
from simulators.command._numbers import parse_number
from simulators.nrel._fields import InputFile
from simulators.nrel._grid import SAME_M

_Array = NDArray[np.float64]

_EDITIONS = {"1": 3, "1-ED3": 3, "1-ED2": 2, "2": 2, "3": 3}  # of IEC 61400-1, by IECstandard
_REFERENCE_INTENSITY = {"A": 0.16, "B": 0.14, "C": 0.12}
_INTENSITY_AT_15_AND_SLOPE = {"A": (0.18, 2), "B": (0.16, 3)}  # edition 2
_ANNUAL_MEAN_SPEED = {"1ETM": 10.0, "2ETM": 8.5, "3ETM": 7.5}
_NORMAL_TURBULENCE = ("NTM", "1NTM", "2NTM", "3NTM")
_SIGMA_RATIOS = np.array([1, 0.8, 0.5])
_LENGTH_RATIOS = np.array([8.1, 2.7, 0.66])


class Coherence(NamedTuple):
    """Two points r metres apart have the coherence exp(−r × decay)."""

    decrement: float
    offset_per_m: float

    def decay_per_m(self, frequency: _Array, hub_speed: float) -> _Array:
        """IEC 61400-1 edition 3, equation B.16."""
        return self.decrement * np.hypot(frequency / hub_speed, self.offset_per_m)


@dataclass(frozen=True)
class Profile:
    """The mean wind speed against height."""

    kind: str
    exponent: float
    roughness: float
    diameter: float

    def ratio(self, height: _Array, reference: float) -> _Array:
        """The speed at each height, over that at the reference height."""
        power = (height / reference) ** self.exponent
        if self.kind == "PL":
            return power
        logarithmic = np.log(height / self.roughness) / np.log(reference / self.roughness)
        on_rotor = np.abs(height - reference) <= self.diameter / 2 + SAME_M
        return np.where(on_rotor & (self.kind == "IEC"), power, logarithmic)


@dataclass(frozen=True, eq=False)
class Kaimal:
    """One run's wind. `sigma` (m/s), `length` (m) and `coherence` are for u, v and w."""

    hub_speed: float
    sigma: _Array
    length: _Array
    coherence: tuple[Coherence | None, ...]
    scaling: int
    profile: Profile
    uptilt_deg: float
    skew_deg: float

    @classmethod
    def read(cls, wind: InputFile) -> Self:
        """Raises SetupError, naming the field, for any other wind."""
        _one_of(wind, "TurbModel", "IECKAI")
        if "SCMod1" not in wind:
            raise _not_made(wind, "it has no SCMod1 line", "the input files of TurbSim v2")
        standard = _one_of(wind, "IECstandard", *_EDITIONS)
        hub_height, profile = wind.positive("HubHt"), _profile(wind, standard)
        rise = profile.ratio(np.array(hub_height), wind.positive("RefHt"))
        hub_speed = wind.positive("URef") * float(rise)
        if abs(wind.number("VFlowAng")) > 45:
            raise SetupError(f"{wind.name}: VFlowAng must be within ±45 degrees")
        if _EDITIONS[standard] == 2:
            scale = 0.7 * min(hub_height, 30)
            along = Coherence(8.8, 0.12 / (3.5 * scale))
        else:
            scale = 0.7 * min(hub_height, 60)
            along = Coherence(12, 0.12 / (8.1 * scale))
        return cls(
            hub_speed=hub_speed,
            sigma=_sigma(wind, standard, hub_speed) * _SIGMA_RATIOS,
            length=scale * _LENGTH_RATIOS,
            coherence=(_coherence(wind, 1, along), _coherence(wind, 2), _coherence(wind, 3)),
            scaling=int(_one_of(wind, "ScaleIEC", "0", "1", "2")),
            profile=profile,
            uptilt_deg=wind.number("VFlowAng"),
            skew_deg=wind.number("HFlowAng"),
        )

    def spectrum(self, component: int, frequency: _Array) -> _Array:
        """One-sided, in (m/s)² per Hz: IEC 61400-1 edition 3, equation B.14."""
        seconds = self.length[component] / self.hub_speed
        return 4 * self.sigma[component] ** 2 * seconds / (1 + 6 * frequency * seconds) ** (5 / 3)

    def rotation(self) -> _Array:
        """From axes along the mean flow to the turbine's."""
        angles = np.radians([self.uptilt_deg, self.skew_deg])
        (cos_up, cos_skew), (sin_up, sin_skew) = np.cos(angles), np.sin(angles)
        uptilt = np.array([[cos_up, 0, -sin_up], [0, 1, 0], [sin_up, 0, cos_up]])
        return np.array([[cos_skew, -sin_skew, 0], [sin_skew, cos_skew, 0], [0, 0, 1]]) @ uptilt


def _sigma(wind: InputFile, standard: str, hub_speed: float) -> float:
    """The standard deviation of u: edition 3's equations 11 (NTM) and 19 (ETM), or edition 2's."""
    kind = _one_of(wind, "IEC_WindType", "NTM", *_ANNUAL_MEAN_SPEED, also=_NORMAL_TURBULENCE)
    is_percentage = parse_number(wind.text("IECturbc")) is not None
    if kind in _ANNUAL_MEAN_SPEED and (is_percentage or _EDITIONS[standard] == 2):
        raise SetupError(
            f"{wind.name}: IEC_WindType {kind} needs a class as IECturbc, "
            "and edition 3 as IECstandard"
        )
    if is_percentage:
        return wind.positive("IECturbc") / 100 * hub_speed
    classes = "A" if standard == "2" else "AB" if _EDITIONS[standard] == 2 else "ABC"
    if (category := wind.word("IECturbc")) not in tuple(classes):
        raise SetupError(
            f"{wind.name}: IECturbc is {wind.text('IECturbc')!r}, but with IECstandard {standard} "
            f"it must be {', '.join(classes)} or a percentage"
        )
    if _EDITIONS[standard] == 2:
        at_15, slope = _INTENSITY_AT_15_AND_SLOPE[category]
        return at_15 * (15 + slope * hub_speed) / (slope + 1)
    intensity = _REFERENCE_INTENSITY[category]
    if kind in _NORMAL_TURBULENCE:
        return intensity * (0.75 * hub_speed + 5.6)
    c = 2.0 if _is_default(wind, "ETMc") else wind.positive("ETMc")
    return c * intensity * (0.072 * (_ANNUAL_MEAN_SPEED[kind] / c + 3) * (hub_speed / c - 4) + 10)


def _profile(wind: InputFile, standard: str) -> Profile:
    kind = _one_of(wind, "WindProfileType", "PL", "LOG", "IEC", also=("DEFAULT",))
    if kind == "LOG" and wind.word("IEC_WindType") in _ANNUAL_MEAN_SPEED:
        raise SetupError(f"{wind.name}: WindProfileType LOG needs IEC_WindType NTM")
    exponent = 0.14 if standard == "3" else 0.2
    if kind != "LOG" and not _is_default(wind, "PLExp"):
        exponent = wind.number("PLExp")
    roughness = 0.03 if _is_default(wind, "Z0") else wind.positive("Z0")
    if kind in ("LOG", "IEC") and roughness >= min(wind.number("RefHt"), wind.number("HubHt")):
        raise SetupError(f"{wind.name}: Z0 must be far below RefHt and HubHt")
    diameter = min(wind.number("GridWidth"), wind.number("GridHeight"))
    return Profile("PL" if kind == "DEFAULT" else kind, exponent, roughness, diameter)


def _coherence(wind: InputFile, number: int, default: Coherence | None = None) -> Coherence | None:
    model = _one_of(wind, f"SCMod{number}", "IEC", "NONE", also=("DEFAULT",))
    if model == "NONE" or (model == "DEFAULT" and default is None):
        return None
    if _is_default(wind, name := f"InCDec{number}"):
        return default
    written = [parse_number(word) for word in wind.text(name).replace(", ", " ").split()]
    values = [value for value in written if value is not None and np.isfinite(value)]
    if not (1 <= len(values) == len(written) <= 2 and values[0] > 0):
        raise SetupError(
            f"{wind.name}: {name} is {wind.text(name)!r}, not a positive decrement and an offset, "
            'as in "12 0.00035"'
        )
    return Coherence(values[0], values[1] if len(values) == 2 else 0)


def _is_default(wind: InputFile, name: str) -> bool:
    return wind.text(name).upper() == "DEFAULT"


def _one_of(wind: InputFile, name: str, *words: str, also: tuple[str, ...] = ()) -> str:
    word = wind.text(name).upper()
    if word not in words + also:
        raise _not_made(wind, f"{name} is {wind.text(name)!r}", ", ".join(words))
    return word


def _not_made(wind: InputFile, found: str, known: str) -> SetupError:
    return SetupError(
        f'{wind.name}: {found}, but turbulence = "noise" knows only {known}. '
        'For any other wind, use turbulence = "turbsim"'
    )
