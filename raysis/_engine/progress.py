"""Progress on standard error: a bar on a terminal, plain lines anywhere else."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from raysis._engine.problem import Problem
from raysis._engine.waves import Waves
from raysis._estimates.choice import Estimates
from raysis._store.ledger import Ledger
from raysis._store.running import LongRun

_SECONDS_BETWEEN_LINES = 30.0
_LONG_RUN_SECONDS = 3.0  # a shorter one has ended before its line is read
_MOST_SHOWN = 3


class Display:
    """This one shows nothing."""

    def show(self, estimates: Estimates, workers: int) -> None:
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
        self._problem = problem
        self._wanted = dict.fromkeys(problem.targets, 1.0) | problem.precisions
        self._first_ended: float | None = None
        self._finished = ledger.finished
        self._waves: Waves | None = None
        self._waves_passed = 0

    def in_words(self, estimates: Estimates) -> str:
        """Of several, the one that is furthest from its precision."""
        if not estimates:
            return "no estimate yet"
        name = max(estimates, key=lambda name: estimates[name].precision / self._wanted[name])
        return f"least precise, {name}: " * (len(self._wanted) > 1) + str(estimates[name])

    def time_left(self, workers: int) -> str:
        """At the pace since the first run ended, which leaves out the start of Ray."""
        ledger, workers, now = self.ledger, max(workers, 1), time.monotonic()
        if not (self._waves and self._waves.holds_for(workers, ledger.planned)):
            self._waves = Waves.of(self._problem, workers, ledger.plans)
        reached = self._waves.ending(ledger.finished)
        if self._first_ended is not None:
            self._waves_passed += reached - self._waves.ending(self._finished)
        elif ledger.finished > self._finished:
            self._first_ended = now
        self._finished = ledger.finished
        if self._first_ended is None or self._waves_passed <= 0:
            return "time left unknown"
        each = (now - self._first_ended) / self._waves_passed
        left = timedelta(seconds=round(each * (self._waves.count - reached)))
        return f"{'at most ' * self._problem.may_stop_early}{left} left"


class _Lines(Display):
    """A line for each new estimate, and now and then in between."""

    def __init__(self, pace: _Pace) -> None:
        self._pace = pace
        self._estimates: Estimates = {}
        self._due = self._running_due = 0.0

    def show(self, estimates: Estimates, workers: int) -> None:
        pace, left = self._pace, self._pace.time_left(workers)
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

    def show(self, estimates: Estimates, workers: int) -> None:
        pace = self._pace
        description = f"{pace.in_words(estimates)} | {pace.time_left(workers)}"
        self._bar.update(self._task, completed=pace.ledger.finished, description=description)

    def show_running(self, runs: Sequence[LongRun]) -> None:
        self._running = _long_ones(runs)
