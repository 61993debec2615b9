"""What a campaign is made of: a design becomes a plan, whose outcomes make a round."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import Notes, Portion

_SEED_BITS = 48  # so that a spreadsheet or a JSON reader keeps every digit
_SEED_STRIDE = 0x9E3779B97F4B  # odd, so no two runs of a study share a seed


class Measure(Protocol):
    """What a round needs of a target."""

    def _values(self, values_of: Callable[[str | None], Floats]) -> Floats: ...


class Descent(NamedTuple):
    """Each run is its parent moved to sqrt(1 − step²)·z + step·ξ, with ξ standard normal.

    That leaves a standard normal z as it was (Papaioannou et al., 2015).
    """

    parent: Ints
    step: Floats
    """Of the noise, whose ξ comes from the run's seed."""
    input_step: Floats
    """Of the ordinary inputs' scores."""


def moved(z: Floats, step: Floats | float, xi: Floats) -> Floats:
    return np.sqrt(1 - step**2) * z + step * xi


@dataclass(frozen=True)
class Design:
    """Where a method puts one round's runs, and how they add up to an estimate."""

    u: Floats
    """Standard-normal scores, a row per run."""
    weight: Floats
    """The sum of these over the exceeding runs is this round's unbiased estimate of the POE."""
    share: float
    """This round's weight among all rounds, fixed before its runs start. Zero leaves it out."""
    stratum: Ints
    """Units of one stratum are independent draws from one distribution."""
    unit: Ints
    """Runs of one unit are replications at one input."""
    shared_error: Floats
    """Summed over the exceeding runs, a draw of the error that the round's runs have in common."""
    ceiling: float
    """The largest weight a run could have had. It bounds what an unvisited region can hide."""
    notes: Notes = field(default_factory=Notes)
    shortfall: float = 0.0
    """The share of the POE that, by the metamodel, the runs so far may well have missed."""
    descent: Descent | None = None
    """Runs that descend from others get their weights from their whole ladder, not from here."""

    @classmethod
    def independent(
        cls, u: Floats, weight: Floats, share: float, notes: Notes | None = None
    ) -> Design:
        """One run each at independent draws from one density."""
        n = len(u)
        stratum, unit = np.zeros(n, dtype=np.int64), np.arange(n)
        ceiling = float(weight.max())
        return cls(u, weight, share, stratum, unit, np.zeros(n), ceiling, notes or Notes())

    def for_target(self, name: str) -> Design:
        """As a study of that target alone would have stored it."""
        notes = self.notes
        if notes.by_target is None:
            return self
        portion = notes.by_target.get(name) or Portion(0.0, 0.0, 0.0, Notes())
        search = (notes.search.by_target or {}).get(name) if notes.search else None
        own = replace(
            portion.notes, search=search, before_ladder=notes.before_ladder, untried=notes.untried
        )
        return replace(
            self, share=self.share * portion.worth, shortfall=portion.shortfall, notes=own
        )


class EarlierRuns(NamedTuple):
    """Standard-normal scores and the targets' outputs, of runs made outside the study."""

    u: Floats
    y: Floats
    """With a column for each output, if the targets have several."""


Lineage = tuple[tuple[int, float], ...]
"""The seed and step of each run from the first ancestor to this one, which rebuild its noise."""


class Run(NamedTuple):
    id: int
    x: dict[str, float]
    seed: int
    lineage: Lineage = ()
    """Nothing, for a run that descends from no other."""
    keep: bool = False
    """Whether its time series and files are wanted."""


class Kept(NamedTuple):
    """What a simulator's `governing_run` gives beside the outputs."""

    series: dict[str, Floats]
    """With "time" among them."""
    files: bytes
    """A zip file of what repeats the run, or nothing."""


