"""Progress on standard error: a bar on a terminal, plain lines anywhere else."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from raysis._core.estimate import Estimate
from raysis._engine.problem import Problem
from raysis._store.ledger import Ledger

_SECONDS_BETWEEN_LINES = 30.0

Show = Callable[[Estimate | None], None]


@contextmanager
def watching(problem: Problem, ledger: Ledger, *, enabled: bool) -> Iterator[Show]:
    """Yields the function to call, with the latest estimate, after each change to the ledger."""
    if not enabled:
        yield lambda estimate: None
    elif sys.stderr.isatty():
        with _bar(_Pace(problem, ledger)) as show:
            yield show
    else:
        yield _Lines(_Pace(problem, ledger))


class _Pace:
    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self.ledger = ledger
        self.budget = problem.budget
        self._may_stop_early = problem.precision is not None
        self._first: tuple[float, int] | None = None
        self._finished_before = ledger.finished

    def time_left(self) -> str:
        """At the rate since the first run ended, which leaves out the start of Ray."""
        finished = self.ledger.finished
        if self._first is None and finished > self._finished_before:
            self._first = time.monotonic(), finished
        if self._first is None or finished <= self._first[1]:
            return "time left unknown"
        each = (time.monotonic() - self._first[0]) / (finished - self._first[1])
        left = timedelta(seconds=round(each * (self.budget - finished)))
        return f"{'at most ' * self._may_stop_early}{left} left"


class _Lines:
    """A line for each new estimate, and now and then in between."""

    def __init__(self, pace: _Pace) -> None:
        self._pace = pace
        self._estimate: Estimate | None = None
        self._due = 0.0

    def __call__(self, estimate: Estimate | None) -> None:
        pace, left = self._pace, self._pace.time_left()
        if estimate != self._estimate or time.monotonic() >= self._due:
            self._estimate, self._due = estimate, time.monotonic() + _SECONDS_BETWEEN_LINES
            runs = f"{pace.ledger.finished}/{pace.budget} runs"
            print(runs, estimate or "no estimate yet", left, sep=" | ", file=sys.stderr, flush=True)


@contextmanager
def _bar(pace: _Pace) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=pace.budget, completed=pace.ledger.finished)
        yield lambda estimate: bar.update(
            task,
            completed=pace.ledger.finished,
            description=f"{estimate or 'no estimate yet'} | {pace.time_left()}",
        )
