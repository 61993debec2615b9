"""The note that a simulator showed no noise, which is also what a fixed seed looks like."""

from collections.abc import Iterator

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._results.analysis import Analysis

_MOST_RUNS = 4096  # the first of the study, so that a large one is summarised as quickly
_ROUNDING = 1e-6  # of the outputs' interquartile range
_COMMON = 0.05  # an output that this share of the other points gave can repeat by chance


def about_noise(analysis: Analysis) -> Iterator[str]:
    rounds, count = [], 0
    for whole in analysis.shared_ledger.rounds:
        if whole.plan.design.share and whole.plan.design.descent is None and count < _MOST_RUNS:
            rounds.append(whole)
            count += len(whole.plan)
    if not (rounds and rounds[0].plan.x):
        return
    x = np.concatenate(
        [np.column_stack([each[:_MOST_RUNS] for each in whole.plan.x.values()]) for whole in rounds]
    )
    point = np.unique(x.view(f"V{x[0].nbytes}").ravel(), return_inverse=True)[1]
    outputs = analysis.target._outputs
    quiet = [
        name
        for name in outputs
        if _repeats_agree(point, np.concatenate([w.values(name)[:_MOST_RUNS] for w in rounds]))
    ]
    if not quiet:
        return
    where = f" in {', '.join(map(str, quiet))}" * (len(quiet) < len(outputs))
    cause = (
        "it may fix its own seed, as np.random.seed(0), default_rng(0) or a number in a "
        "program's input file does"
    )
    remedy = "Draw from rng, or pass the run's seed to the program"
    if analysis.manifest["asked"]:
        cause, remedy = "its runs may all have had one seed", "Give each run the seed in its row"
    yield (
        f"The simulator was taken to be free of noise{where}, since runs at the same inputs gave "
        f"the same output with different seeds. If it should be random, {cause}. The answer and "
        f"its interval then hold for that one seed only, and may be far off. {remedy}."
    )


def _repeats_agree(point: Ints, y: Floats) -> bool:
    """Whether runs at one point always gave one output, and that is no mere tie, as at a floor."""
    point, y = point[np.isfinite(y)], y[np.isfinite(y)]
    _, first, point, runs = np.unique(
        point, return_index=True, return_inverse=True, return_counts=True
    )
    values, value, points = np.unique(y[first], return_inverse=True, return_counts=True)
    if len(values) < 2:
        return False
    if np.abs(y - y[first][point]).max() > _ROUNDING * np.ptp(np.quantile(values, [0.25, 0.75])):
        return False
    chance = (points[value] - 1) / len(first)
    telling = (runs > 1) & (chance < _COMMON)
    return bool((runs[telling] - 1).sum() >= 2 or (chance[telling] == 0).any())
