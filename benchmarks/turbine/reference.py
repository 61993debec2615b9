"""The demo's study with more runs: python -m benchmarks.turbine.reference FOLDER [--runs N]."""

import argparse
from pathlib import Path

import raysis
from raysis._study.study_file import read_study_file

DEMO = Path(__file__).parents[2] / "examples" / "rotor_standin" / "study.toml"
POES = (1e-2, 1e-3, 1e-4, 1e-5)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.turbine.reference")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=400)
    given = parser.parse_args()
    demo = read_study_file(DEMO, None).setup
    study = raysis.Study(
        demo.simulator, demo.given_inputs, demo.target, seed=given.seed, path=given.folder
    )
    result = study.run(given.runs, executor="inline")
    print(result)
    for poe in POES:
        print(f"{poe:.0e}: {result.quantile(poe)}")


if __name__ == "__main__":
    main()
