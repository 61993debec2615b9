"""A study of two dependent inputs whose output is exactly normal."""

import numpy as np
import pandas as pd
from scipy import special, stats

from raysis import Quantile, Study

INPUTS = {"a": stats.norm(), "b": lambda a: stats.norm(a, 1)}
SD = np.sqrt(6)  # of a + b + noise


def total(x, rng):
    return x["a"] + x["b"] + rng.normal()


class Interrupting:
    def __init__(self, at):
        self.at, self.calls = at, 0

    def __call__(self, x, rng):
        self.calls += 1
        if self.calls in self.at:
            raise KeyboardInterrupt
        return total(x, rng)


def s(x, threshold):
    return special.ndtr(x["a"] + x["b"] - threshold)


def run(method, budget=400, target=None, simulator=total, inputs=INPUTS, **options):
    options.setdefault("seed", 1)
    study = Study(simulator, inputs, target or Quantile(0.01), method=method, **options)
    return study.run(budget, executor="inline")


def assert_same_numbers(first, second):
    assert first.estimate == second.estimate
    timings = ["started", "seconds", "attempts"]
    pd.testing.assert_frame_equal(
        first.runs.drop(columns=timings), second.runs.drop(columns=timings), check_exact=True
    )
