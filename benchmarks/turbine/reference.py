"""The demo's study with 400 times the runs, and studies of the demo's size against it.

python -m benchmarks.turbine.reference FOLDER
"""

import argparse
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import raysis
from benchmarks.measure import Figure, Settings
from raysis._study.study_file import read_study_file

DEMO = Path(__file__).parents[2] / "examples" / "rotor_standin" / "study.toml"
POES = (1e-2, 1e-3, 1e-4, 1e-5)
DEMO_RUNS = 2500


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.turbine.reference")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=400 * DEMO_RUNS)
    parser.add_argument("--seed", type=int, default=400)
    parser.add_argument("--repeats", type=int, default=30)
    given = parser.parse_args()
    result = _study(given.seed, given.folder).run(given.runs, executor="inline")
    print(result, *(f"{poe:.0e}: {result.quantile(poe)}" for poe in POES), sep="\n")

    settings = Settings(given.repeats, given.seed, os.cpu_count() or 1, [])
    values, lows, highs = settings.repeat(_demo, "demo").T
    runs, level = result.runs, result.estimate.value
    errors = np.log([runs.weight[runs.root_moment > v].sum() / result.target.poe for v in values])
    covered = (lows <= level) & (level <= highs) & np.isfinite(highs)
    print(
        f"{given.repeats} studies of {DEMO_RUNS} runs: mean {Figure.mean(values)}, scatter "
        f"{values.std(ddof=1):.0f}, median width {np.median(highs - lows):.0f}; {covered.sum()} "
        f"closed intervals cover; log(POE / target) has an rms of {Figure.mean(errors**2).root()}"
    )


def _study(seed: int, path: Path | None = None) -> raysis.Study:
    demo = read_study_file(DEMO, None).setup
    return raysis.Study(demo.simulator, demo.given_inputs, demo.targets, seed=seed, path=path)


def _demo(_: str, seed: int) -> tuple[float, float, float]:
    estimate = _study(seed).run(DEMO_RUNS, executor="inline").estimate
    return estimate.value, estimate.low, estimate.high


if __name__ == "__main__":
    main()
