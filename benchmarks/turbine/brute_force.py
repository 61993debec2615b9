"""The rotor stand-in's tail by crude Monte Carlo: python -m benchmarks.turbine.brute_force."""

import argparse
import time

import numpy as np
from scipy import stats

from benchmarks.turbine.ordinary import WIND_SPEED
from simulators import _rotor, rotor_standin

POES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
BANDS = (3, 11, 13, 15, 18, 22, 25)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.turbine.brute_force")
    parser.add_argument("--runs", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=2026)
    given = parser.parse_args()
    rng, simulate = np.random.default_rng(given.seed), rotor_standin.simulate
    speeds = WIND_SPEED.ppf(rng.uniform(*WIND_SPEED.cdf([BANDS[0], BANDS[-1]]), given.runs))
    loads, started = [], time.process_time()
    for batch in np.array_split(speeds, -(-given.runs // simulate.batch)):
        normals = rng.standard_normal((len(batch), _rotor.NORMALS), np.float32)
        loads.append(simulate.function({"wind_speed": batch, "turbulence": normals}, []))
    print(f"{1000 * (time.process_time() - started) / given.runs:.2f} ms a run")
    loads = np.concatenate([batch["root_moment"] for batch in loads])
    order = np.argsort(-loads)
    print(f"POE, level in kN·m with its 95% interval, shares of the wind speeds between {BANDS}")
    for poe in POES:
        fewest, most = map(int, stats.binom.interval(0.95, given.runs, poe))
        if fewest:
            above = round(poe * given.runs)
            level, low, high = loads[order[[above - 1, most, fewest - 1]]]
            shares = np.histogram(speeds[order[:above]], BANDS)[0] / above
            print(f"{poe:.0e}: {level:,.0f} ({low:,.0f} to {high:,.0f}), {shares.round(2)}")


if __name__ == "__main__":
    main()
