"""OpenFAST's side of a run: which file holds what, in each version, and the changes made."""

import math

import numpy as np

from raysis import SetupError
from simulators.command._seeds import draw_seed
from simulators.nrel._deck import WIND_FILE, Deck, relative
from simulators.nrel._fields import InputFile
from simulators.nrel._window import Window

_SWITCHED_OFF = ("0", "FALSE", "F")
_RANDOM_WAVES = ("2", "3", "4")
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
        self._sea_name = self._find_random_sea()
        self.structure = deck.open(self.structure_name)
        self.inflow = deck.open(self._inflow_name)
        self.needs_tower_wind = deck.open(aero_name).flag("TwrAero")
        self.blades = int(self.structure.number("NumBl"))
        if not 1 <= self.blades <= 3:
            raise SetupError(f"{self.structure.name}: NumBl is {self.blades}, not 1, 2 or 3")
        self._require_controller()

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
        return self._sea_name is not None

    @property
    def is_afloat(self) -> bool:
        """Fixed foundations free the platform too, but hold it with a substructure."""
        is_free = any(self.structure.flag(f"Ptfm{motion}DOF") for motion in _PLATFORM_MOTIONS)
        is_moored = self.fst.word("CompMooring", "0") not in _SWITCHED_OFF
        return is_free and (is_moored or self.fst.word("CompSub", "0") in _SWITCHED_OFF)

    @property
    def output_suffix(self) -> str:
        """Packed binary output hides NaN, so runs write unpacked binary, or else text.

        Unpacked binary alone can be asked for in every version that has an MHK line.
        """
        return ".outb" if "MHK" in self.fst else ".out"

    def edited(self, window: Window, seed: int) -> dict[str, InputFile]:
        """The files that differ in this run, by their names in the deck."""
        names = {self._deck.fst, self.structure_name, self._inflow_name, self._sea_name}
        files = {name: self._deck.open(name) for name in names if name}
        fst = files[self._deck.fst]
        fst.set("TMax", window.end)
        fst.set("TStart", window.start)
        fst.set_if_present("WrVTK", 0)
        fst.set_if_present("OutFileFmt", 4 if self.output_suffix == ".outb" else 1)
        if self.output_suffix == ".out":
            fst.set("OutFmt", "ES14.6E2")
        _point_at_wind(files[self._inflow_name], relative(WIND_FILE, self._inflow_name))
        if self._sea_name:
            files[self._sea_name].set("WaveSeed(1)", draw_seed(np.random.default_rng(seed)))
        return files

    def refuse_repeating_waves(self, window: Window) -> None:
        sea = self._deck.open(self._sea_name) if self._sea_name else None
        if sea and sea.number("WaveTMax", math.inf) < window.duration:
            raise SetupError(
                f"{sea.name}: the waves repeat after WaveTMax = {sea.text('WaveTMax')} s, "
                f"within the {window.duration:g} s that are kept"
            )

    def _find_random_sea(self) -> str | None:
        for switch, field in (("CompSeaSt", "SeaStFile"), ("CompHydro", "HydroFile")):
            if field in self.fst and self.fst.word(switch, "0") not in _SWITCHED_OFF:
                name = self._deck.follow(self._deck.fst, field)
                if self._deck.open(name).word("WaveMod") in _RANDOM_WAVES:
                    return name
        return None

    def _require_controller(self) -> None:
        if self.fst.word("CompServo", "0") not in _SWITCHED_OFF:
            name = self._deck.follow(self._deck.fst, "ServoFile")
            servo = self._deck.open(name)
            if "5" in map(servo.word, ("PCMode", "VSContrl", "YCMode", "HSSBrMode")):
                self._deck.follow(name, "DLL_FileName")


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
