"""Compare with real TurbSim and OpenFAST: python -m benchmarks.turbine CHECK FST WIND STORE."""

import argparse
import os
from importlib import import_module
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.turbine.rig import Rig

CHECKS = ("wind", "speed", "ordinary", "loads", "settling", "clustering", "calibration")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.turbine")
    parser.add_argument("check", choices=CHECKS)
    parser.add_argument("fst", type=Path, help="the NREL 5 MW deck: 630 s, of which 30 discarded")
    parser.add_argument("wind", type=Path, help="its TurbSim input file, of 600 periodic seconds")
    parser.add_argument("store", type=Path, help="a folder that keeps this deck's time series")
    parser.add_argument("--openfast", default="openfast")
    parser.add_argument("--turbsim", default="turbsim")
    given = parser.parse_args()
    rig = Rig(given.fst, given.wind, given.openfast, given.turbsim, given.store)
    import_module(f"benchmarks.turbine.{given.check}").run(rig)


if __name__ == "__main__":
    main()
