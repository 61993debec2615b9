"""Watching the longest-running runs: passing them on, and warning of one that is stuck."""

from __future__ import annotations

import statistics
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence

from raysis._core.errors import RaysisWarning
from raysis._core.form import Form
from raysis._engine.workers import Running
from raysis._store.ledger import Changes, Ledger
from raysis._store.running import LongRun

_RECENT_RUNS = 501
_TELLING_RUNS = 3  # fewer may all be odd ones, so the margin over them is squared
_OVER_USUAL, _OVER_LONGEST = 10, 2  # a run is overdue beyond both, and so slow ones warn only once
_SOONEST_OVERDUE_SECONDS = 10.0  # a first import or a busy machine can cost that much
_YOUNGEST_SECONDS = 1.0

Post = Callable[[Sequence[LongRun], Mapping[int, str]], None]
"""Takes the runs, and what they have newly been found to have printed."""


class Lookout:
    def __init__(self, ledger: Ledger, form: Form, post: Post) -> None:
        self._form, self._post = form, post
        self._seconds: deque[float] = deque(maxlen=_RECENT_RUNS)
        self._longest = 0.0
        self._warned: set[int] = set()
        self._printed: dict[int, str] = {}
        self._posted = True  # by an earlier campaign, perhaps
        for whole in [*ledger.rounds, *ledger.open_rounds()]:
            self._add(whole.seconds[whole.rows_run_well()].tolist())

    def note(self, changes: Changes) -> None:
        for ended in (*changes.outcomes.values(), changes.retried):
            self._add(each.seconds for each in ended if not each.cause)

    def look(self, running: Sequence[Running]) -> None:
        running = [each for each in running if each.seconds >= _YOUNGEST_SECONDS]
        runs = list(map(self._described, running))
        printed = {each.run.id: each.printed for each in running if each.printed}
        fresh = {key: text for key, text in printed.items() if self._printed.get(key) != text}
        if runs or self._posted:
            self._post(runs, fresh)
        self._printed, self._posted = printed, bool(runs)
        for each in runs:
            if each.is_overdue and each.run not in self._warned:
                self._warned.add(each.run)
                warnings.warn(each.warning(), RaysisWarning, stacklevel=2)

    def _add(self, seconds: Iterable[float]) -> None:
        self._seconds.extend(more := list(seconds))
        self._longest = max([self._longest, *more])

    def _described(self, running: Running) -> LongRun:
        run, place, seconds, _ = running
        recent, usual, overdue = list(self._seconds), None, None
        if recent:
            usual = statistics.median(recent)
            margin = _OVER_USUAL ** (1 + (len(recent) < _TELLING_RUNS))
            overdue = max(margin * usual, _OVER_LONGEST * self._longest, _SOONEST_OVERDUE_SECONDS)
        return LongRun(
            run=run.id,
            node=place.node_name,
            process=place.process,
            inputs={name: self._form.shown(name, value) for name, value in run.x.items()},
            seconds=seconds,
            usual_seconds=usual,
            overdue_after=overdue,
        )
