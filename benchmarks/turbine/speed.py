"""Seconds to make and write a wind field, and to run a window."""

import time

import numpy as np

from benchmarks.turbine.fields import edited, our_field, turbsim_field, whole_period
from benchmarks.turbine.rig import Rig, noise_inputs

WIND_SPEEDS = (12, 24)
REPEATS = 3


def run(rig: Rig) -> None:
    stock = rig.wind_file()
    maker, windowed = whole_period(stock), rig.simulator(turbulence="noise", window=10)
    print(f"{maker.size:,} normals for the whole wind, {windowed._chain.noise.size:,} for a window")
    normals = np.random.default_rng(0).standard_normal(maker.size)
    for speed in WIND_SPEEDS:
        wind = edited(stock, URef=speed)
        theirs = min(turbsim_field(rig.turbsim, wind, 1).seconds for _ in range(REPEATS))
        ours = min(our_field(maker, wind, normals).seconds for _ in range(REPEATS))
        x, started = noise_inputs(windowed, speed, 0), time.perf_counter()
        windowed._chain.case(x, None)
        made = time.perf_counter()
        windowed.run(x)
        print(
            f"{speed} m/s: TurbSim {theirs:.2f} s, ours {ours:.3f} s, {theirs / ours:.1f} times "
            f"faster. A window runs in {time.perf_counter() - made:.2f} s, "
            f"of which its wind takes {made - started:.3f} s"
        )
