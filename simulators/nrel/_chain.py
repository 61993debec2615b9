"""One run: a deck filled in, a wind field made, OpenFAST run, and its output read."""

import io
import zipfile
from collections.abc import Callable, Collection, Mapping
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raysis import RunFailed, SetupError
from simulators.command import _programs
from simulators.command._cache import remembered
from simulators.command._named_values import with_inputs
from simulators.command._scratch import ProgramFailed, Scratch, scratch_folder
from simulators.command._seeds import LARGEST_SEED, draw_seed
from simulators.nrel import _console, _out_lists, _start, _steady, _wind
from simulators.nrel._deck import TURBSIM_INPUT, WIND_FILE, Deck
from simulators.nrel._deck_inputs import DeckInputs, Targets
from simulators.nrel._fields import InputFile
from simulators.nrel._loads import Loads, refuse_unsound
from simulators.nrel._noise_wind import NoiseWind, Stretch
from simulators.nrel._series import TimeSeries, read_output
from simulators.nrel._settings import Schedule, Settings
from simulators.nrel._turbine import Turbine
from simulators.nrel._window import Window

TURBULENCE = "turbulence"

# Without this, gfortran holds back console output, and a run that hangs leaves an empty log.
_UNBUFFERED = {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}
_LONGEST_BINARY_NAME = 10
_SMALLEST_STUDY_SEED = 2**32  # a run's seed in a study has 48 bits, and TurbSim's 31
_STEADY_SHEAR = 0.14


class Case(NamedTuple):
    """One run. Without a `stretch`, TurbSim is to make the wind from the file `wind`."""

    inputs: dict[str, float]
    seed: int
    wind: InputFile
    stretch: Stretch | None
    fields: Targets
    """Those outside the wind's file."""


class Outcome(NamedTuple):
    series: TimeSeries
    console: str
    files: bytes
    """A zip file of the run's inputs, if that was asked for."""