@dataclass(frozen=True)
class Plan:
    """A round's runs, fixed before any of them starts."""

    index: int
    first_id: int
    design: Design
    x: dict[str, Floats]
    seed: Ints
    planner_version: int
    """Of the method that planned it."""

    def __len__(self) -> int:
        return len(self.seed)

    @property
    def ids(self) -> range:
        return range(self.first_id, self.first_id + len(self))

    def for_target(self, name: str) -> Plan:
        design = self.design.for_target(name)
        return self if design is self.design else replace(self, design=design)

    def runs(self) -> list[Run]:
        """Without their ancestors, which only the ledger knows."""
        columns = (column.tolist() for column in self.x.values())
        return [
            Run(run_id, dict(zip(self.x, row, strict=True)), seed)
            for run_id, seed, *row in zip(self.ids, self.seed.tolist(), *columns, strict=True)
        ]


def run_seeds(study_seed: int, ids: range) -> Ints:
    """Each run's seed, from the study's seed and the run's id alone."""
    offset = np.random.SeedSequence(study_seed).generate_state(1, np.uint64)
    seeds = offset + np.arange(ids.start, ids.stop, dtype=np.uint64) * np.uint64(_SEED_STRIDE)
    return (seeds % np.uint64(2**_SEED_BITS)).astype(np.int64)


class Outcome(NamedTuple):
    """How one run ended. It failed if it has a cause."""

    id: int
    outputs: dict[str, float]
    started: float
    seconds: float
    cause: str = ""
    log: str = ""
    attempts: int = 1
    misnamed: bool = False
    """The simulator worked, but the target does not name one of its outputs."""
    kept: Kept | None = None


@dataclass(frozen=True)
class Round:
    """A plan with its outcomes as columns. Outputs are NaN where a run gave none."""

    plan: Plan
    outputs: dict[str, Floats]
    causes: dict[int, str]
    attempts: Ints
    started: Floats
    seconds: Floats

    @classmethod
    def of(cls, plan: Plan, outcomes: Mapping[int, Outcome]) -> Round:
        """Runs with no outcome yet have no attempts."""
        ends = [outcomes.get(i) or Outcome(i, {}, np.nan, np.nan, attempts=0) for i in plan.ids]
        names = dict.fromkeys(name for end in ends for name in end.outputs)
        return cls(
            plan,
            {name: np.array([end.outputs.get(name, np.nan) for end in ends]) for name in names},
            {end.id: end.cause for end in ends if end.cause},
            np.array([end.attempts for end in ends]),
            np.array([end.started for end in ends]),
            np.array([end.seconds for end in ends]),
        )

    def with_outcome(self, outcome: Outcome) -> Round:
        """The round after one of its runs has been tried again, or amended."""
        row = outcome.id - self.plan.first_id

        def put(column: Any, value: float) -> Any:
            changed = column.copy()
            changed[row] = value
            return changed

        names = self.outputs | outcome.outputs
        causes = self.causes | {outcome.id: outcome.cause}
        return Round(
            self.plan,
            {k: put(self.values(k), outcome.outputs.get(k, np.nan)) for k in names},
            {run_id: cause for run_id, cause in causes.items() if cause},
            put(self.attempts, self.attempts[row] + outcome.attempts),
            put(self.started, outcome.started),
            put(self.seconds, outcome.seconds),
        )

    def for_target(self, name: str, target: Measure) -> Round:
        """A run that failed for want of another output alone has not failed for this target."""
        plan, y = self.plan.for_target(name), target._values(self.values)
        causes = {i: why for i, why in self.causes.items() if np.isnan(y[i - plan.first_id])}
        unchanged = plan is self.plan and causes == self.causes
        return self if unchanged else replace(self, plan=plan, causes=causes)

    def rows_run_well(self) -> Ints:
        """Told runs take no time, and are not among them."""
        good = self.seconds > 0
        good[[run_id - self.plan.first_id for run_id in self.causes]] = False
        return np.flatnonzero(good)

    def values(self, output: str | None) -> Floats:
        """One output, or the only one."""
        name = next(iter(self.outputs), "") if output is None else output
        return self.outputs.get(name, np.full(len(self.plan), np.nan))
