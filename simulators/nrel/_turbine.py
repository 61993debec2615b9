"""OpenFAST's side of a run: which file holds what, in each version, and the changes made."""

import math
from collections.abc import Iterator

import numpy as np

from raysis import SetupError
from simulators.command._named_values import Place, named, places, with_value
from simulators.command._seeds import draw_seed
from simulators.nrel._deck import WIND_FILE, Deck, relative
from simulators.nrel._fields import InputFile
from simulators.nrel._window import Window

_SWITCHED_OFF = ("0", "FALSE", "F")
_RANDOM_WAVES = ("2", "3", "4")
_WAVES_FROM_FILES = ("5", "6")
_ICE_SEEDS = ("randomSeed", "Seed1", "Seed2")
_PLATFORM_MOTIONS = ("Sg", "Sw", "Hv", "R", "P", "Y")


class Turbine:
    """The OpenFAST files of a deck, as they are before a run's changes."""

    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self.fst = fst = deck.open(deck.fst)
        if "TMax" not in fst:
            raise SetupError(f"{fst.name} has no TMax line, so it is not an OpenFAST main file")
        _refuse_other_analyses(fst)
        # FAST v7 has the structure in the main file. Before InflowWind, AeroDyn read the wind.
        self.structure_name = deck.follow(deck.fst, "EDFile") if "EDFile" in fst else deck.fst
        aero_name = deck.follow(deck.fst, "ADFile" if "ADFile" in fst else "AeroFile")
        self._inflow_name = (
            deck.follow(deck.fst, "InflowFile") if "InflowFile" in fst else aero_name
        )
        self._sea_name = self._find_sea()
        self._waves = deck.open(self._sea_name).word("WaveMod") if self._sea_name else "0"
        self._ice_seeds = self._find_ice_seeds()
        self.structure = deck.open(self.structure_name)
        self.inflow = deck.open(self._inflow_name)
        self.needs_tower_wind = _meets_tower_wind(deck.open(aero_name))
        self.blades = int(self.structure.number("NumBl"))
        if not 1 <= self.blades <= 3:
            raise SetupError(f"{self.structure.name}: NumBl is {self.blades}, not 1, 2 or 3")
        self._logging = self._find_controller_logging()

    @property
    def hub_height(self) -> float:
        number = self.structure.number
        tilt = math.radians(number("ShftTilt", 0))
        return number("TowerHt") + number("Twr2Shft", 0) + number("OverHang", 0) * math.sin(tilt)

    @property
    def rotor_radius(self) -> float:
        cone = self.structure.number("PreCone(1)", 0)
        return self.structure.number("TipRad") * math.cos(math.radians(cone))

    @property
    def has_random_sea(self) -> bool:
        """Waves or ice that come from a seed."""
        return self.has_random_waves or bool(self._ice_seeds)

    @property
    def has_random_waves(self) -> bool:
        return self._waves in _RANDOM_WAVES

    @property
    def has_waves(self) -> bool:
        return self._waves != "0"

    @property
    def can_blow_steadily(self) -> bool:
        return "HWindSpeed" in self.inflow

    @property
    def is_afloat(self) -> bool:
        """Fixed foundations free the platform too, but hold it with a substructure."""
        is_free = any(self.structure.flag(f"Ptfm{motion}DOF") for motion in _PLATFORM_MOTIONS)
        is_moored = self.fst.word("CompMooring", "0") not in _SWITCHED_OFF
        return is_free and (is_moored or self.fst.word("CompSub", "0") in _SWITCHED_OFF)

    @property
    def writes_unpacked(self) -> bool:
        """Packed binary output hides NaN, so runs write unpacked binary, or else text.

        Unpacked binary alone can be asked for in every version that has an MHK line.
        """
        return "MHK" in self.fst

    def edited(self, window: Window, seed: int, *, as_text: bool) -> dict[str, InputFile]:
        """The files that differ in this run, by their names in the deck."""
        files = self._timed(window, as_text=as_text)
        _point_at_wind(files[self._inflow_name], relative(WIND_FILE, self._inflow_name))
        rng = np.random.default_rng(seed)
        if self._sea_name and self.has_random_waves:
            files[self._sea_name].set("WaveSeed(1)", draw_seed(rng))
        for place in self._ice_seeds:
            self._put(files, place, draw_seed(rng))
        return files

    def becalmed(self, window: Window, wind_speed: float, shear: float) -> dict[str, InputFile]:
        """The same for a run in steady wind and still water."""
        files = self._timed(window, as_text=True)
        inflow = files[self._inflow_name]
        inflow.set("WindType", 1)
        inflow.set("HWindSpeed", wind_speed)
        inflow.set("RefHt", self.hub_height)
        inflow.set("PLexp", shear)
        if self._sea_name:
            files[self._sea_name].set("WaveMod", 0)
            for second_order in ("WvDiffQTF", "WvSumQTF"):
                files[self._sea_name].set_if_present(second_order, False)
            files[self._sea_name].set_if_present("WaveStMod", 0)
        return files

    def refuse_repeating_waves(self, window: Window) -> None:
        if not (self._sea_name and self.has_random_waves):
            return
        sea = self._deck.open(self._sea_name)
        if sea.number("WaveTMax", math.inf) < window.duration:
            raise SetupError(
                f"{sea.name}: the waves repeat after WaveTMax = {sea.text('WaveTMax')} s, "
                f"within the {window.duration:g} s that are kept"
            )

    def doubts(self) -> Iterator[str]:
        if self._waves in _WAVES_FROM_FILES:
            yield (
                f"WaveMod is {self._waves}, so every run meets the same waves, read from a file, "
                "and the estimate holds for that one sea. WaveMod 2 draws a new sea for each run"
            )

    def _timed(self, window: Window, *, as_text: bool) -> dict[str, InputFile]:
        names = {self._deck.fst, self.structure_name, self._inflow_name, self._sea_name}
        files = {name: self._deck.open(name) for name in names if name}
        fst = files[self._deck.fst]
        fst.set("TMax", window.end)
        fst.set("TStart", window.start)
        fst.set_if_present("WrVTK", 0)
        fst.set_if_present("OutFileFmt", 1 if as_text else 4)
        if as_text:
            fst.set("OutFmt", "ES14.6E2")
            fst.set_if_present("TabDelim", True)
        for place in self._logging:
            self._put(files, place, 0)
        return files

    def _put(self, files: dict[str, InputFile], place: Place, value: int) -> None:
        file = files.get(place.file) or self._deck.open(place.file)
        files[place.file] = InputFile(file.name, with_value(str(file), place, float(value)))

    def _find_sea(self) -> str | None:
        for switch, field in (("CompSeaSt", "SeaStFile"), ("CompHydro", "HydroFile")):
            if field in self.fst and self.fst.word(switch, "0") not in _SWITCHED_OFF:
                name = self._deck.follow(self._deck.fst, field)
                if "WaveMod" in self._deck.open(name):
                    return name
        return None

    def _find_ice_seeds(self) -> list[Place]:
        if self.fst.word("CompIce", "0") in _SWITCHED_OFF:
            return []
        return self._places(self._deck.follow(self._deck.fst, "IceFile"), *_ICE_SEEDS)

    def _find_controller_logging(self) -> list[Place]:
        """ROSCO's own logs can be larger than the run's output. A missing controller is refused."""
        if self.fst.word("CompServo", "0") in _SWITCHED_OFF:
            return []
        name = self._deck.follow(self._deck.fst, "ServoFile")
        servo = self._deck.open(name)
        if "5" not in map(servo.word, ("PCMode", "VSContrl", "YCMode", "HSSBrMode")):
            return []
        self._deck.follow(name, "DLL_FileName")
        try:
            return self._places(self._deck.follow(name, "DLL_InFile"), "LoggingLevel")
        except SetupError:  # many controllers read no file
            return []

    def _places(self, file: str, *names: str) -> list[Place]:
        known = list(places(file, self._deck.files[file].text))
        return [place for name in names for place in named(name, known)]


