"""A study file and a TurbSim file that suit a given deck, for `raysis init`."""

import json
import math
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from raysis import SetupError
from simulators.command import _programs
from simulators.nrel import _trial
from simulators.nrel._chain import Chain, controller_path
from simulators.nrel._deck import Deck
from simulators.nrel._series import TimeSeries
from simulators.nrel._settings import Settings
from simulators.nrel._turbine import Turbine
from simulators.nrel._window import FLOATING_SETTLING_S

_TEMPLATES = Path(__file__).with_name("starter")
_POINTS = 15
_RADII, _FLOATING_RADII = 2.1, 2.45  # the grid's width; a floating rotor sways and rolls
_DISCARD_S = 60

# By output: the channels that may stand for it, and the Wöhler exponent that its material has.
_BENDING = {
    "flap": (("RootMyb#", "RootMyc#", "B#RootMyr"), 10),
    "edge": (("RootMxb#", "RootMxc#", "B#RootMxr"), 10),
    "tower_base": (("TwrBsMyt",), 4),
    "mudline": (("ReactMYss",), 4),
}
_OTHERS = {"tip_deflection": "OoPDefl#", "platform_pitch": "PtfmPitch", "mooring": "FairTen1"}


def starter(fst: Path, folder: Path, controller: str | None) -> dict[str, str]:
    _programs.require("openfast", folder)
    turbine, controller = _turbine(fst, controller)
    wind = _wind_file(fst.name, turbine)
    discard = FLOATING_SETTLING_S if turbine.is_afloat else _DISCARD_S
    with tempfile.TemporaryDirectory() as temporary:
        (wind_path := Path(temporary, "wind.inp")).write_text(wind, "utf-8")
        given: dict[str, Any] = {"fst": fst, "turbsim_input": wind_path, "controller": controller}
        given |= {"discard": discard, "duration": 600, "outputs": {"none": lambda _: 0.0}}
        chain = Chain(Settings.from_arguments(**given), Path.cwd())
    _programs.require("turbsim", folder)
    if chain.initial == "steady":
        print("Finding how the turbine starts, from runs in steady wind...", file=sys.stderr)
    trial = _trial.try_briefly(chain, {"wind_speed": np.array([11.0])}).series
    extremes, fatigue = _outputs(trial, turbine)
    options = []
    if controller:
        named = controller if controller == "rosco" else _from(folder, Path(controller))
        options.append(f"controller = {_toml(named)}")
    if not turbine.has_random_sea:
        options.append('turbulence = "noise"  # steerable wind, which a 50-year load needs')
    schedule = chain.schedule()
    assert schedule is not None
    outputs = [f"{name} = {_toml(load)}" for name, load in (extremes | fatigue).items()]
    study = _template("study.toml").substitute(
        name=_plain(fst.name),
        fst=_toml(_from(folder, fst)),
        budget=1000 if turbine.has_random_sea else 5000,
        discard=discard,
        options="".join(f"{option}\n" for option in options),
        initial="\n".join(f"{key} = {each}" for key, each in schedule.model_dump().items()),
        outputs="\n".join(outputs),
        sea=f"\n{_template('sea.toml').template}" if turbine.has_random_waves else "",
        targets="".join(_targets(extremes, fatigue, steerable=not turbine.has_random_sea)),
    )
    return {"study.toml": study, "wind.inp": wind}


def _turbine(fst: Path, controller: str | None) -> tuple[Turbine, str | None]:
    """A stock deck names a controller that its user has yet to build. ROSCO's may be installed."""
    deck = Deck(fst, _TEMPLATES / "wind.inp", (), controller_path(controller, Path.cwd()))
    try:
        return Turbine(deck), controller
    except SetupError as problem:
        is_for_rosco = any(b"ROSCO version" in file.content[:400] for file in deck.files.values())
        if "DLL_FileName" not in str(problem):
            raise
        if controller is None and is_for_rosco and find_spec("rosco"):
            return _turbine(fst, "rosco")
        advice = "Run `pip install rosco`, or give" if is_for_rosco else "Give"
        reason = str(problem).partition(". Give")[0]
        raise SetupError(f"{reason}. {advice} the controller's library with --controller") from None


def _wind_file(name: str, turbine: Turbine) -> str:
    """TurbSim makes tower points only if a whole row fits under the grid; else it must be deep."""
    radii = _FLOATING_RADII if turbine.is_afloat else _RADII
    hub, width = round(turbine.hub_height, 2), math.ceil(radii * turbine.rotor_radius)
    height = float(width)
    if hub - width / 2 < 1.05 * width / (_POINTS - 1):
        height = round(hub + width / 2 - 0.5, 2)
        width = min(width, math.floor(height))
        height = round(hub + width / 2 - 0.5, 2)
    shear = 0.14 if turbine.has_waves else 0.2
    values = {"hub": hub, "width": width, "height": height, "points": _POINTS, "shear": shear}
    cells = {key: str(value).ljust(len(key) + 1) for key, value in values.items()}
    return _template("wind.inp").substitute(cells, name=_plain(name))


def _outputs(trial: TimeSeries, turbine: Turbine) -> tuple[dict[str, Any], dict[str, Any]]:
    def written(pattern: str) -> str | None:
        every = [pattern.replace("#", str(blade + 1)) for blade in range(turbine.blades)]
        return next(
            (
                c
                for c, all_of in ((pattern, every), (every[0], every[:1]))
                if all(map(trial.has, all_of))
            ),
            None,
        )

    extremes: dict[str, Any] = {}
    fatigue: dict[str, Any] = {}
    for name, (patterns, wohler) in _BENDING.items():
        if channel := next(filter(None, map(written, patterns)), None):
            extremes[name] = {"channels": channel, "take": "absmax"}
            fatigue[f"{name}_del"] = {"channels": channel, "take": "del", "wohler": wohler}
    for name, pattern in _OTHERS.items():
        if (channel := written(pattern)) and (turbine.is_afloat or name == "tip_deflection"):
            extremes[name] = {"channels": channel, "take": "absmax"}
    if not extremes:
        raise SetupError("the deck writes no blade or tower load: add RootMyb1 to its OutList")
    return extremes, fatigue


def _targets(
    extremes: dict[str, Any], fatigue: dict[str, Any], *, steerable: bool
) -> Iterator[str]:
    period = '"50 years"'
    if not steerable:
        period = '"1 week"  # within reach of sampling, since waves cannot be steered'
    yield (
        f"\n[targets.extreme]\noutput = {_toml(list(extremes))}\nreturn_period = {period}\n"
        "# safety_factor = 1.25  # shown beside the estimate, never in it\n"
    )
    for name, load in fatigue.items():
        yield f'\n[targets.{name}]\noutput = "{name}"\npower = {load["wohler"]}\n'


def _template(name: str) -> Template:
    return Template((_TEMPLATES / name).read_text("utf-8"))


def _from(folder: Path, path: Path) -> str:
    """A linked file keeps its place, since the files that it names are looked for beside it."""
    return os.path.relpath(path.expanduser().parent.resolve() / path.name, folder.resolve())


def _plain(name: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in name)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items())} }}"
    return json.dumps(value, ensure_ascii=False)
