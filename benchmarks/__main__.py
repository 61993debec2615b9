"""Run the benchmarks and print Markdown tables: python -m benchmarks [SUITE ...] [--quick]."""

import argparse
import os
import secrets
import warnings
from importlib import import_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import raysis
from benchmarks.measure import Settings

SUITES = {
    "efficiency": "efficiency.table",
    "splitting": "splitting.table",
    "slow-chains": "splitting.slow_chains",
    "crossed": "crossed.table",
    "targets": "targets.table",
    "honesty": "honesty",
    "warnings": "warning_rates",
    "cost": "cost",
    "many-inputs": "many_inputs",
    "reliability": "reliability.table",
    "cluster": "cluster.capacity",
    "busy": "cluster.busy",
    "contours": "contours.geometry",
    "buoys": "contours.buoys",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}")
    parser.add_argument("--quick", action="store_true", help="10 repeats on fixed seeds, to tune")
    parser.add_argument("--repeats", type=int, help="default: 200")
    parser.add_argument("--seed", type=int, help="default: a fresh one")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--only", nargs="+", default=[], metavar="CASE")
    given = parser.parse_args()
    if unknown := set(given.suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()!r}")
    seed = given.seed if given.seed is not None else 0 if given.quick else secrets.randbits(31)
    settings = Settings(given.repeats or (10 if given.quick else 200), seed, given.jobs, given.only)
    warnings.simplefilter("ignore", raysis.RaysisWarning)
    print(f"{settings.repeats} repeats from seed {seed}")
    for suite in given.suites or SUITES:
        import_module(f"benchmarks.{SUITES[suite]}").run(settings)


if __name__ == "__main__":
    main()