def _meets_tower_wind(aero: InputFile) -> bool:
    """AeroDyn asks for the wind at the tower for its influence on the blades too."""
    effects = (aero.word(name, "0") for name in ("TwrPotent", "TwrShadow"))
    return aero.flag("TwrAero") or ("NumTwrNds" in aero and not set(effects) <= set(_SWITCHED_OFF))


def _refuse_other_analyses(fst: InputFile) -> None:
    if fst.word("CompInflow", "1") != "1":
        raise SetupError(f"{fst.name}: CompInflow must be 1, or the turbine never sees the wind")
    if fst.word("CompAero") in _SWITCHED_OFF:
        raise SetupError(f"{fst.name}: CompAero is off, so the wind puts no load on the turbine")
    if fst.flag("Linearize") or fst.word("AnalMode", "1") != "1":
        raise SetupError(f"{fst.name} asks for a linearisation; loads need a plain simulation")
    if fst.word("NRotors", "1") != "1":
        raise SetupError(f"{fst.name}: NRotors must be 1, as only one rotor's start can be set")


def _point_at_wind(inflow: InputFile, wind_file: str) -> None:
    if "WindType" not in inflow:
        inflow.set("WindFile", wind_file)
        return
    inflow.set("WindType", 3)
    if "FileName_BTS" in inflow:
        inflow.set("FileName_BTS", wind_file)
    else:  # older InflowWind files have a Filename for uniform wind, then one for TurbSim's
        inflow.set("Filename", wind_file, occurrence=1)
