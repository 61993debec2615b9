"""Keeping the governing runs. Which they are is known only at the end, so they are run again."""

from __future__ import annotations

import math
import warnings
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from raysis._core.errors import RaysisWarning
from raysis._core.numbers import real_number, whole_number
from raysis._core.rounds import Outcome
from raysis._results.analysis import Analysis, analyses
from raysis._results.governing import nearest_runs
from raysis._study.recognition import Replay
from raysis._study.record import Record

_AT_ONCE = 64  # their series are in memory together
_SAME_WITHIN = 1e-3  # of an output's spread: another machine may round differently


@dataclass(frozen=True)
class Keeping:
    runs: int
    """For each target."""
    megabytes: float
    """For all of them."""

    @classmethod
    def checked(cls, runs: int, megabytes: float) -> Keeping:
        return cls(whole_number("keep_runs", runs, 0), real_number("keep_mb", megabytes, 0))

    def carry_out(self, record: Record, replay: Replay) -> None:
        """Every target's nearest run comes before any target's second."""
        saved, shelf = record.saved, record.shelf
        each = list(analyses(saved.manifest, saved.ledger).values())
        ranked = zip_longest(*(nearest_runs(analysis)[: self.runs] for analysis in each))
        wanted = list(dict.fromkeys(i for rank in ranked for i in rank if i is not None))
        writing = record.folder.reporting_write_errors if record.folder else nullcontext
        with writing():
            shelf.keep_only(self._still_wanted(record, wanted))
        waiting, problems = [i for i in wanted if i not in shelf.sizes()], []
        while waiting and (count := self._room_for(list(shelf.sizes().values()))):
            ids, waiting = waiting[:count], waiting[count:]
            ended = replay([run._replace(keep=True) for run in saved.ledger.runs_by_id(ids)])
            for outcome in (ended[run_id] for run_id in ids):
                if problem := outcome.cause or _difference(outcome, each):
                    problems.append(f"run {outcome.id} was not kept: {problem}")
                    continue
                assert outcome.kept is not None
                room = self.megabytes * 1e6 - sum(shelf.sizes().values())
                with writing():
                    fitted = shelf.put(outcome.id, outcome.kept, room)
                if not fitted:
                    problems.append(self._about_room(len(wanted) - len(shelf.sizes())))
                    waiting = []
                    break
        problems += [self._about_room(len(waiting))] * bool(waiting)
        for problem in dict.fromkeys([*problems[:1], *problems[-1:]]):
            warnings.warn(problem, RaysisWarning, stacklevel=3)

    def _still_wanted(self, record: Record, wanted: list[int]) -> set[int]:
        """Those kept before that are sound, as far as they are within the limit."""
        sizes = record.shelf.sizes()
        with warnings.catch_warnings(action="ignore"):
            sound = [i for i in wanted if i in sizes and record.shelf.series(i)]
        return set(np.array(sound)[np.cumsum([sizes[i] for i in sound]) <= self.megabytes * 1e6])

    def _room_for(self, sizes: list[int]) -> int:
        if not sizes:
            return _AT_ONCE
        return min(math.floor((self.megabytes * 1e6 - sum(sizes)) / max(sizes)), _AT_ONCE)

    def _about_room(self, left_out: int) -> str:
        return f"{left_out} of the governing runs do not fit in keep_mb = {self.megabytes:g}"


def _difference(outcome: Outcome, each: list[Analysis]) -> str | None:
    for analysis in each:
        for output in analysis.target._outputs:
            name = output or next(iter(analysis.outputs))
            y = np.concatenate([whole.values(name) for whole in analysis.ledger.rounds])
            was, now = y[outcome.id], outcome.outputs.get(name, math.nan)
            if math.isfinite(was):
                low, high = np.quantile(y[np.isfinite(y)], [0.25, 0.75])
                if not abs(now - was) <= _SAME_WITHIN * (high - low) + 1e-9 * abs(was):
                    return f"it gave {name} = {was:.9g}, and now {now:.9g}"
    return None
