"""Progress on standard error: a bar on a terminal, plain lines anywhere else."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from raysis._engine.problem import Problem
from raysis._estimates.choice import Estimates
from raysis._store.ledger import Ledger

_SECONDS_BETWEEN_LINES = 30.0

Show = Callable[[Estimates], None]


@contextmanager
def watching(problem: Problem, ledger: Ledger, *, enabled: bool) -> Iterator[Show]:
    """Yields the function to call, with the latest estimate, after each change to the ledger."""
    if not enabled:
        yield lambda estimates: None
    elif sys.stderr.isatty():
        with _bar(_Pace(problem, ledger)) as show:
            yield show
    else:
        yield _Lines(_Pace(problem, ledger))


class _Pace:
    def __init__(self, problem: Problem, ledger: Ledger) -> None:
        self.ledger = ledger
        self.budget = problem.budget
        self._may_stop_early = problem.may_stop_early
        self._wanted = dict.fromkeys(problem.targets, 1.0) | problem.precisions
        self._first: tuple[float, int] | None = None
        self._finished_before = ledger.finished

    def in_words(self, estimates: Estimates) -> str:
        """Of several, the one that is furthest from its precision."""
        if not estimates:
            return "no estimate yet"
        name = max(estimates, key=lambda name: estimates[name].precision / self._wanted[name])
        return f"least precise, {name}: " * (len(self._wanted) > 1) + str(estimates[name])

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
        self._estimates: Estimates = {}
        self._due = 0.0

    def __call__(self, estimates: Estimates) -> None:
        pace, left = self._pace, self._pace.time_left()
        if estimates != self._estimates or time.monotonic() >= self._due:
            self._estimates, self._due = estimates, time.monotonic() + _SECONDS_BETWEEN_LINES
            runs = f"{pace.ledger.finished}/{pace.budget} runs"
            print(runs, pace.in_words(estimates), left, sep=" | ", file=sys.stderr, flush=True)


@contextmanager
def _bar(pace: _Pace) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=pace.budget, completed=pace.ledger.finished)
        yield lambda estimates: bar.update(
            task,
            completed=pace.ledger.finished,
            description=f"{pace.in_words(estimates)} | {pace.time_left()}",
        )
