"""Ordinary ten-minute runs in TurbSim's wind, stratified over the wind speed."""

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.turbine.rig import Array, Rig, between
from simulators.command._seeds import draw_seed
from simulators.nrel import TimeSeries

START_S, END_S = 30, 630
WIND_SPEED = stats.rayleigh(scale=10 / np.sqrt(np.pi / 2))
RUNS_BY_BAND = {(3, 8): 3, (8, 10): 4, (10, 13): 10, (13, 16): 9, (16, 20): 8, (20, 25): 6}


def design() -> pd.DataFrame:
    """One run at a random speed in each stratum, weighted by the stratum's probability.

    The order is random, so the first rows span the speeds too.
    """
    rng = np.random.default_rng(2012)
    rows = []
    for band, runs in RUNS_BY_BAND.items():
        edges = np.linspace(*WIND_SPEED.cdf(band), runs + 1)
        speeds = WIND_SPEED.ppf(rng.uniform(edges[:-1], edges[1:])).round(3)
        rows += zip(speeds, np.diff(edges), (draw_seed(rng) for _ in speeds), strict=True)
    table = pd.DataFrame(rows, columns=["wind_speed", "weight", "seed"])
    table["weight"] /= table.weight.sum()
    return table.iloc[rng.permutation(len(table))].reset_index(drop=True)


def blocks(series: TimeSeries, seconds: float) -> Array:
    """The largest root moment in each stretch of that length."""
    moment = between(series, "RootMyb#", START_S, END_S)
    return moment.reshape(round((END_S - START_S) / seconds), -1).max(axis=1)


def run(rig: Rig) -> None:
    table = design()
    table["root_moment"] = [
        between(rig.seeded_run(row.wind_speed, row.seed), "RootMyb#", START_S, np.inf).max()
        for row in table.itertuples()
    ]
    table = table.sort_values("wind_speed")
    table.to_csv(rig.store / "ordinary.csv", index=False)
    print(table.to_string(index=False))
