"""By how much (number of windows) × (a window's POE) overstates the POE of a longer stretch."""

import numpy as np
import pandas as pd

from benchmarks.turbine.ordinary import blocks, design
from benchmarks.turbine.rig import Array, Rig

WINDOW_S = 10
LONGER_S = (30, 60, 600)
LEVELS = (12_000, 12_500, 13_000, 13_250, 13_500, 13_750)
RESAMPLES = 2000


def run(rig: Rig) -> None:
    cases = design()
    runs = [rig.seeded_run(case.wind_speed, case.seed) for case in cases.itertuples()]
    resampled = np.random.default_rng(0).multinomial(
        len(runs), np.full(len(runs), 1 / len(runs)), RESAMPLES
    )
    weights = np.vstack([np.ones(len(runs)), resampled]) * cases.weight.to_numpy()

    def counts(seconds: float, level: float) -> Array:
        return np.array([np.sum(blocks(series, seconds) > level) for series in runs])

    rows = []
    for level in LEVELS:
        windows, whole = counts(WINDOW_S, level), counts(600, level)
        row = {"kN·m": level, "windows": windows.sum(), "runs": whole.sum()}
        row |= {"60 × POE": weights[0] @ windows, "ten-minute POE": weights[0] @ whole}
        for seconds in LONGER_S:
            with np.errstate(invalid="ignore"):  # a resample may hold no exceedance
                ratios = (weights @ windows) / (weights @ counts(seconds, level))
            low, high = np.nanquantile(ratios, [0.025, 0.975])
            row[f"ratio at {seconds} s"] = f"{ratios[0]:.2f} ({low:.2f} to {high:.2f})"
        rows.append(row)
    print(pd.DataFrame(rows).round(3).to_string(index=False))
