"""TurbSim, then OpenFAST, as one simulator."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raysis import RaysisWarning, RunFailed, SetupError
from raysis._core.suggest import unknown
from simulators.command import _programs
from simulators.command._scratch import ProgramFailed, Scratch, scratch_folder
from simulators.command._seeds import LARGEST_SEED, draw_seed
from simulators.nrel import _loads, _start, _wind
from simulators.nrel._console import fatal_error
from simulators.nrel._deck import TURBSIM_INPUT, WIND_FILE, Deck
from simulators.nrel._fields import InputFile
from simulators.nrel._series import read_output
from simulators.nrel._settings import Settings
from simulators.nrel._turbine import Turbine
from simulators.nrel._window import SETTLING_S, Window

_Path = str | Path

# Without this, gfortran holds back console output, and a run that hangs leaves an empty log.
_UNBUFFERED = {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}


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
        self._window = Window.of(self._turbine.fst, settings.duration, settings.discard)
        self._schedule = _start.choose_schedule(settings.initial, self._turbine.structure)
        self._turbine.refuse_repeating_waves(self._window)
        wind = self._wind_file(self._window)
        _wind.refuse_bad_wind_file(wind, self._turbine)
        _wind.refuse_short_wind(wind, self._window)

    @classmethod
    def from_table(cls, table: Mapping[str, Any], folder: Path) -> Self:
        """Build from the [simulator.openfast] table of a study file in `folder`."""
        Settings.model_validate(table)
        return cls(**table, folder=folder)

    def __call__(self, x: Mapping[str, float], rng: np.random.Generator) -> dict[str, float]:
        return self.run(x, seed=draw_seed(rng))

    def run(self, x: Mapping[str, float], *, seed: int) -> dict[str, float]:
        """The loads of one run, with `seed` as TurbSim's RandSeed1."""
        if not isinstance(seed, Integral) or not 1 <= int(seed) <= LARGEST_SEED:
            raise SetupError(
                f"the seed must be an integer from 1 to {LARGEST_SEED}, not {seed!r}: "
                "TurbSim gives other seeds the same wind as one of these"
            )
        x = {name: x[name] for name in self._wind_inputs(x)}
        for name, value in x.items():
            if problem := _wind.out_of_range(name, value):
                raise RunFailed(problem)
        return self._simulate(x, int(seed), self._window)

    def check(self, inputs: Mapping[str, ArrayLike]) -> None:
        """Raise SetupError unless the deck suits the inputs and simulates its first second."""
        probes = {
            name: np.atleast_1d(np.asarray(inputs[name], dtype=float))
            for name in self._wind_inputs(inputs)
        }
        _wind.refuse_bad_values(probes)
        _programs.require(self._settings.turbsim, self._folder)
        _programs.require(self._settings.openfast, self._folder)
        _programs.require_scratch(self._scratch)
        # Only the programs know whether the deck is of their version and its controller loads.
        typical = {name: float(np.median(values)) for name, values in probes.items()}
        step = self._window.step
        try:
            self._simulate(typical, 1, Window(0, max(1, 4 * step), step))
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
        return {
            "fst": self._deck.fst,
            "turbsim_input": files.pop(TURBSIM_INPUT),
            "files": files,
            "discard": float(self._window.start),
            "duration": float(self._window.duration),
            "wind_duration": self._wind_file(self._window).number("AnalysisTime"),
            "initial": self._schedule.model_dump() if self._schedule else "deck",
            "unused_inputs": sorted(self._settings.unused_inputs),
            "outputs": {
                name: load.model_dump(exclude_none=True)
                | {"channels": _loads.channels_of(load, self._turbine.blades)}
                for name, load in self._settings.outputs.items()
            },
        }

    def _wind_inputs(self, inputs: Mapping[str, object]) -> list[str]:
        """The names that reach TurbSim, once it is sure that TurbSim will heed them."""
        used = {name: None for name in inputs if name not in self._settings.unused_inputs}
        for name in used:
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

    def _wind_file(self, window: Window) -> InputFile:
        wind = self._deck.open(TURBSIM_INPUT)
        if self._settings.duration is not None or window != self._window:
            _wind.fit_wind_to(wind, window)
        return wind

    def _simulate(self, x: Mapping[str, float], seed: int, window: Window) -> dict[str, float]:
        settings, turbine = self._settings, self._turbine
        wind = self._wind_file(window)
        _wind.set_wind(wind, x, seed, turbine)
        edited = turbine.edited(window, seed) | {TURBSIM_INPUT: wind}
        if self._schedule:
            _start.set_start(edited[turbine.structure_name], self._schedule, wind.number("URef"))

        with scratch_folder(self._scratch, settings.timeout or 600 + 20 * window.end) as scratch:
            scratch.log.append(f"inputs: {dict(x)}\nTurbSim seed: {seed}")
            home = self._deck.write(scratch.folder, edited)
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
            return {
                name: _loads.extreme(name, load, series, window, turbine.blades)
                for name, load in settings.outputs.items()
            }

    def _run_program(self, scratch: Scratch, program: str, input_file: str, home: str) -> None:
        try:
            args = [_programs.anchor(program, self._folder), input_file]
            scratch.run(args, cwd=home, env=_UNBUFFERED)
        except ProgramFailed:
            if reason := fatal_error(scratch.log[-1]):
                raise RunFailed(f"{Path(program).name} aborted: {reason}") from None
            raise
