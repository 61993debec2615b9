"""Coverage for every pair of a kind of input and a kind of target, stated in two ways."""

from __future__ import annotations

import numpy as np
from scipy import stats

from benchmarks.crossed.problems import KINDS, TARGETS, crossed, errors_apart
from benchmarks.measure import Settings, heading, row

_BY_CHANCE = 1e-3  # for each of the table's many cells


def run(settings: Settings) -> None:
    heading("Intervals that cover, of those made", "input", *TARGETS)
    every = []
    for kind in settings.chosen(KINDS):
        found = [settings.repeat(_both, f"{kind}: {name}", share=0.25) for name in TARGETS]
        row(kind, *(_cell(each.reshape(-1, 5)) for each in found))
        every += [each.reshape(-1, 5) for each in found]
    rows = np.concatenate(every)
    print(
        f"\nOf {2 * len(rows):,} intervals, {rows[:, :2].mean():.1%} cover and "
        f"{rows[:, 2:4].mean():.1%} are open. The two statements of a problem differ by more than "
        f"1.96 standard errors in {np.mean(rows[:, 4] > 1.96):.1%} of pairs, and by at most "
        f"{rows[:, 4].max():.1f}."
    )


def _both(name: str, seed: int) -> list[tuple[bool, bool, bool, bool, float]]:
    """For each target: whether each statement covers, whether each is open, and their distance."""
    problems = [crossed(*name.split(": "), restated) for restated in (False, True)]
    found = [problem.run(seed + k) for k, problem in enumerate(problems)]
    return [
        (
            *(each[target].low <= truth <= each[target].high for each in found),
            *(np.isinf(each[target].high - each[target].low) for each in found),
            errors_apart(found[0][target], found[1][target]),
        )
        for target, truth in problems[0].truths.items()
    ]


def _cell(rows: np.ndarray) -> str:
    made, covered = rows[:, :2].size, int(rows[:, :2].sum())
    return f"{covered} of {made}" + " MISSED" * bool(
        stats.binom.cdf(covered, made, 0.95) < _BY_CHANCE
    )
