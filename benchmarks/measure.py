"""Repeating an experiment on fresh seeds, and reporting figures with their standard errors."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

COVERAGE = 0.93, 0.98


@dataclass(frozen=True)
class Settings:
    repeats: int
    seed: int
    jobs: int
    only: Sequence[str]

    def chosen(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self.only or name in self.only]

    def repeat(self, trial: Callable[..., Any], name: str, *more: Any, share: float = 1) -> Any:
        """`trial(name, *more, seed)` on seeds that no other case has, as an array of rows."""
        count = max(round(share * self.repeats), 4)
        seeds = np.random.SeedSequence([self.seed, zlib.crc32(name.encode())]).generate_state(count)
        with ProcessPoolExecutor(self.jobs) as pool:
            return np.array(list(pool.map(partial(trial, name, *more), seeds.tolist())), float)


class Figure(NamedTuple):
    value: float
    error: float

    @classmethod
    def mean(cls, samples: Any) -> Figure:
        return cls(float(np.mean(samples)), float(np.std(samples, ddof=1) / len(samples) ** 0.5))

    def root(self) -> Figure:
        return Figure(self.value**0.5, self.error / (2 * self.value**0.5))

    def at_most(self, goal: float) -> str:
        if self.value <= goal:
            return "met"
        return "within error" if self.value - 2 * self.error <= goal else "MISSED"

    def __str__(self) -> str:
        if self.value >= 100:
            return f"{self.value:,.0f} ± {self.error:,.0f}"
        digits = 1 if self.value >= 10 else 2 if self.value >= 0.2 else 3
        return f"{self.value:.{digits}f} ± {self.error:.{digits}f}"


def coverage(estimates: Any, truth: float) -> str:
    """Of rows (value, low, high), judged by the standard error at the nearer end of the goal."""
    covered = np.mean((estimates[:, 1] <= truth) & (truth <= estimates[:, 2]))
    goal = np.clip(covered, *COVERAGE)
    missed = abs(covered - goal) > 2 * np.sqrt(goal * (1 - goal) / len(estimates))
    return f"{covered:.1%}" + (" MISSED" if missed else "")


def bias(estimates: Any, truth: float) -> str:
    """The mean error, in its own standard errors."""
    error = Figure.mean(estimates[:, 0] - truth)
    return f"{error.value / error.error:+.1f}"


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
