"""What a study's whole rounds say about any level of any output, and how far to trust it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from raysis._errors import SetupError
from raysis._estimates.diagnostics import Diagnostics, diagnose
from raysis._estimates.estimate import Estimate
from raysis._estimates.estimator import Estimator
from raysis._estimates.forecast import runs_for_poe, runs_for_quantile
from raysis._store.ledger import Ledger
from raysis._suggest import unknown
from raysis._targets import Quantile, Target, tail_sign, target_from_table

_NEAR_FACTOR = 3  # POEs within this factor of the target's are what the runs were aimed at
_FAR_FACTOR = 10
_FEW_EXCEEDANCES = 10
_DOMINANT_SHARE = 0.25
_HEAVY_TAIL_INDEX = 0.7


class Findings:
    def __init__(self, manifest: dict[str, Any], ledger: Ledger) -> None:
        self.manifest = manifest
        self.ledger = ledger
        self.target = target_from_table(manifest["definition"]["target"])
        self._estimators: dict[str | None, Estimator] = {}

    @property
    def has_estimate(self) -> bool:
        return any(whole.plan.design.share for whole in self.ledger.rounds)

    @cached_property
    def outputs(self) -> list[str]:
        return list(dict.fromkeys(name for whole in self.ledger.rounds for name in whole.outputs))

    @cached_property
    def failures(self) -> dict[int, str]:
        """Causes by run id."""
        rounds = [*self.ledger.rounds, *self.ledger.open_rounds()]
        return {run_id: cause for whole in rounds for run_id, cause in whole.causes.items()}

    def estimator(self, output: str | None) -> Estimator:
        if not self.has_estimate:
            raise SetupError("there is no estimate yet: no round that counts has finished")
        if output not in self._estimators:
            if output != self.target.output and output not in self.outputs:
                raise SetupError(unknown("output", str(output), self.outputs))
            estimator = Estimator(replace(self.target, output=output), self.manifest["on_failure"])
            for whole in self.ledger.rounds:
                estimator.add(whole)
            self._estimators[output] = estimator
        return self._estimators[output]

    def estimate(self, target: Target, confidence: float = 0.95) -> Estimate:
        if not 0 < confidence < 1:
            raise SetupError(f"confidence must be between 0 and 1, not {confidence!r}")
        aimed = self._distance(target) <= _NEAR_FACTOR
        estimate = self.estimator(target.output).estimate(target, confidence, aimed=aimed)
        assert estimate is not None
        return estimate

    def diagnostics(self, target: Target) -> Diagnostics:
        estimator = self.estimator(target.output)
        level = estimator.level(target)
        weights = [
            whole.plan.design.share * whole.plan.design.weight[estimator.outputs(whole) > level]
            for whole in self.ledger.rounds
            if whole.plan.design.share
        ]
        return diagnose(estimator.curve.above(level), weights)

    def runs_needed(self, precision: float | None) -> int:
        """With no precision, the runs it takes for a two-sided interval."""
        curve, target = self.estimator(self.target.output).curve, self.target
        designs = [whole.plan.design for whole in self.ledger.rounds]
        if isinstance(target, Quantile):
            return runs_for_quantile(curve, designs, target.poe, precision)
        level = tail_sign(target) * target.threshold
        return runs_for_poe(curve, designs, level, precision or 0.6)

    def doubts(self, target: Target) -> dict[str, str]:
        """Named reasons not to take this estimate at its word."""
        found = self._about_support(target)
        if self._distance(target) > _FAR_FACTOR and not self._equally_weighted:
            found["off_target"] = (
                "The runs were aimed at another level or output, so few of them bear on this "
                "one, and its interval is widened. A study aimed at it would do better."
            )
        return found

    def _about_support(self, target: Target) -> dict[str, str]:
        estimator = self.estimator(target.output)
        seen = self.diagnostics(target)
        own = target == self.target
        needed = (
            f" About {_round_up(self.runs_needed(None)):,} runs in all would do." if own else ""
        )
        if isinstance(target, Quantile):
            estimate = estimator.if_no_failure_exceeded(target)
            if math.isinf(estimate.low) or math.isinf(estimate.high):
                return {"beyond_reach": f"These runs cannot bound the level on both sides.{needed}"}
        elif seen.exceedances == 0:
            return {
                "no_exceedances": f"No run passed the level: only an upper bound holds.{needed}"
            }
        elif seen.exceedances == len(estimator.curve):
            return {"all_exceedances": "Every run passed the level: only a lower bound holds."}
        found = {}
        if seen.effective_exceedances < _FEW_EXCEEDANCES:
            found["few_exceedances"] = (
                f"The estimate rests on {seen.effective_exceedances:.1f} effective exceedances; "
                "quote the interval, not the value."
            )
        elif seen.largest_share > _DOMINANT_SHARE:
            found["dominant_run"] = (
                f"One run carries {seen.largest_share:.0%} of the estimate: the metamodel did not "
                "expect it to exceed. More runs would explore its region."
            )
        if (seen.tail_index or 0) > _HEAVY_TAIL_INDEX and seen.largest_share > 0.05:
            found["heavy_weights"] = (
                f"The weights are heavy-tailed (Pareto shape {seen.tail_index:.2f}), so the "
                "interval may be too narrow."
            )
        return found

    @cached_property
    def _equally_weighted(self) -> bool:
        designs = [whole.plan.design for whole in self.ledger.rounds]
        return all(np.ptp(design.weight) <= 1e-9 * design.weight.max() for design in designs)

    def _distance(self, target: Target) -> float:
        """The factor between this question's POE and that of the one the runs were aimed at."""
        if target.output != self.target.output and len(self.outputs) > 1:
            return math.inf
        if replace(target, output=self.target.output) == self.target:
            return 1.0
        estimator = self.estimator(self.target.output)
        low, high = sorted((estimator.poe(target), estimator.poe(self.target)))
        return high / low if low else math.inf


def _round_up(runs: int) -> int:
    """To two digits, which is all that such a forecast is good for."""
    unit = 10 ** max(len(str(runs)) - 2, 0)
    return -(-runs // unit) * unit
