"""What a study's whole rounds say about any level of any output."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from raysis._core.about import About
from raysis._core.arrays import Bools, Floats
from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.form import Form
from raysis._core.goodness_of_fit import GoodnessOfFit
from raysis._core.notes import Convention, Groundwork, Untried
from raysis._core.rounds import Round
from raysis._core.suggest import unknown
from raysis._core.targets import Exceedance, Target, Targets, stored_targets
from raysis._estimates.choice import Estimators
from raysis._estimates.diagnostics import FEW_EXCEEDANCES, Diagnostics
from raysis._estimates.estimator import Estimator
from raysis._estimates.extrapolation import Extrapolation
from raysis._estimates.interval_choice import Interval
from raysis._inputs.states import listed_categories, untried
from raysis._store.ledger import Ledger

if TYPE_CHECKING:
    from raysis._results.extrapolator import Extrapolator

_NEAR_FACTOR = 3  # POEs within this factor of the target's are what the runs were aimed at
_BEYOND_CHANCE = 0.999


def analyses(manifest: dict[str, Any], ledger: Ledger) -> dict[str, Analysis]:
    targets = stored_targets(manifest)
    targets = targets.with_spreads(targets.spreads(ledger.rounds))
    notes = [plan.design.notes for plan in ledger.plans[:1]]
    splits = any(each.rung or each.before_ladder for each in notes)
    shared = Estimators(targets, manifest["on_failure"], splits=splits)
    return {name: Analysis(manifest, ledger, targets, name, shared) for name in targets}


class Analysis:
    """For one of its targets. `ledger` has the rounds as that target sees them."""

    def __init__(
        self,
        manifest: dict[str, Any],
        ledger: Ledger,
        targets: Targets,
        name: str,
        shared: Estimators,
    ) -> None:
        self.manifest, self.shared_ledger, self._shared = manifest, ledger, shared
        self.name, self.target = name, targets[name]
        alone = len(targets) == 1 and not self.target._limit_states
        self.ledger = ledger if alone else ledger.for_target(name, self.target)
        self.precision = targets.precisions(manifest.get("precision")).get(name)
        self.about = About.model_validate(manifest.get("about", {}))
        self.form = Form.stored(manifest["definition"])
        self.splits = shared.splits and self.target._is_of_tail
        self.method: str = manifest["definition"]["method"]["name"]
        self._estimators: dict[str | None, Estimator] = {}
        self._extrapolators: dict[str | None, Extrapolator] = {}

    @property
    def has_estimate(self) -> bool:
        return any(whole.plan.design.share for whole in self.ledger.rounds)

    @cached_property
    def outputs(self) -> list[str]:
        return list(dict.fromkeys(name for whole in self.ledger.rounds for name in whole.outputs))

    @property
    def output(self) -> str:
        """The name of the target's output."""
        if self.target._limit_states:
            return "system margin"
        return self.target.output or next(iter(self.outputs), "the output")

    @property
    def unit(self) -> str:
        """Of that output: as the target has it, or the simulator, or the table that was told."""
        told = self.manifest.get("units", {}).get(self.output)
        return self.target.unit or self.about.output(self.output).unit or told or ""

    def values(self) -> Floats:
        """Of that output, by run id, as far as the rounds are whole."""
        turned = (self.target._values(whole.values) for whole in self.ledger.rounds)
        return self.target._sign * np.concatenate([[], *turned])

    @cached_property
    def failures(self) -> dict[int, str]:
        """Causes by run id."""
        return _causes(self.ledger)

    @cached_property
    def shared_failures(self) -> dict[int, str]:
        """With those of runs that failed only for other targets."""
        return _causes(self.shared_ledger)

    @property
    def convention(self) -> Convention:
        return self.estimator(self.target.output).convention

    @cached_property
    def metamodel_fit(self) -> GoodnessOfFit | None:
        """The check of a published method's GAMLSS; of pooled studies, the worst."""
        fits = [each.gamlss.fit for each in self.groundwork if each.gamlss and each.gamlss.fit]
        return min(fits, key=lambda fit: min(fit.p_values.values()), default=None)

    @property
    def noise(self) -> dict[str, list[int]]:
        """The shape of each `Noise` input."""
        return self.manifest["definition"].get("noise", {})

    @property
    def windows(self) -> float:
        return self.manifest["definition"].get("windows", 1.0)

    @property
    def independent_rounds(self) -> list[Round]:
        """Those whose outputs follow their own law at given inputs, as no descendant's does."""
        return [whole for whole in self.ledger.rounds if whole.plan.design.descent is None]

    def exceedance(self, threshold: float, output: str | None) -> Exceedance:
        """A further question, put as the study's own was."""
        own = self.target._about(output)
        return Exceedance(threshold, tail=own.tail, output=own.output, inclusive=own._counts_ties)

    def new_estimator(self, other_output: str | None = None) -> Estimator:
        return self._shared.new(self.name, other_output)

    def estimator(self, output: str | None) -> Estimator:
        if not self.has_estimate:
            raise SetupError("there is no estimate yet: no round that counts has finished")
        if output not in self._estimators:
            self._require_output(output)
            estimator = self.new_estimator(None if self.is_steered(output) else output)
            for whole in self.ledger.rounds:
                estimator.add(whole)
            estimator.untried = estimator.untried or self._untried_labels()
            self._estimators[output] = estimator
        return self._estimators[output]

    def estimate(
        self, target: Target, confidence: float = 0.95, interval: Interval | None = None
    ) -> Estimate:
        _require_confidence(confidence)
        aimed = self.distance(target) <= _NEAR_FACTOR
        estimator = self.estimator(target.output)
        estimate = estimator.estimate(target, confidence, aimed=aimed, interval=interval)
        assert estimate is not None
        return estimate

    def extrapolation(self, target: Target, confidence: float = 0.95) -> Extrapolation:
        from raysis._results.extrapolator import Extrapolator

        _require_confidence(confidence)
        if not self.ledger.rounds:
            raise SetupError("there is nothing to extrapolate from: no round has finished")
        if not target._is_of_tail:
            raise SetupError("a mean is not extrapolated; give a poe or a threshold")
        if target._limit_states or (self.target._limit_states and not target.output):
            raise SetupError("a system is not extrapolated, though each of its outputs can be")
        if self._shared.splits:
            raise SetupError(
                "a study that splits samples the tail itself; a larger budget goes further"
            )
        if target.output not in self._extrapolators:
            self._require_output(target.output)
            self._extrapolators[target.output] = Extrapolator(self.ledger.rounds, target)
        sampled = None
        if self.has_estimate:
            sampled = self.estimate(target, _BEYOND_CHANCE, Interval("log"))
        return self._extrapolators[target.output](target, confidence, sampled)

    def diagnostics(self, target: Target) -> Diagnostics:
        """Runs are worth crude ones only as far as the interval bears that out."""
        estimator = self.estimator(target.output)
        seen, whole = estimator.diagnostics(target), self.estimate(target)
        width = whole.high - whole.low
        few = target._is_of_tail and seen.effective_exceedances < FEW_EXCEEDANCES
        if few or not 0 < width < math.inf:
            return replace(seen, crude_runs=0.0)
        if not self.failures or self.manifest["on_failure"] == "exceed":
            return seen
        ended = estimator.if_no_failure_exceeded(target)
        return replace(seen, crude_runs=seen.crude_runs * ((ended.high - ended.low) / width) ** 2)

    def failing(self, member: Target) -> Bools:
        """For each run of the whole rounds, whether this member of a system fails in it."""
        y = np.concatenate([member._values(whole.values) for whole in self.ledger.rounds])
        return y > member._level(float)

    def passing_weights(self, target: Target) -> Floats:
        """By run id, the weights of the runs that pass the target's level, and 0 for the others."""
        estimator, rounds = self.estimator(target.output), self.ledger.rounds
        y = np.concatenate([target._values(whole.values) for whole in rounds])
        level = estimator.level(target)
        passes = y >= level if target._answers_with_level else y > level
        return passes * np.concatenate([estimator.weights(whole) for whole in rounds])

    def runs_needed(self, precision: float | None) -> int:
        """With no precision, the runs it takes for a two-sided interval."""
        designs = [whole.plan.design for whole in self.ledger.rounds]
        forecasts = self.estimator(self.target.output).forecasts(designs)
        return self.target._runs_needed(forecasts, precision)

    @cached_property
    def groundwork(self) -> list[Groundwork]:
        """A published method's; of pooled studies, each one's."""
        notes = [whole.plan.design.notes for whole in self.ledger.rounds]
        return [each.groundwork for each in notes if each.groundwork]

    def _untried_labels(self) -> Untried | None:
        """By the stored tables, for rounds that were planned before notes listed such states."""
        inputs = self.manifest["definition"]["inputs"]
        tables = {name: each.get("table") for name, each in inputs.items()}
        counted = [whole.plan.x for whole in self.ledger.rounds if whole.plan.design.share]
        return untried(listed_categories(tables), counted)

    def _require_output(self, output: str | None) -> None:
        if output != self.target.output and output not in self.outputs:
            raise SetupError(unknown("output", str(output), self.outputs))

    def is_steered(self, output: str | None) -> bool:
        lone = len(self.outputs) <= 1 and not self.target._limit_states
        return output == self.target.output or lone

    @cached_property
    def equally_weighted(self) -> bool:
        designs = [whole.plan.design for whole in self.ledger.rounds]
        return all(np.ptp(design.weight) <= 1e-9 * design.weight.max() for design in designs)

    def distance(self, target: Target) -> float:
        """The factor between this question's POE and that of the one the runs were aimed at."""
        if not self.is_steered(target.output):
            return math.inf
        if target == self.target._about(target.output):
            return 1.0
        if not self.target._is_of_tail:
            return math.inf
        estimator = self.estimator(self.target.output)
        low, high = sorted((estimator.poe(target), estimator.poe(self.target)))
        return high / low if low else math.inf


def _causes(ledger: Ledger) -> dict[int, str]:
    rounds = [*ledger.rounds, *ledger.open_rounds()]
    return {run_id: cause for whole in rounds for run_id, cause in whole.causes.items()}


def _require_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise SetupError(f"confidence must be between 0 and 1, not {confidence!r}")