class Chain:
    def __init__(self, settings: Settings, home: Path) -> None:
        self.settings = settings
        self.home = home
        self.scratch = settings.scratch and home / settings.scratch.expanduser()
        self.deck = Deck(
            home / settings.fst.expanduser(),
            home / settings.turbsim_input.expanduser(),
            [home / extra.expanduser() for extra in settings.files],
            controller_path(settings.controller, home),
        )
        self.turbine = turbine = Turbine(self.deck)
        self.loads = Loads(settings.outputs, turbine.blades, home)
        self.deck_inputs = DeckInputs(self.deck, settings.fields)
        self.whole = whole = Window.of(turbine.fst, settings.duration, settings.discard)
        self.window = whole.first(settings.window) if settings.window else whole
        self.initial = _start.choose_schedule(
            settings.initial, turbine.structure, can_blow_steadily=turbine.can_blow_steadily
        )
        self._found: Schedule | None = None
        turbine.refuse_repeating_waves(self.window)
        wind = self.wind_file()
        _wind.refuse_bad_wind_file(wind, turbine)
        _wind.refuse_short_wind(wind, whole)
        self.noise = None
        if settings.turbulence == "noise":
            self.noise = NoiseWind(wind, self.window.end, with_tower=turbine.needs_tower_wind)
        self.needs_seed = self.noise is None or turbine.has_random_sea

    def schedule(self) -> Schedule | None:
        """None keeps the deck's own initial state. The first call may take steady-wind runs."""
        if self.initial != "steady":
            return self.initial if isinstance(self.initial, Schedule) else None
        if self._found is None:
            files = self.deck.digests()
            del files[TURBSIM_INPUT]

            def find() -> dict[str, Any]:
                afloat = self.turbine.is_afloat
                return _steady.find_schedule(self._run_steadily, afloat=afloat).model_dump()

            self._found = Schedule.model_validate(remembered(["schedule", files], find))
        return self._found

    def wind_file(self) -> InputFile:
        wind = self.deck.open(TURBSIM_INPUT)
        if self.settings.duration is not None:
            _wind.fit_wind_to(wind, self.whole)
        return wind

    def sorted_inputs(self, names: Collection[str]) -> tuple[list[str], Targets]:
        """Those of the wind, once it is sure that TurbSim heeds them, and the others' fields."""
        others = (*self.settings.unused_inputs, *([TURBULENCE] if self.noise else []))
        used = [name for name in names if name not in others]
        if TURBULENCE in used:
            raise SetupError(
                f'OpenFAST: the input {TURBULENCE!r} needs turbulence = "noise", which adds it by '
                "itself. The turbulence's strength is the input 'turbulence_intensity'"
            )
        of_wind = {name: None for name in used if name in _wind.FIELDS}
        fields = self.deck_inputs.targets([name for name in used if name not in of_wind])
        _wind.refuse_ignored_inputs(self.deck.open(TURBSIM_INPUT), self.turbine, of_wind)
        return list(of_wind), fields

    def case(self, x: Mapping[str, Any], seed: object) -> Case:
        number = 1 if seed is None and not self.needs_seed else _turbsim_seed(seed)
        of_wind, fields = self.sorted_inputs(list(x.keys()))
        inputs = {name: x[name] for name in (*of_wind, *fields)}
        for name, value in inputs.items():
            if problem := _wind.out_of_range(name, value):
                raise RunFailed(problem)
        wind = self.wind_file()
        _wind.set_inputs(wind, inputs)
        in_wind = {k: where for k, where in fields.items() if where[0][0].file == TURBSIM_INPUT}
        for text in with_inputs({TURBSIM_INPUT: str(wind)}, in_wind, inputs).values():
            wind = InputFile(wind.name, text)
        fields = {name: where for name, where in fields.items() if name not in in_wind}
        if self.noise is None:
            _wind.set_for_turbsim(wind, number, self.turbine)
            return Case(inputs, number, wind, None, fields)
        if TURBULENCE not in x:
            raise SetupError(
                f'OpenFAST: with turbulence = "noise", a run needs the input {TURBULENCE!r}, '
                f"of {self.noise.size:,} standard normals"
            )
        return Case(inputs, number, wind, self.noise.stretch(wind, x[TURBULENCE]), fields)

    def simulate(
        self,
        case: Case,
        window: Window,
        *,
        every_channel: bool = False,
        trial: bool = False,
        archive: bool = False,
        inspect: Callable[[TimeSeries], object] | None = None,
    ) -> Outcome:
        """A `trial` writes every channel by its full name. What `inspect` raises gains the log."""
        turbine, channels = self.turbine, self.loads.channels
        is_long = any(len(channel.lstrip("-_")) > _LONGEST_BINARY_NAME for channel in channels)
        as_text = trial or is_long or not turbine.writes_unpacked
        edited = turbine.edited(window, case.seed, as_text=as_text) | {TURBSIM_INPUT: case.wind}
        self._set_start(edited[turbine.structure_name], case)
        texts = self._texts(edited)
        texts |= with_inputs(texts, case.fields, case.inputs)
        if not (trial or every_channel or self.loads.needs_every_channel):
            texts = {name: _out_lists.pruned(text, channels) for name, text in texts.items()}

        with scratch_folder(
            self.scratch, self.settings.timeout or 600 + 20 * window.end
        ) as scratch:
            scratch.log.append(f"inputs: {case.inputs}")
            home = self.deck.write(scratch.folder, texts)
            if case.stretch:
                case.stretch.write(scratch.folder / home / WIND_FILE)
            files = _zipped(scratch.folder) if archive else b""
            if not case.stretch:
                scratch.log.append(f"TurbSim seed: {case.seed}")
                self._run_program(scratch, self.settings.turbsim, TURBSIM_INPUT, home)
                if not (scratch.folder / home / WIND_FILE).is_file():
                    raise RunFailed("TurbSim ended without writing a wind file")
            series = self._run_openfast(scratch, home, window, as_text=as_text)
            if inspect:
                inspect(series)
            return Outcome(series, "\n".join(scratch.log), files)

    def _texts(self, edited: Mapping[str, InputFile]) -> dict[str, str]:
        files = self.deck.files.items()
        texts = {name: file.text for name, file in files if b"\0" not in file.content[:4096]}
        return texts | {name: str(file) for name, file in edited.items()}

    def _set_start(self, structure: InputFile, case: Case) -> None:
        if schedule := self.schedule():
            radius, stretch = self.turbine.rotor_radius, case.stretch
            speed = stretch.speed_at_start(radius) if stretch else case.wind.number("URef")
            _start.set_state(structure, _start.state_at(schedule, speed))
        if case.stretch:
            _start.set_azimuth(structure, case.stretch.azimuth_deg)

    def _run_steadily(
        self, speed: float, seconds: float, state: dict[str, float], channels: list[str]
    ) -> TimeSeries:
        window, structure = Window(0, seconds, self.window.step), self.turbine.structure_name
        edited = self.turbine.becalmed(window, speed, _STEADY_SHEAR)
        _start.set_state(edited[structure], state)
        texts = {name: _out_lists.pruned(text, ()) for name, text in self._texts(edited).items()}
        texts[structure] = _out_lists.with_channels(texts[structure], channels)
        try:
            with scratch_folder(self.scratch, 600 + 20 * seconds) as scratch:
                home = self.deck.write(scratch.folder, texts)
                series = self._run_openfast(scratch, home, window, as_text=True)
            for channel in channels:
                series.unit(channel)
        except (RunFailed, KeyError) as failure:
            hint = _console.hint(str(failure), getattr(failure, "log", ""))
            raise SetupError(
                f"the turbine's initial state is unknown, and a run in a steady {speed:g} m/s, "
                f"which was to find it, failed: {failure}{hint}"
            ) from None
        return series

    def _run_openfast(
        self, scratch: Scratch, home: str, window: Window, *, as_text: bool
    ) -> TimeSeries:
        self._run_program(scratch, self.settings.openfast, self.deck.fst, home)
        output = (scratch.folder / home / self.deck.fst).with_suffix(".out" if as_text else ".outb")
        if not output.is_file():
            raise RunFailed(f"OpenFAST ended without writing {output.name}")
        try:
            series = read_output(output)
        except ValueError as problem:
            raise RunFailed(str(problem)) from None
        refuse_unsound(series, window)
        return series

    def _run_program(self, scratch: Scratch, program: str, input_file: str, home: str) -> None:
        try:
            args = [_programs.anchor(program, self.home), input_file]
            scratch.run(args, cwd=home, env=_UNBUFFERED)
        except ProgramFailed:
            if reason := _console.fatal_error(scratch.log[-1]):
                raise RunFailed(f"{Path(program).name} aborted: {reason}") from None
            raise


def _turbsim_seed(seed: object) -> int:
    """A seed from a study's table of runs, where it may have become a float, gives that run's."""
    if isinstance(seed, Real) and float(seed).is_integer():
        if (whole := int(float(seed))) >= _SMALLEST_STUDY_SEED:
            return draw_seed(np.random.default_rng(whole))
        if 1 <= whole <= LARGEST_SEED:
            return whole
    raise SetupError(
        f"the seed must be an integer from 1 to {LARGEST_SEED}, or a run's seed in a study, "
        f"not {seed!r}: TurbSim gives other seeds the same wind as one of these"
    )


def controller_path(given: str | None, home: Path) -> Path | None:
    if given != "rosco":
        return None if given is None else home / Path(given).expanduser()
    package = find_spec("rosco")
    for folder in package.submodule_search_locations or () if package else ():
        for library in sorted(Path(folder, "lib").glob("libdiscon.*")):
            return library
    raise SetupError('controller = "rosco" needs that package and its library: pip install rosco')


def _zipped(folder: Path) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            archive.write(path, path.relative_to(folder))
    return content.getvalue()
