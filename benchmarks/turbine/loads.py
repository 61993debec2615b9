"""OpenFAST's loads in our wind against those in TurbSim's, in pairs of equal wind speed."""

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.turbine.fields import edited, turbsims_normals
from benchmarks.turbine.ordinary import END_S, START_S, blocks, design
from benchmarks.turbine.rig import Rig, between
from simulators.nrel import TimeSeries

PAIRS = 20


def run(rig: Rig) -> None:
    cases = [*design().itertuples()][:PAIRS]
    speed, seed = cases[0].wind_speed, cases[0].seed
    normals = turbsims_normals(rig.turbsim, edited(rig.wind_file(), URef=speed), seed)
    x = {"wind_speed": speed, "turbulence": normals}
    twin = rig.stored(f"twin-{seed}", lambda: rig.simulator(turbulence="noise")._time_series(x))
    theirs, ours = (blocks(series, 10).max() for series in (rig.seeded_run(speed, seed), twin))
    print(f"From the same phases at {speed} m/s: {theirs:,.0f} and {ours:,.0f} kN·m")

    theirs, ours = (
        pd.DataFrame([_statistics(make(case.wind_speed, case.seed)) for case in cases])
        for make in (rig.seeded_run, rig.noise_run)
    )
    difference = 100 * (ours - theirs) / theirs.mean()
    table = {"TurbSim": theirs.mean(), "ours": ours.mean(), "difference, %": difference.mean()}
    table["95% half-width"] = stats.t.ppf(0.975, PAIRS - 1) * difference.sem()
    print(pd.DataFrame(table).round(1).to_string())


def _statistics(series: TimeSeries) -> dict[str, float]:
    root = [between(series, f"RootMyb{blade}", START_S, END_S) for blade in "123"]
    return {
        "root moment: mean": np.mean(root),
        "root moment: σ": np.std(root),
        "root moment: mean 10 s maximum": blocks(series, 10).mean(),
        "root moment: 90% point of 10 s maxima": np.quantile(blocks(series, 10), 0.9),
        "root moment: ten-minute maximum": np.max(root),
        "tower-base moment: σ": between(series, "TwrBsMyt", START_S, END_S).std(),
    }
