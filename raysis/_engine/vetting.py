"""Telling a run's own failure from its worker's.

A failure is held back until the place where it happened has since carried out a run. If none comes
by, a run that succeeded before is sent there as a trial. A worker that fails its trials is set
aside, and its failures are forgotten.
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from raysis._core.rounds import Outcome, Run
from raysis._engine.workers import Place, Returned, Workers

_PATIENCE = 8, 64  # runs failed in a row before a trial; it doubles with each that is passed
_TRIALS = 3  # so that a simulator which fails now and then does not condemn a worker
_TELLING_STREAK = 3  # a lone worker is not tried for fewer
_STRIKES, _STRIKES_OVER_OTHERS = 10, 8
_START_SECONDS = 30.0  # how long a worker that was asked for is waited for
_ANYWHERE = Place("", "")


class _Held(NamedTuple):
    run: Run
    outcome: Outcome
    since: int
    """The chunks sent by then. A run that started earlier proves nothing about an outage."""


@dataclass
class _Record:
    """Of one place, since its last success."""

    failed: set[int] = field(default_factory=set)
    held: list[_Held] = field(default_factory=list)
    missed: list[Place] = field(default_factory=list)
    """Where each trial failed."""
    on_trial: bool = False


class Vetting:
    """The dispatcher reports to it, and empties `booked`, `cleared`, `again` and `notices`."""

    def __init__(self, workers: Workers, proof: Run | None) -> None:
        self.booked: list[Outcome] = []
        """Failures that are the runs' own."""
        self.cleared: list[int] = []
        """Runs that have failed once through no fault of theirs."""
        self.again: list[Run] = []
        """Those of them that were held."""
        self.notices: list[str] = []
        self._workers, self._proof = workers, proof
        self._records: dict[Place, _Record] = {}
        self._trials: dict[int, Place] = {}  # by their ids, which are negative
        self._aside: set[Place] = set()
        self._strikes: Counter[Place] = Counter()
        self._patience = _PATIENCE[0]
        self._unconfirmed: list[str] = []  # until a run succeeds, it may be an outage everywhere
        self._cause = ""
        self._waiting_since: float | None = None

    def is_trial(self, returned: Returned) -> bool:
        return bool(returned.runs) and returned.runs[0].id < 0

    def is_aside(self, place: Place) -> bool:
        return place in self._aside

    @property
    def stopped(self) -> str | None:
        """Why the campaign cannot go on, if it cannot."""
        anywhere = self._records.get(_ANYWHERE)
        deadly = anywhere is not None and len(anywhere.missed) >= 2 * _TRIALS
        if not deadly and (not self._unconfirmed or self._workers.size or self._more_may_start()):
            return None
        return (
            f"a run that succeeded before now fails on every worker: {self._cause}. The failures "
            "since then are not recorded; mend this and run again"
        )

    def succeeded(self, place: Place, run: Run, sent: int) -> None:
        self._proof = run if run.id >= 0 else self._proof
        self._waiting_since = None
        self.notices += self._unconfirmed
        self._unconfirmed = []
        if record := self._records.pop(place, None):
            self.booked += [held.outcome for held in record.held]
        if record := self._records.get(_ANYWHERE):
            self.booked += [held.outcome for held in record.held if held.since < sent]
            record.held = [held for held in record.held if held.since >= sent]
            record.missed = []

    def succeeded_after(self, place: Place, failed_at: Collection[Place], cause: str) -> None:
        """A place that fails only some runs shows by how many of those succeed elsewhere."""
        nodes = {each.whole_node for each in failed_at if each.node != place.node}
        for each in sorted(nodes | set(failed_at) - {place} - self._aside):
            self._strikes[each] += 1
            others = [n for p, n in self._strikes.items() if bool(p.process) == bool(each.process)]
            own = self._strikes[each]
            if own >= max(_STRIKES, _STRIKES_OVER_OTHERS * (sum(others) - own)):
                self._set_aside(each, cause)

    def failed(self, place: Place, run: Run) -> None:
        self._record(place).failed.add(run.id)

    def hold(self, place: Place | None, run: Run, outcome: Outcome, sent: int) -> None:
        """A run's last attempt has failed. With no place, it is no one worker's doing."""
        self._record(place or _ANYWHERE).held.append(_Held(run, outcome, sent))

    def gone(self, place: Place) -> None:
        """It can no longer show that it was sound."""
        if record := self._records.pop(place, None):
            self.cleared += record.failed
            self.again += [held.run for held in record.held]

    def tried(self, returned: Returned, sent: int) -> None:
        (run,), here = returned.runs, returned.place
        whose = self._trials.pop(run.id)
        record = self._records.get(whose, _Record())
        record.on_trial = False
        if returned.outcomes and not returned.outcomes[0].cause:
            self._patience = min(2 * self._patience, _PATIENCE[1])
            self.succeeded(here, run, sent)
        elif returned.lost or returned.outcomes:
            self._cause = returned.lost or returned.outcomes[0].cause
            if returned.lost:
                self._record(_ANYWHERE).missed.append(here)
                self.gone(here)
            elif not self.is_aside(here):
                (missed := self._record(here).missed).append(here)
                if len(missed) >= _TRIALS:
                    self._set_aside(here, self._cause)

    def review(self, *, idle: bool, latest_sent: int) -> list[Run]:
        """Book what no trial can clear, and return the runs that it has sent as trials.

        `idle` is whether no run is waiting, and `latest_sent` numbers the newest chunk in flight.
        """
        sent = []
        for place, record in list(self._records.items()):
            if self._proof is None:
                sent += self._review_without_proof(place, record, idle)
            elif idle and self._needs_no_trial(record):
                self._book(record)
            elif self._is_due(place, record, idle, latest_sent):
                trial = self._proof._replace(id=min(self._trials, default=0) - 1)
                if place is _ANYWHERE:
                    record.on_trial = self._workers.submit([trial], False, record.missed)
                elif self._workers.submit_to(place, trial):
                    record.on_trial = True
                else:
                    self.gone(place)
                if record.on_trial:
                    self._trials[trial.id] = place
                    sent.append(trial)
        return sent

    def _is_due(self, place: Place, record: _Record, idle: bool, latest_sent: int) -> bool:
        if record.on_trial:
            return False
        if place is not _ANYWHERE:
            many = len(record.failed) >= self._patience
            return many or bool(record.missed) or (idle and bool(record.held))
        unwatched = any(held.since >= latest_sent for held in record.held)
        return len(record.held) >= self._patience or (idle and unwatched)

    def _review_without_proof(self, place: Place, record: _Record, idle: bool) -> list[Run]:
        """Until a run succeeds, a failure stands only if every worker has had one."""
        if not record.held:
            return []
        failing = [each for each, other in self._records.items() if other.failed]
        if place is _ANYWHERE or len(failing) >= self._workers.size:
            if not self._more_may_start():
                self._book(record)
        elif idle and self._workers.submit([record.held[0].run], False, failing):
            return [record.held.pop(0).run]
        return []

    def _book(self, record: _Record) -> None:
        self.booked += [held.outcome for held in record.held]
        record.held = []

    def _needs_no_trial(self, record: _Record) -> bool:
        alone = self._workers.size == 1 and not self._workers.starting
        return alone and not record.missed and 0 < len(record.failed) < _TELLING_STREAK

    def _more_may_start(self) -> bool:
        self._waiting_since = self._waiting_since or time.monotonic()
        return self._workers.starting and time.monotonic() < self._waiting_since + _START_SECONDS

    def _set_aside(self, place: Place, cause: str) -> None:
        self._strikes.pop(place, None)
        failed = self._records.get(place, _Record()).failed
        self.gone(place)
        if anywhere := self._records.get(_ANYWHERE):
            self.again += [held.run for held in anywhere.held if held.run.id in failed]
            anywhere.held = [held for held in anywhere.held if held.run.id not in failed]
        if self._workers.set_aside(place):
            self._aside |= {place} if place.process else set()  # a node gets another chance later
            self._cause, self._waiting_since = cause, None
            self._unconfirmed.append(f"{place} ({cause})")

    def _record(self, place: Place) -> _Record:
        if place not in self._records:
            self._records[place] = _Record()
        return self._records[place]
