"""python -m benchmarks.papers [PART ...] [--scale FACTOR]: Markdown tables on standard output."""

import argparse
import sys
import time
import warnings

from benchmarks.papers import adaptive_sis, extrapolation, quantile_intervals, sis_coverage
from raysis import RaysisWarning

PARTS = {
    "sis": sis_coverage,
    "adaptive": adaptive_sis,
    "intervals": quantile_intervals,
    "extrapolation": extrapolation,
}


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; by default all")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the repeats")
    options = parser.parse_args(arguments)
    for name in options.parts:
        if name not in PARTS:
            parser.error(f"unknown part {name!r}; the parts are {', '.join(PARTS)}")
    if not options.scale > 0:
        parser.error("--scale must be above zero")
    for name in options.parts or PARTS:
        started = time.process_time()
        with warnings.catch_warnings(action="ignore", category=RaysisWarning):
            for table in PARTS[name].tables(lambda usual: max(round(usual * options.scale), 2)):
                print(table, end="\n\n", flush=True)
        print(f"{name}: {time.process_time() - started:.0f} CPU-seconds", file=sys.stderr)


if __name__ == "__main__":
    main()
