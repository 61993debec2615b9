"""A wind field, then OpenFAST, as one simulator."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

import raysis
from raysis import RaysisWarning, SetupError
from simulators.command import _programs
from simulators.command._seeds import draw_seed
from simulators.nrel import _console, _deck_inputs, _out_lists, _trial, _wind
from simulators.nrel._chain import TURBULENCE, Chain, Outcome
from simulators.nrel._deck import TURBSIM_INPUT
from simulators.nrel._loads import kept_part
from simulators.nrel._series import TimeSeries
from simulators.nrel._settings import Schedule, Settings

_Path = str | Path
_Output = str | Sequence[str] | dict[str, object] | Callable[[TimeSeries], float]


class OpenFAST:
    """Generate a wind field, simulate the turbine in it, and return loads from its channels.

        OpenFAST("deck/turbine.fst", "deck/wind.inp", outputs={"root_moment": "RootMyb#"})

    The inputs are any of `wind_speed` (m/s, at the hub), `turbulence_intensity` (a fraction),
    `shear` (the power-law exponent), `vertical_angle` (degrees), `roughness` (m), `hs` (m), `tp`
    (s), `wave_direction` (degrees), `yaw_error` (degrees) and `air_density` (kg/m³), and any
    numeric field of the deck by its own name. The deck is read once and never modified.

    Args:
        fst: OpenFAST's main input file.
        turbsim_input: TurbSim's input file.
        outputs: for each name, the channel or channels to take the maximum of, with # for every
            blade's number; or a function of the `TimeSeries`; or a mapping. That gives `channels`,
            a `resultant` of two, or a `rose` of two with an `angle` or a number of `directions`;
            what to `take` ("max", "min", "absmax", "mean", "std", or "del" with `wohler` and
            `frequency`); and optionally a `limit` on the magnitude, beyond which the run has
            diverged. Or it gives a `function`, with the `channels` that it reads and its `unit`.
        duration: seconds to keep, in place of TMax − TStart. The wind is made as long.
        discard: seconds of start-up to leave out, in place of TStart.
        turbulence: "turbsim" runs TurbSim with a random seed. "noise" makes the same IEC Kaimal
            wind from an input of standard normals, which a study adds by itself and can steer.
        window: seconds to keep of each run, in place of the whole duration. It needs "noise".
        initial: lists of `wind_speed`, `rotor_speed`, `pitch` and any other initial condition to
            start each run from; or "steady" to find them by runs in steady wind, which is the
            default for any turbine but "nrel-5mw"; or "deck" to change nothing.
        fields: for an input, the field that it sets, as "Name" or "file:Name". Or a mapping of
            that `field`, `scale` (the input multiplies the deck's values) and `check` (False
            spares the trials that must show an effect).
        controller: a library to use in place of DLL_FileName, or "rosco" for that package's.
        files: files and folders that the deck needs but does not name.
        openfast, turbsim: the programs, if they are not on PATH under these names.
        timeout: seconds a run may take; by default 600, plus 20 per simulated second.
        scratch: where run folders are made, in place of the system's temporary folder.
        unused_inputs: inputs that only condition others, and are not meant to reach the deck.
        folder: what relative paths start from.
    """

    def __init__(
        self,
        fst: _Path,
        turbsim_input: _Path,
        *,
        outputs: Mapping[str, _Output],
        duration: float | None = None,
        discard: float | None = None,
        turbulence: Literal["turbsim", "noise"] = "turbsim",
        window: float | None = None,
        initial: str | Mapping[str, Sequence[float]] | None = None,
        fields: Mapping[str, str | Mapping[str, object]] | None = None,
        controller: _Path | None = None,
        files: Sequence[_Path] = (),
        openfast: _Path = "openfast",
        turbsim: _Path = "turbsim",
        timeout: float | None = None,
        scratch: _Path | None = None,
        unused_inputs: Sequence[str] = (),
        folder: _Path = ".",
    ) -> None:
        settings = Settings.from_arguments(
            fst=fst,
            turbsim_input=turbsim_input,
            outputs=outputs,
            duration=duration,
            discard=discard,
            turbulence=turbulence,
            window=window,
            initial=initial,
            fields=fields,
            controller=controller,
            files=files,
            openfast=openfast,
            turbsim=turbsim,
            timeout=timeout,
            scratch=scratch,
            unused_inputs=unused_inputs,
        )
        self._chain = Chain(settings, Path(folder).absolute())
        self._learned: dict[str, Any] = {}

    @classmethod
    def from_table(cls, table: Mapping[str, Any], folder: Path) -> Self:
        """Build from the [simulator.openfast] table of a study file in `folder`."""
        Settings.model_validate(table)
        return cls(**table, folder=folder)

    @staticmethod
    def _starter(deck: Path, folder: Path, controller: str | None) -> dict[str, str]:
        """For `raysis init`: the files of a study of this deck, by their names in `folder`."""
        from simulators.nrel._starter import starter

        return starter(deck, folder, controller)

    @property
    def own_inputs(self) -> dict[str, Any]:
        """The inputs that a study adds to the user's: the wind's `Noise`, if there is any."""
        return {TURBULENCE: raysis.Noise(self._chain.noise.size)} if self._chain.noise else {}

    @property
    def windows(self) -> float:
        """How many times the kept part of a run goes into the duration that a POE is for."""
        return self._chain.whole.duration / self._chain.window.duration

    @property
    def about(self) -> dict[str, Any]:
        """What a study stores and reports. Units and versions are known once `check` has run."""
        chain = self._chain
        return {
            "name": f"OpenFAST, {chain.deck.fst}",
            "state_duration": chain.whole.duration,
            "outputs": chain.loads.about(None),
            "units": _deck_inputs.UNITS,
            "unused_inputs": list(chain.settings.unused_inputs),
            "unused_must_condition": True,
        } | self._learned

    def __call__(self, x: Mapping[str, Any], rng: np.random.Generator) -> dict[str, float]:
        return self.run(x, seed=draw_seed(rng) if self._chain.needs_seed else None)

    def run(self, x: Mapping[str, Any], *, seed: int | None = None) -> dict[str, float]:
        """The loads of one run, with `seed` as TurbSim's RandSeed1, or as a study's table has it.

        With turbulence="noise", the wind comes from x["turbulence"], and only waves need a seed.
        """
        return self._run(x, seed, archive=False)[0]

    def governing_run(
        self, x: Mapping[str, Any], rng: np.random.Generator
    ) -> tuple[dict[str, float], dict[str, Any], bytes]:
        """The outputs that a call gives, with the time series and a zip file of the filled deck."""
        chain = self._chain
        loads, outcome = self._run(x, draw_seed(rng) if chain.needs_seed else None, archive=True)
        kept = kept_part(outcome.series, chain.window)
        names = _readable(kept, [*_out_lists.WATCHED, *chain.loads.channels])
        series = {"time": kept.time, **{name: kept[name] for name in names}}
        return loads, series | chain.loads.signals(kept), outcome.files

    def _run(
        self, x: Mapping[str, Any], seed: int | None, *, archive: bool
    ) -> tuple[dict[str, float], Outcome]:
        chain, loads = self._chain, dict[str, float]()
        outcome = chain.simulate(
            chain.case(x, seed),
            chain.window,
            archive=archive,
            inspect=lambda series: loads.update(chain.loads.of(series, chain.window)),
        )
        return loads, outcome

    def _time_series(self, x: Mapping[str, Any], *, seed: int | None = None) -> TimeSeries:
        """Every output channel of the run that `run` makes, with its start-up."""
        case, window = self._chain.case(x, seed), replace(self._chain.window, start=0)
        return self._chain.simulate(case, window, every_channel=True).series

    def check(self, inputs: Mapping[str, ArrayLike]) -> None:
        """Raise SetupError unless the deck suits the inputs and simulates its first second."""
        chain = self._chain
        of_wind, fields = chain.sorted_inputs(inputs)
        for name in (*of_wind, *fields):
            if np.ndim(inputs[name]) > 1 or np.asarray(inputs[name]).dtype.kind == "U":
                raise SetupError(
                    f"OpenFAST: {name} must be one number, not a vector or a category. Let other "
                    "inputs depend on it, and list it in unused_inputs"
                )
        probes = {k: np.atleast_1d(np.asarray(inputs[k], dtype=float)) for k in (*of_wind, *fields)}
        _wind.refuse_bad_values(probes)
        _deck_inputs.refuse_bad_values(probes)
        if chain.noise is None:
            _programs.require(chain.settings.turbsim, chain.home)
        _programs.require(chain.settings.openfast, chain.home)
        _programs.require_scratch(chain.scratch)
        trial = _trial.try_briefly(chain, probes)
        _trial.require_effects(chain, probes, self.describe())
        doubts = list(_trial.doubts(chain, probes))
        self._learned = self._learn(trial, probes) | {"doubts": doubts}
        for doubt in doubts:
            warnings.warn(doubt, RaysisWarning, stacklevel=2)

    def describe(self) -> dict[str, Any]:
        """What determines the results, free of this machine's paths."""
        chain = self._chain
        files, initial = chain.deck.digests(), chain.initial
        description: dict[str, Any] = {
            "fst": chain.deck.fst,
            "turbsim_input": files.pop(TURBSIM_INPUT),
            "files": files,
            "discard": float(chain.window.start),
            "duration": float(chain.whole.duration),
            "wind_duration": chain.wind_file().number("AnalysisTime"),
            "initial": initial.model_dump() if isinstance(initial, Schedule) else initial,
            "unused_inputs": sorted(chain.settings.unused_inputs),
            "outputs": chain.loads.describe(),
        }
        if chain.noise:
            description |= {"turbulence": "noise", "window": float(chain.window.duration)}
        if fields := chain.settings.fields.items():
            description["fields"] = {k: each.model_dump(exclude={"check"}) for k, each in fields}
        return description

    def _learn(self, trial: Outcome, probes: Mapping[str, object]) -> dict[str, Any]:
        chain, window, series = self._chain, self._chain.window, trial.series
        made_by = "made from steerable noise" if chain.noise else "made by TurbSim"
        facts = {
            "Wind": f"{_wind.in_words(chain.wind_file(), probes)}; {made_by}",
            "Each run": f"{window.duration:g} s kept, after {window.start:g} s of start-up",
        }
        outputs = chain.loads.about(series)
        names = _readable(series, [*_out_lists.WATCHED, *chain.loads.channels])
        units = {
            label: each.get("unit")
            for each in outputs.values()
            for label in each.get("signals", ())
        }
        units |= {name: series.unit(name) for name in names}
        schedule = chain.schedule()
        return {
            "outputs": outputs,
            "units": _deck_inputs.UNITS | {name: unit for name, unit in units.items() if unit},
            "context": _readable(series, _out_lists.WATCHED[:4]),
            "programs": _console.versions(trial.console),
            "facts": facts,
            "schedule": schedule and schedule.model_dump(),
        }


def _readable(series: TimeSeries, channels: Sequence[str]) -> list[str]:
    return [channel for channel in dict.fromkeys(channels) if series.has(channel)]
