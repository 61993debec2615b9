"""Our own time and memory for a whole study, run inline."""

from __future__ import annotations

import time
import tracemalloc

import numpy as np

from benchmarks.efficiency.cases import CASES
from benchmarks.measure import Settings, heading, row
from simulators.synthetic import linear


def run(settings: Settings) -> None:
    heading("Cost of a study of linear", "runs", "seconds", "over a bare loop", "peak MB")
    _study(2500)  # imports and tables are paid for once
    for budget, repeats in ((2500, 5), (10_000, 3), (100_000, 1)):
        seconds = np.median([_study(budget, seed) for seed in range(repeats)])
        tracemalloc.start()
        _study(budget)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(
            f"{budget:,}",
            f"{seconds:.2f}",
            f"{seconds / _bare_loop(budget):.1f}",
            f"{peak / 1e6:.0f}",
        )


def _study(budget: int, seed: int = 0) -> float:
    start = time.process_time()
    assert CASES["linear"].study(None, seed).run(budget, executor="inline").estimate.value
    return time.process_time() - start


def _bare_loop(budget: int) -> float:
    """The simulator alone, with a generator of its own for each run."""
    start = time.process_time()
    for seed in range(budget):
        linear({"x": 1.0}, np.random.default_rng(seed))
    return time.process_time() - start
