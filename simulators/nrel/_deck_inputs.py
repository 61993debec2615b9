"""Inputs that set a field of the deck, other than the five of the wind."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from raysis import SetupError
from raysis._core.errors import blaming
from raysis._core.suggest import unknown
from simulators.command._named_values import Place, locate, named, places, refuse_shared_places
from simulators.command._settings import NamedField
from simulators.nrel import _wind
from simulators.nrel._deck import TURBSIM_INPUT, Deck

READY = {
    "hs": ("WaveHs",),
    "tp": ("WaveTp",),
    "wave_direction": ("WaveDir",),
    "yaw_error": ("NacYaw", "YawNeut"),  # the yaw spring would otherwise pull the nacelle back
    "air_density": ("AirDens",),
}
UNITS = {
    **{"wind_speed": "m/s", "vertical_angle": "°", "roughness": "m", "hs": "m", "tp": "s"},
    **{"wave_direction": "°", "yaw_error": "°", "air_density": "kg/m³"},
}
_OURS = {
    *("tmax", "tstart", "dt_out", "outfilefmt", "windtype", "analysistime", "usabletime"),
    *("randseed1", "waveseed(1)", "numgrid_z", "numgrid_y", "timestep"),
}

Targets = dict[str, list[tuple[Place, bool]]]


class DeckInputs:
    """An input finds its field by `fields`, by a ready name, or by bearing the field's name."""

    def __init__(self, deck: Deck, fields: Mapping[str, NamedField]) -> None:
        self._known = [p for name, file in deck.files.items() for p in places(name, file.text)]
        self._given: Targets = {}
        for name, field in fields.items():
            with blaming(f"fields.{name}"):
                if name in _wind.FIELDS:
                    raise SetupError(f"that input always sets TurbSim's {_wind.FIELDS[name]}")
                self._given[name] = [(self._locate(field), field.scale)]

    def targets(self, names: Collection[str]) -> Targets:
        for name in self._given.keys() - set(names):
            raise SetupError(f"OpenFAST: fields: {unknown('input', name, names)}")
        with blaming("OpenFAST"):
            found = {name: self._given.get(name) or self._by_name(name) for name in names}
            refuse_shared_places(found)
        return found

    def _by_name(self, name: str) -> list[tuple[Place, bool]]:
        if name in READY:
            if not named(READY[name][0], self._known):
                raise SetupError(f"{name} would set {READY[name][0]}, which the deck does not have")
            return [(place, False) for field in READY[name] for place in named(field, self._known)]
        if not named(name, self._known):
            choices = [*{place.name for place in self._known}, *READY, *_wind.FIELDS]
            raise SetupError(
                f"{unknown('input', name, choices)} (an input is one of "
                f"{', '.join([*_wind.FIELDS, *READY])}, or is named after a numeric field of the "
                "deck, or is given one in fields)"
            )
        return [(self._locate(NamedField(field=name)), False)]

    def _locate(self, field: NamedField) -> Place:
        place = locate(field, self._known)
        if place.name.lower() in _OURS:
            raise SetupError(f"{place.name} lays out the run itself, and cannot be an input")
        for ready, own in _wind.FIELDS.items():
            if place.file == TURBSIM_INPUT and place.name.lower() == own.lower():
                raise SetupError(f"call the input that sets {own} {ready!r}")
        return place


def refuse_bad_values(probes: Mapping[str, NDArray[np.float64]]) -> None:
    for name in {"hs", "tp", "air_density"} & probes.keys():
        if probes[name].min() <= 0:
            raise SetupError(
                f"{name} reaches {probes[name].min():.4g}, but must be positive: "
                "truncate its distribution"
            )


def doubts(probes: Mapping[str, NDArray[np.float64]]) -> Iterator[str]:
    for name in ("wave_direction", "yaw_error"):
        if name in probes and 0 < np.abs(probes[name]).max() < np.pi / 4:
            yield f"{name} stays under 0.8: it is taken in degrees, not radians"
