"""Progress on standard error: a bar on a terminal, plain lines anywhere else."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from raysis._engine.problem import Problem
from raysis._estimates.choice import Estimates
from raysis._store.ledger import Ledger
from raysis._store.running import LongRun

_SECONDS_BETWEEN_LINES = 30.0
_LONG_RUN_SECONDS = 3.0  # a shorter one has ended before its line is read
_MOST_SHOWN = 3


class Display:
    """This one shows nothing."""

    def show(self, estimates: Estimates) -> None:
        """Call it after each change to the ledger."""

    def show_running(self, runs: Sequence[LongRun]) -> None:
        """The longest first. It may be called from another thread."""


@contextmanager
def watching(problem: Problem, ledger: Ledger, *, enabled: bool) -> Iterator[Display]:
    if not enabled:
        yield Display()
    elif sys.stderr.isatty():
        bar = _Bar(_Pace(problem, ledger))
        with bar.live:
            yield bar
    else:
        yield _Lines(_Pace(problem, ledger))


def _long_ones(runs: Sequence[LongRun]) -> list[str]:
    return [
        f"  {each.in_words()}" for each in runs[:_MOST_SHOWN] if each.seconds >= _LONG_RUN_SECONDS
    ]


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


class _Lines(Display):
    """A line for each new estimate, and now and then in between."""

    def __init__(self, pace: _Pace) -> None:
        self._pace = pace
        self._estimates: Estimates = {}
        self._due = self._running_due = 0.0

    def show(self, estimates: Estimates) -> None:
        pace, left = self._pace, self._pace.time_left()
        if estimates != self._estimates or time.monotonic() >= self._due:
            self._estimates, self._due = estimates, time.monotonic() + _SECONDS_BETWEEN_LINES
            runs = f"{pace.ledger.finished}/{pace.budget} runs"
            print(runs, pace.in_words(estimates), left, sep=" | ", file=sys.stderr, flush=True)

    def show_running(self, runs: Sequence[LongRun]) -> None:
        if time.monotonic() >= self._running_due and (lines := _long_ones(runs)):
            self._running_due = time.monotonic() + _SECONDS_BETWEEN_LINES
            print("Longest running:", *lines, sep="\n", file=sys.stderr, flush=True)


class _Bar(Display):
    """With the longest-running runs beneath it."""

    def __init__(self, pace: _Pace) -> None:
        from rich.console import Console, Group
        from rich.live import Live
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn
        from rich.text import Text

        self._pace, console = pace, Console(stderr=True)
        self._running: list[str] = []
        columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
        self._bar = Progress(*columns, console=console)
        self._task = self._bar.add_task(
            "starting", total=pace.budget, completed=pace.ledger.finished
        )
        self.live = Live(
            console=console,
            transient=True,
            get_renderable=lambda: Group(self._bar.get_renderable(), *map(Text, self._running)),
        )

    def show(self, estimates: Estimates) -> None:
        pace = self._pace
        description = f"{pace.in_words(estimates)} | {pace.time_left()}"
        self._bar.update(self._task, completed=pace.ledger.finished, description=description)

    def show_running(self, runs: Sequence[LongRun]) -> None:
        self._running = _long_ones(runs)
