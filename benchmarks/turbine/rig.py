"""The user's deck and programs, and a store of time series so that nothing is run twice."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulators.nrel import OpenFAST, TimeSeries
from simulators.nrel._fields import InputFile

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Rig:
    fst: Path
    wind: Path
    openfast: str
    turbsim: str
    store: Path

    def simulator(self, **options: Any) -> OpenFAST:
        programs = {"openfast": self.openfast, "turbsim": self.turbsim}
        return OpenFAST(self.fst, self.wind, outputs={"root": "RootMyb#"}, **programs, **options)

    def wind_file(self) -> InputFile:
        return InputFile(self.wind.name, self.wind.read_text())

    def seeded_run(self, wind_speed: float, seed: int) -> TimeSeries:
        """A full-length run in TurbSim's wind, with its start-up."""
        return self.stored(
            f"turbsim-{wind_speed:.3f}-{seed}",
            lambda: self.simulator()._time_series({"wind_speed": wind_speed}, seed=seed),
        )

    def noise_run(self, wind_speed: float, seed: int) -> TimeSeries:
        """A full-length run in our wind, with its start-up."""
        simulator = self.simulator(turbulence="noise")
        return self.stored(
            f"noise-{wind_speed:.3f}-{seed}",
            lambda: simulator._time_series(noise_inputs(simulator, wind_speed, seed)),
        )

    def stored(self, name: str, run: Callable[[], TimeSeries]) -> TimeSeries:
        path = self.store / self.wind.stem / f"{name}.npz"
        if not path.exists():
            started = time.perf_counter()
            series = run()
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(path.with_suffix(".part.npz"), **vars(series))
            path.with_suffix(".part.npz").rename(path)
            print(f"{name}: {time.perf_counter() - started:.1f} s", flush=True)
        with np.load(path) as saved:
            names, units = (tuple(saved[key].tolist()) for key in ("names", "units"))
            return TimeSeries(saved["time"], names, units, saved["values"])


def noise_inputs(simulator: OpenFAST, wind_speed: float, seed: int) -> dict[str, Any]:
    normals = np.random.default_rng(seed).standard_normal(simulator._chain.noise.size)
    return {"wind_speed": wind_speed, "turbulence": normals}


def between(series: TimeSeries, channel: str, start: float, end: float) -> Array:
    """A channel from `start` up to `end`; for RootMyb#, the largest of the blades at each step."""
    kept = (series.time > start - 1e-3) & (series.time < end - 1e-3)
    return np.max([series[channel.replace("#", blade)][kept] for blade in "123"], axis=0)
