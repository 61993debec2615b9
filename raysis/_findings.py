"""What a study's whole rounds say about any level of any output, and how far to trust it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from raysis._errors import SetupError
from raysis._estimates.convention import Convention, Interval, IntervalRefused
from raysis._estimates.diagnostics import Diagnostics, diagnose
from raysis._estimates.estimate import Estimate
from raysis._estimates.estimator import Estimator
from raysis._estimates.extrapolation import Extrapolation
from raysis._estimates.forecast import runs_for_poe, runs_for_quantile
from raysis._estimates.goodness_of_fit import GoodnessOfFit
from raysis._estimates.intervals import cliff
from raysis._store.ledger import Ledger
from raysis._suggest import unknown
from raysis._targets import Quantile, Target, tail_sign, target_from_table

if TYPE_CHECKING:
    from raysis._extrapolator import Extrapolator

_NEAR_FACTOR = 3  # POEs within this factor of the target's are what the runs were aimed at
_FAR_FACTOR = 10
_FEW_EXCEEDANCES = 10
_DOMINANT_SHARE = 0.25
_HEAVY_TAIL_INDEX = 0.7
_MUCH_EXCLUDED = 0.05
_BEYOND_CHANCE = 0.999


class Findings:
    def __init__(self, manifest: dict[str, Any], ledger: Ledger) -> None:
        self.manifest = manifest
        self.ledger = ledger
        self.target = target_from_table(manifest["definition"]["target"])
        self.method: str = manifest["definition"]["method"]["name"]
        self._estimators: dict[str | None, Estimator] = {}
        self._extrapolators: dict[str | None, Extrapolator] = {}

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

    @property
    def convention(self) -> Convention:
        return self.estimator(self.target.output).convention

    @cached_property
    def metamodel_fit(self) -> GoodnessOfFit | None:
        """The check of a published method's GAMLSS; of pooled studies, the worst."""
        fitted = [guide.get("gamlss", {}) for guide in self._guides]
        fits = [GoodnessOfFit(**each["fit"]) for each in fitted if "fit" in each]
        return min(fits, key=lambda fit: min(fit.p_values.values()), default=None)

    def estimator(self, output: str | None) -> Estimator:
        if not self.has_estimate:
            raise SetupError("there is no estimate yet: no round that counts has finished")
        if output not in self._estimators:
            self._require_output(output)
            estimator = Estimator(
                replace(self.target, output=output),
                self.manifest["on_failure"],
                steered=self._is_steered(output),
            )
            for whole in self.ledger.rounds:
                estimator.add(whole)
            self._estimators[output] = estimator
        return self._estimators[output]

    def estimate(
        self, target: Target, confidence: float = 0.95, interval: Interval | None = None
    ) -> Estimate:
        _require_confidence(confidence)
        aimed = self._distance(target) <= _NEAR_FACTOR
        estimator = self.estimator(target.output)
        estimate = estimator.estimate(target, confidence, aimed=aimed, interval=interval)
        assert estimate is not None
        return estimate

    def extrapolation(self, target: Target, confidence: float = 0.95) -> Extrapolation:
        from raysis._extrapolator import Extrapolator

        _require_confidence(confidence)
        if not self.ledger.rounds:
            raise SetupError("there is nothing to extrapolate from: no round has finished")
        if target.output not in self._extrapolators:
            self._require_output(target.output)
            self._extrapolators[target.output] = Extrapolator(self.ledger.rounds, target)
        sampled = None
        if self.has_estimate:
            sampled = self.estimate(target, _BEYOND_CHANCE, Interval("log"))
        return self._extrapolators[target.output](target, confidence, sampled)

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

    def doubts(self, target: Target, interval: Interval | None = None) -> dict[str, str]:
        """Named reasons not to take this estimate at its word."""
        refusal = {}
        if interval is None:
            interval = self.estimator(target.output).usual_interval(target)
            if reason := self._refusal(target, interval):
                refusal = {"interval_refused": f"{reason}. The log interval stands in its place."}
                interval = Interval("log")
        found = self._about_support(target, interval) | refusal | self._about_design(target)
        if self._distance(target) > _FAR_FACTOR and not self._equally_weighted:
            widened = ", and its interval is widened" * (interval.name == "log")
            found["off_target"] = (
                "The runs were aimed at another level or output, so few of them bear on this "
                f"one{widened}. A study aimed at it would do better."
            )
        if interval.name == "jackknife":
            found["jackknife"] = (
                "The jackknife under-covers: its variance is not consistent for a quantile, so "
                "this interval holds the truth far less often than it says, and its centre can "
                "be far off."
            )
        return found

    def _refusal(self, target: Target, interval: Interval) -> str | None:
        if interval.name != "log":
            try:
                self.estimate(target, interval=interval)
            except IntervalRefused as error:
                return str(error)
        return None

    def _about_design(self, target: Target) -> dict[str, str]:
        found = {}
        level = self.convention.design_level
        if level is not None and self.estimator(target.output).is_below_design(target):
            found["below_design_threshold"] = (
                f"The runs were aimed at passing {tail_sign(target) * level:.6g}, and steered away "
                "from inputs that bear on a milder level or another output. The value may "
                "understate the risk, and the interval is widened for that."
            )
        excluded = max((guide.get("excluded", 0.0) for guide in self._guides), default=0.0)
        if excluded > _MUCH_EXCLUDED:
            found["excluded_inputs"] = (
                f"The metamodel gives {excluded:.0%} of the inputs no chance of passing, and the "
                "estimate takes its word for that. A floor would have them sampled."
            )
        if self.convention.approximation and target == self.target:
            found["stochastic_approximation"] = (
                "The value is a baseline's, and depends on its step size more than on the runs. "
                "The interval is the sampled one, stretched to hold that value."
            )
        return found

    def _about_support(self, target: Target, interval: Interval) -> dict[str, str]:
        estimator = self.estimator(target.output)
        seen = self.diagnostics(target)
        own, quantile = target == self.target, isinstance(target, Quantile)
        needed = (
            f" About {_round_up(self.runs_needed(None)):,} runs in all would do." if own else ""
        )
        if isinstance(target, Quantile):
            if not estimator.is_bounded(target):
                return {"beyond_reach": f"These runs cannot bound the level on both sides.{needed}"}
        elif seen.exceedances == 0:
            return {
                "no_exceedances": f"No run passed the level: only an upper bound holds.{needed}"
            }
        elif seen.exceedances == len(estimator.curve) and self.convention.design_level is None:
            return {"all_exceedances": "Every run passed the level: only a lower bound holds."}
        found = {}
        if seen.effective_exceedances < _FEW_EXCEEDANCES:
            advice = "quote the interval, not the value"
            if interval.name != "log":
                advice = f"with so few, {interval.name} covers too seldom: use the log interval"
            found["few_exceedances"] = (
                f"The estimate rests on {seen.effective_exceedances:.1f} effective exceedances; "
                f"{advice}."
            )
        elif seen.largest_share > _DOMINANT_SHARE:
            found["dominant_run"] = (
                f"One run carries {seen.largest_share:.0%} of the estimate: the metamodel did not "
                "expect it to exceed. More runs would explore its region."
            )
        if interval.name == "log" and cliff(estimator.curve, estimator.poe(target)):
            stance = "assumes that they do not" if quantile else "allows that they do"
            found["output_gap"] = (
                "The outputs jump to this level from a far likelier group of inputs, whose runs "
                f"are too few to show that they never pass it. The interval {stance}."
            )
        if (seen.tail_index or 0) > _HEAVY_TAIL_INDEX and seen.largest_share > 0.05:
            found["heavy_weights"] = (
                f"The weights are heavy-tailed (Pareto shape {seen.tail_index:.2f}), so the "
                "interval may be too narrow."
            )
        return found

    @cached_property
    def _guides(self) -> list[dict[str, Any]]:
        """What a published method noted about its metamodel."""
        notes = [whole.plan.design.notes for whole in self.ledger.rounds]
        return [each["guide"] for each in notes if "guide" in each]

    def _require_output(self, output: str | None) -> None:
        if output != self.target.output and output not in self.outputs:
            raise SetupError(unknown("output", str(output), self.outputs))

    def _is_steered(self, output: str | None) -> bool:
        return output == self.target.output or len(self.outputs) <= 1

    @cached_property
    def _equally_weighted(self) -> bool:
        designs = [whole.plan.design for whole in self.ledger.rounds]
        return all(np.ptp(design.weight) <= 1e-9 * design.weight.max() for design in designs)

    def _distance(self, target: Target) -> float:
        """The factor between this question's POE and that of the one the runs were aimed at."""
        if not self._is_steered(target.output):
            return math.inf
        if replace(target, output=self.target.output) == self.target:
            return 1.0
        estimator = self.estimator(self.target.output)
        low, high = sorted((estimator.poe(target), estimator.poe(self.target)))
        return high / low if low else math.inf


def _require_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise SetupError(f"confidence must be between 0 and 1, not {confidence!r}")


def _round_up(runs: int) -> int:
    """To two digits, which is all that such a forecast is good for."""
    unit = 10 ** max(len(str(runs)) - 2, 0)
    return -(-runs // unit) * unit
