"""A wind field, then OpenFAST, as one simulator."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

import raysis
from raysis import RaysisWarning, RunFailed, SetupError
from raysis._core.suggest import unknown
from simulators.command import _programs
from simulators.command._scratch import ProgramFailed, Scratch, scratch_folder
from simulators.command._seeds import LARGEST_SEED, draw_seed
from simulators.nrel import _loads, _short_runs, _start, _wind
from simulators.nrel._console import fatal_error
from simulators.nrel._deck import TURBSIM_INPUT, WIND_FILE, Deck
from simulators.nrel._fields import InputFile
from simulators.nrel._noise_wind import NoiseWind, Stretch
from simulators.nrel._series import TimeSeries, read_output
from simulators.nrel._settings import Settings
from simulators.nrel._turbine import Turbine
from simulators.nrel._window import SETTLING_S, Window

_Path = str | Path

# Without this, gfortran holds back console output, and a run that hangs leaves an empty log.
_UNBUFFERED = {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}
_TURBULENCE = "turbulence"
_MANY_NORMALS = 5_000_000


class _Case(NamedTuple):
    """One run. Without a `stretch`, TurbSim is to make the wind from the file `wind`."""

    inputs: dict[str, float]
    seed: int
    wind: InputFile
    stretch: Stretch | None


class _Outcome(NamedTuple):
    series: TimeSeries
    loads: dict[str, float]


class OpenFAST:
    """Generate a wind field, simulate the turbine in it, and return extremes of some channels.

        OpenFAST("deck/turbine.fst", "deck/wind.inp", outputs={"root_moment": "RootMyb#"})

    The inputs are any of `wind_speed` (m/s, at the hub), `turbulence_intensity` (a fraction),
    `shear` (the power-law exponent), `vertical_angle` (degrees) and `roughness` (m). The deck is
    read once and never modified.

    Args:
        fst: OpenFAST's main input file.
        turbsim_input: TurbSim's input file.
        outputs: for each name, the channel or channels to take the maximum of, with # for every
            blade's number. Or a mapping of `channels`, what to `take` ("max", "min" or "absmax")
            and optionally a `limit` on the magnitude, beyond which the run has diverged.
        duration: seconds to keep, in place of TMax − TStart. The wind is made as long.
        discard: seconds of start-up to leave out, in place of TStart.
        turbulence: "turbsim" runs TurbSim with a random seed. "noise" makes the same IEC Kaimal
            wind from an input of standard normals, which a study adds by itself and can steer.
        window: seconds to keep of each run, in place of the whole duration. It needs "noise".
        initial: lists of `wind_speed`, `rotor_speed` and `pitch` to start each run from, or
            "nrel-5mw", or "deck" to change nothing. The NREL 5 MW turbine is recognised.
        files: files and folders that the deck needs but does not name.
        openfast, turbsim: the programs, if they are not on PATH under these names.
        timeout: seconds a run may take; by default 600, plus 20 per simulated second.
        scratch: where run folders are made, in place of the system's temporary folder.
        unused_inputs: inputs that are not meant to reach TurbSim.
        folder: what relative paths start from.
    """

    def __init__(
        self,
        fst: _Path,
        turbsim_input: _Path,
        *,
        outputs: Mapping[str, str | Sequence[str] | dict[str, object]],
        duration: float | None = None,
        discard: float | None = None,
        turbulence: Literal["turbsim", "noise"] = "turbsim",
        window: float | None = None,
        initial: str | Mapping[str, Sequence[float]] | None = None,
        files: Sequence[_Path] = (),
        openfast: _Path = "openfast",
        turbsim: _Path = "turbsim",
        timeout: float | None = None,
        scratch: _Path | None = None,
        unused_inputs: Sequence[str] = (),
        folder: _Path = ".",
    ) -> None:
        self._settings = settings = Settings.from_arguments(
            fst=fst,
            turbsim_input=turbsim_input,
            outputs=outputs,
            duration=duration,
            discard=discard,
            turbulence=turbulence,
            window=window,
            initial=initial,
            files=files,
            openfast=openfast,
            turbsim=turbsim,
            timeout=timeout,
            scratch=scratch,
            unused_inputs=unused_inputs,
        )
        self._folder = home = Path(folder).absolute()
        self._scratch = settings.scratch and home / settings.scratch.expanduser()
        self._deck = Deck(
            home / settings.fst.expanduser(),
            home / settings.turbsim_input.expanduser(),
            [home / extra.expanduser() for extra in settings.files],
        )
        self._turbine = Turbine(self._deck)
        self._whole = whole = Window.of(self._turbine.fst, settings.duration, settings.discard)
        self._window = whole.first(settings.window) if settings.window else whole
        self._schedule = _start.choose_schedule(settings.initial, self._turbine.structure)
        self._turbine.refuse_repeating_waves(self._window)
        wind = self._wind_file()
        _wind.refuse_bad_wind_file(wind, self._turbine)
        _wind.refuse_short_wind(wind, whole)
        self._noise = None
        if settings.turbulence == "noise":
            with_tower = self._turbine.needs_tower_wind
            self._noise = NoiseWind(wind, self._window.end, with_tower=with_tower)
        self._needs_seed = self._noise is None or self._turbine.has_random_sea

    @classmethod
    def from_table(cls, table: Mapping[str, Any], folder: Path) -> Self:
        """Build from the [simulator.openfast] table of a study file in `folder`."""
        Settings.model_validate(table)
        return cls(**table, folder=folder)

    @property
    def own_inputs(self) -> dict[str, Any]:
        """The inputs that a study adds to the user's: the wind's `Noise`, if there is any."""
        return {_TURBULENCE: raysis.Noise(self._noise.size)} if self._noise else {}

    @property
    def windows(self) -> float:
        """How many times the kept part of a run goes into the duration that a POE is for."""
        return self._whole.duration / self._window.duration

    def __call__(self, x: Mapping[str, Any], rng: np.random.Generator) -> dict[str, float]:
        return self.run(x, seed=draw_seed(rng) if self._needs_seed else None)

    def run(self, x: Mapping[str, Any], *, seed: int | None = None) -> dict[str, float]:
        """The loads of one run, with `seed` as TurbSim's RandSeed1.

        With turbulence="noise", the wind comes from x["turbulence"], and only waves need a seed.
        """
        return self._simulate(self._case(x, seed), self._window).loads

    def _time_series(self, x: Mapping[str, Any], *, seed: int | None = None) -> TimeSeries:
        """Every output channel of the run that `run` makes, with its start-up."""
        return self._simulate(self._case(x, seed), replace(self._window, start=0)).series

    def check(self, inputs: Mapping[str, ArrayLike]) -> None:
        """Raise SetupError unless the deck suits the inputs and simulates its first second."""
        probes = {
            name: np.atleast_1d(np.asarray(inputs[name], dtype=float))
            for name in self._wind_inputs(inputs)
        }
        _wind.refuse_bad_values(probes)
        if self._noise is None:
            _programs.require(self._settings.turbsim, self._folder)
        _programs.require(self._settings.openfast, self._folder)
        _programs.require_scratch(self._scratch)
        try:
            self._try_briefly({name: float(np.median(values)) for name, values in probes.items()})
        except RunFailed as failure:
            hint = ""
            if "input" in str(failure) and "read" in str(failure):
                hint = " (each version of the programs reads only its own version's files)"
            raise SetupError(f"a short trial of the deck failed: {failure}{hint}") from None
        for doubt in self._doubts(probes):
            warnings.warn(doubt, RaysisWarning, stacklevel=2)

    def describe(self) -> dict[str, Any]:
        """What determines the results, free of this machine's paths."""
        files = self._deck.digests()
        description: dict[str, Any] = {
            "fst": self._deck.fst,
            "turbsim_input": files.pop(TURBSIM_INPUT),
            "files": files,
            "discard": float(self._window.start),
            "duration": float(self._whole.duration),
            "wind_duration": self._wind_file().number("AnalysisTime"),
            "initial": self._schedule.model_dump() if self._schedule else "deck",
            "unused_inputs": sorted(self._settings.unused_inputs),
            "outputs": {
                name: load.model_dump(exclude_none=True)
                | {"channels": _loads.channels_of(load, self._turbine.blades)}
                for name, load in self._settings.outputs.items()
            },
        }
        if self._noise:
            description |= {"turbulence": "noise", "window": float(self._window.duration)}
        return description

    def _try_briefly(self, x: dict[str, Any]) -> None:
        """Only the programs know whether the deck is of their version and its controller loads."""
        brief = Window(0, max(1, 4 * self._window.step), self._window.step)
        if self._noise:
            x = x | {_TURBULENCE: np.random.default_rng(0).standard_normal(self._noise.size)}
        case = self._case(x, 1)
        _wind.fit_wind_to(case.wind, brief)
        self._simulate(case, brief)

    def _wind_inputs(self, inputs: Mapping[str, object]) -> list[str]:
        """The names that reach TurbSim, once it is sure that TurbSim will heed them."""
        others = (*self._settings.unused_inputs, *([_TURBULENCE] if self._noise else []))
        used = {name: None for name in inputs if name not in others}
        for name in used:
            if name == _TURBULENCE:
                raise SetupError(
                    f'OpenFAST: the input {name!r} needs turbulence = "noise", which adds it by '
                    "itself. The turbulence's strength is the input 'turbulence_intensity'"
                )
            if name not in _wind.FIELDS:
                raise SetupError(
                    f"OpenFAST: {unknown('input', name, _wind.FIELDS)} "
                    "(list it in unused_inputs if it only conditions other inputs)"
                )
        _wind.refuse_ignored_inputs(self._deck.open(TURBSIM_INPUT), self._turbine, used)
        return list(used)

    def _doubts(self, probes: Mapping[str, NDArray[np.float64]]) -> Iterator[str]:
        yield from _wind.doubts(self._deck.open(TURBSIM_INPUT), probes)
        if self._window.start < SETTLING_S:
            yield (
                f"discard is {self._window.start:g} s; with less than {SETTLING_S} s, the start-up "
                "transient can exceed every real load"
            )
        if self._schedule and "wind_speed" in probes:
            speeds, known = probes["wind_speed"], self._schedule.wind_speed
            if speeds.min() < known[0] or speeds.max() > known[-1]:
                yield (
                    f"wind_speed spans {speeds.min():.3g} to {speeds.max():.3g} m/s, beyond the "
                    f"{known[0]:g} to {known[-1]:g} m/s of the initial schedule. The turbine is "
                    "simulated as operating there too: truncate to its cut-in and cut-out speeds"
                )
        if self._noise and self._turbine.has_random_sea:
            yield (
                "the waves come from each run's seed and cannot be steered as the wind is. If they "
                "drive the load, the study will stall on its way to a rare level"
            )
        if self._noise and self._noise.size > _MANY_NORMALS:
            yield (
                f"the wind takes {self._noise.size:,} normals, which are slow to rebuild for each "
                "run. A window, a longer TimeStep or a coarser grid needs fewer"
            )
        if self.windows > 1:
            loads, blades = self._settings.outputs.values(), self._turbine.blades
            channels = [name for load in loads for name in _loads.channels_of(load, blades)]
            matched = self._schedule is not None
            yield from _short_runs.doubts(self._window, self._turbine, channels, matched=matched)

    def _wind_file(self) -> InputFile:
        wind = self._deck.open(TURBSIM_INPUT)
        if self._settings.duration is not None:
            _wind.fit_wind_to(wind, self._whole)
        return wind

    def _case(self, x: Mapping[str, Any], seed: int | None) -> _Case:
        if seed is None and not self._needs_seed:
            seed = 1
        if not isinstance(seed, Integral) or not 1 <= int(seed) <= LARGEST_SEED:
            raise SetupError(
                f"the seed must be an integer from 1 to {LARGEST_SEED}, not {seed!r}: "
                "TurbSim gives other seeds the same wind as one of these"
            )
        inputs = {name: x[name] for name in self._wind_inputs(x)}
        for name, value in inputs.items():
            if problem := _wind.out_of_range(name, value):
                raise RunFailed(problem)
        wind = self._wind_file()
        _wind.set_inputs(wind, inputs)
        if self._noise is None:
            _wind.set_for_turbsim(wind, int(seed), self._turbine)
            return _Case(inputs, int(seed), wind, None)
        if _TURBULENCE not in x:
            raise SetupError(
                f'OpenFAST: with turbulence = "noise", a run needs the input {_TURBULENCE!r}, '
                f"of {self._noise.size:,} standard normals"
            )
        return _Case(inputs, int(seed), wind, self._noise.stretch(wind, x[_TURBULENCE]))

    def _simulate(self, case: _Case, window: Window) -> _Outcome:
        settings, turbine = self._settings, self._turbine
        edited = turbine.edited(window, case.seed) | {TURBSIM_INPUT: case.wind}
        self._set_start(edited[turbine.structure_name], case)

        with scratch_folder(self._scratch, settings.timeout or 600 + 20 * window.end) as scratch:
            scratch.log.append(f"inputs: {case.inputs}")
            home = self._deck.write(scratch.folder, edited)
            if case.stretch:
                case.stretch.write(scratch.folder / home / WIND_FILE)
            else:
                scratch.log.append(f"TurbSim seed: {case.seed}")
                self._run_program(scratch, settings.turbsim, TURBSIM_INPUT, home)
                if not (scratch.folder / home / WIND_FILE).is_file():
                    raise RunFailed("TurbSim ended without writing a wind file")
            self._run_program(scratch, settings.openfast, self._deck.fst, home)
            output = (scratch.folder / home / self._deck.fst).with_suffix(turbine.output_suffix)
            if not output.is_file():
                raise RunFailed(f"OpenFAST ended without writing {output.name}")
            try:
                series = read_output(output)
            except ValueError as problem:
                raise RunFailed(str(problem)) from None
            _loads.refuse_unsound(series, window)
            loads = {
                name: _loads.extreme(name, load, series, window, turbine.blades)
                for name, load in settings.outputs.items()
            }
            return _Outcome(series, loads)

    def _set_start(self, structure: InputFile, case: _Case) -> None:
        if self._schedule:
            radius, stretch = self._turbine.rotor_radius, case.stretch
            speed = stretch.speed_at_start(radius) if stretch else case.wind.number("URef")
            _start.set_start(structure, self._schedule, speed)
        if case.stretch:
            _start.set_azimuth(structure, case.stretch.azimuth_deg)

    def _run_program(self, scratch: Scratch, program: str, input_file: str, home: str) -> None:
        try:
            args = [_programs.anchor(program, self._folder), input_file]
            scratch.run(args, cwd=home, env=_UNBUFFERED)
        except ProgramFailed:
            if reason := fatal_error(scratch.log[-1]):
                raise RunFailed(f"{Path(program).name} aborted: {reason}") from None
            raise
