"""The rotor stand-in beside the ordinary OpenFAST runs, at the same wind speeds."""

import numpy as np
import pandas as pd

from benchmarks.turbine.ordinary import END_S, RUNS_BY_BAND, START_S, design
from benchmarks.turbine.rig import Array, Rig, between
from simulators import _rotor

REPEATS = 50


def run(rig: Rig) -> None:
    cases, rng = design(), np.random.default_rng(1)
    real, standin = [], []
    for case in cases.itertuples():
        series = rig.seeded_run(case.wind_speed, case.seed)
        blades = [between(series, f"RootMyb{blade}", START_S, END_S) for blade in "123"]
        real.append(_statistics(np.transpose(blades)))
    for speeds in np.split(cases.wind_speed.to_numpy(np.float32), 4):
        normals = rng.standard_normal((len(speeds) * REPEATS, _rotor.NORMALS), np.float32)
        moments = np.array([step.moments for step in _rotor.steps(speeds.repeat(REPEATS), normals)])
        standin += [_statistics(run.astype(float)) for run in np.moveaxis(moments, 2, 0)]
    bands = pd.cut(cases.wind_speed, np.unique([*RUNS_BY_BAND]))
    real = pd.DataFrame(real).groupby(bands, observed=True).mean()
    standin = pd.DataFrame(standin).groupby(lambda row: row // REPEATS).mean()
    standin = standin.groupby(bands, observed=True).mean()
    print(f"OpenFAST, kN·m\n{real.round().to_string()}")
    print(f"The stand-in's difference, %\n{(100 * (standin / real - 1)).round(1).to_string()}")


def _statistics(moments: Array) -> dict[str, float]:
    """`moments` is by step and blade."""
    peaks = moments.reshape(60, -1).max(axis=1)
    return {"mean": moments.mean(), "σ": moments.std(), "10 s": peaks.mean(), "600 s": peaks.max()}
