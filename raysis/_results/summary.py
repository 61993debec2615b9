"""A result in a few lines of text, or as JSON."""

from __future__ import annotations

import math
from dataclasses import asdict
from functools import cached_property
from typing import Any, Literal

from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.goodness_of_fit import GoodnessOfFit
from raysis._estimates.extrapolation import Extrapolation
from raysis._estimates.splitting.estimator import SplittingEstimator
from raysis._results.analysis import Analysis
from raysis._results.chain_doubts import SLOW_FROM
from raysis._results.doubts import doubts
from raysis._results.explanation import Explanation
from raysis._results.other_side import about_other_side
from raysis._results.outlook import what_would_do
from raysis._results.reliability import Reliability
from raysis._results.safety_factor import SafetyFactor

_ONLY_LOG = {"interval_refused", "no_exceedances", "all_exceedances"}
_MOST_PLACES = 5

Basis = Literal["sampled", "extrapolated", "beyond reach", "no estimate yet"]


class Summary:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self._target = analysis.target
        self.explanation = Explanation(analysis)
        self.reliability = Reliability(analysis)

    @cached_property
    def warnings(self) -> dict[str, str]:
        analysis = self.analysis
        found = about_other_side(analysis)
        found |= doubts(analysis, self._target) if analysis.has_estimate else {}
        if analysis.failures and analysis.has_estimate:
            found["failed_runs"] = self._about_failures()
        wanted = analysis.precision
        if wanted and analysis.has_estimate and analysis.manifest["finished"]:
            found |= self._about_precision(wanted)
        if analysis.metamodel_fit and not analysis.metamodel_fit.passed:
            found["metamodel_misfit"] = (
                "The pilot runs reject the metamodel. It only steers, so this costs precision, "
                "but rare heavy weights can also make the interval too narrow."
            )
        if analysis.about.doubts:
            found["simulator_doubts"] = " ".join(map(_sentence, analysis.about.doubts))
        if analysis.manifest["changed_at"]:
            found["simulator_edited"] = (
                "The simulator changed during the study, so its runs come from several models."
            )
        elif analysis.manifest.get("unlike"):
            found["simulator_edited"] = (
                "The pooled studies' simulators differ in their code or their data, so the runs "
                "may not all come from one model."
            )
        if places := analysis.manifest["set_aside"]:
            more = f" and {len(places) - _MOST_PLACES} more" * (len(places) > _MOST_PLACES)
            found["bad_workers"] = (
                f"Set aside: {'; '.join(places[:_MOST_PLACES])}{more}. The runs that failed there "
                "were made elsewhere, so the estimate is not affected."
            )
        return found

    @property
    def is_out_of_reach(self) -> bool:
        return bool(self.warnings.keys() & {"beyond_reach", "no_exceedances"})

    @cached_property
    def quoted(self) -> tuple[Estimate, Basis]:
        """Where the runs cannot answer, a model that fits them does, or else there is no value."""
        if not self.analysis.has_estimate:
            return Estimate(math.nan, -math.inf, math.inf), "no estimate yet"
        found, offered = self.analysis.estimate(self._target), self.extrapolation
        if not self.is_out_of_reach:
            return found, "sampled"
        if isinstance(offered, Extrapolation) and offered.usable:
            return Estimate(offered.value, offered.low, offered.high), "extrapolated"
        return Estimate(math.nan, found.low, found.high), "beyond reach"

    @property
    def output(self) -> str:
        """The target's, with its unit."""
        return self.analysis.output + f" [{self.analysis.unit}]" * bool(self.analysis.unit)

    def as_dict(self) -> dict[str, Any]:
        analysis, ready = self.analysis, self.analysis.has_estimate
        summary = {
            "target": self._target._to_table(),
            "estimate": asdict(analysis.estimate(self._target)) if ready else None,
            "diagnostics": asdict(analysis.diagnostics(self._target)) if ready else None,
            "method": analysis.method,
            "interval": self._interval(),
            "metamodel_fit": _fit_as_dict(analysis.metamodel_fit),
            "extrapolation": self._extrapolation_as_dict(),
            "runs": {
                "budget": analysis.manifest["budget"],
                "finished": analysis.ledger.finished,
                "in_estimate": analysis.ledger.counted,
                "failed": len(analysis.failures),
            },
            "importance": self.explanation.noted_importance,
            "notes": self.explanation.notes(),
            "warnings": self.warnings,
        }
        return dict(finite(summary | self.reliability.as_dict()))

    def answer(self) -> str:
        analysis = self.analysis
        found = analysis.estimate(self._target) if analysis.has_estimate else "no estimate yet"
        if not analysis.has_estimate and analysis.manifest["finished"]:
            return "These runs lie at fixed points, as along a contour, and give no estimate"
        return f"{self._target._question(self.output)}: {found}"

    def details(self) -> list[str]:
        lines = [*self._factored(), *self.reliability.lines(), *self.stand_in(), self.runs()]
        lines += self.grounds()
        return lines + [f"Note: {note}" for note in self.explanation.notes()]

    def grounds(self) -> list[str]:
        """What this target's estimate rests on."""
        return [*self._method(), *self._support(), *filter(None, [self.explanation.sentence()])]

    def __str__(self) -> str:
        lines = [self.answer(), *self.details()]
        lines += [f"Warning ({name}): {text}" for name, text in self.warnings.items()]
        if isinstance(self.extrapolation, Extrapolation):
            lines.append(str(self.extrapolation))
        elif self.extrapolation:
            lines.append(f"No extrapolation is offered: {self.extrapolation}.")
        return "\n".join(lines)

    @cached_property
    def extrapolation(self) -> Extrapolation | str | None:
        """Offered only where the runs cannot answer. Text says why there is none even so."""
        if self.analysis.splits or not self.is_out_of_reach:
            return None
        try:
            return self.analysis.extrapolation(self._target)
        except SetupError as error:
            return str(error)

    def _extrapolation_as_dict(self) -> dict[str, Any] | None:
        found = self.extrapolation
        if not isinstance(found, Extrapolation):
            return None
        withheld = {} if found.usable else dict.fromkeys(("value", "low", "high"))
        return asdict(found) | withheld | {"usable": found.usable, "fit": _fit_as_dict(found.fit)}

    def _interval(self) -> str | None:
        if not self.analysis.has_estimate:
            return None
        if not self._target._is_of_tail:
            return "student"
        usual = self.analysis.estimator(self._target.output).usual_interval(self._target)
        return "log" if self.warnings.keys() & _ONLY_LOG else usual.name

    def _method(self) -> list[str]:
        analysis, interval = self.analysis, self._interval()
        if analysis.splits and analysis.has_estimate:
            return [self._about_splitting()]
        if analysis.method == "auto":
            return []
        lines = [f"Method: {analysis.method}" + (f", {interval} interval" if interval else "")]
        return lines + [f"Metamodel: {analysis.metamodel_fit}"] * bool(analysis.metamodel_fit)

    def _about_splitting(self) -> str:
        estimator = self.analysis.estimator(self._target.output)
        assert isinstance(estimator, SplittingEstimator)
        chains = estimator.chains(self._target)
        name = "splitting" if self.analysis.method == "auto" else self.analysis.method
        return (
            f"Method: {name}, {chains.ladders} ladder{'s' * (chains.ladders > 1)}, "
            f"{chains.acceptance:.0%} of the latest moves accepted, "
            f"{chains.ancestors:.1f} effective ancestors"
            + "; the chains moved in small steps, so the interval is widened"
            * (chains.slowness >= SLOW_FROM)
        )

    def _factored(self) -> list[str]:
        if not ((factor := SafetyFactor.of(self._target)) and self.analysis.has_estimate):
            return []
        found, basis = self.quoted
        design = factor.applied(found)
        text = str(design).replace("nan", "none", 1) if math.isnan(design.value) else str(design)
        return [
            f"Design value, with a safety factor of {factor.factor:g}: {text}"
            f"{f', {basis}' * (basis != 'sampled')}; the estimate is {factor.in_words(found)}"
        ]

    def stand_in(self) -> list[str]:
        about = self.analysis.about
        named = f" ({about.name})" if about.name else ""
        return [f"The simulator is a stand-in{named}: do not design to this."] * about.stand_in

    def runs(self) -> str:
        ledger, failed = self.analysis.shared_ledger, len(self.analysis.shared_failures)
        line = f"Runs: {ledger.finished} of {self.analysis.manifest['budget']}"
        if ledger.counted < ledger.finished:
            line += f", {ledger.counted} of them in the estimate"
        return line + (f", {failed} failed" if failed else "")

    def _support(self) -> list[str]:
        if not self.analysis.has_estimate:
            return []
        seen = self.analysis.diagnostics(self._target)
        shape = "" if seen.tail_index is None else f", weights' Pareto shape {seen.tail_index:.2f}"
        exceedances = (
            f"Exceedances: {seen.exceedances} ({seen.effective_exceedances:.1f} effective), "
            f"largest share {seen.largest_share:.1%}{shape}"
        )
        worth = f"Worth about {float(f'{seen.crude_runs:.2g}'):,.0f} crude Monte Carlo runs"
        shown = bool(seen.exceedances) and self._target._is_of_tail
        return [exceedances] * shown + [worth] * (seen.crude_runs >= 1) + [_scope(seen.unseen_poe)]

    def _about_precision(self, wanted: float) -> dict[str, str]:
        reached = self.analysis.estimate(self._target).precision
        if reached <= wanted:
            return {}
        seen = f"±{100 * reached:.3g}%" if math.isfinite(reached) else "no bound"
        return {
            "precision_not_reached": (
                f"The study ended with {seen}, short of the ±{100 * wanted:.3g}% asked for."
                + what_would_do(self.analysis, wanted)
            )
        }

    def _about_failures(self) -> str:
        analysis = self.analysis
        estimator = analysis.estimator(self._target.output)
        run_id, cause = next(iter(analysis.failures.items()))
        if not self._target._is_of_tail:
            policy = "nothing bounds them, so the interval has no upper end"
            if analysis.manifest["on_failure"] == "exceed":
                policy = "they are counted as the largest"
            ordinary = estimator.if_no_failure_exceeded(self._target)
            return (
                f"{len(analysis.failures)} of the runs failed (run {run_id}: {cause}). Had they "
                f"been ordinary, the answer would be {ordinary}; had they equalled the largest, "
                f"{estimator.if_failures_exceeded(self._target)}; {policy}."
            )
        policy = "the interval allows for both"
        if analysis.manifest["on_failure"] == "exceed":
            policy = "they are counted as exceedances"
        return (
            f"{len(analysis.failures)} of the runs failed (run {run_id}: {cause}). Had they all "
            f"exceeded, the answer would be {estimator.if_failures_exceeded(self._target)}; had "
            f"none, {estimator.if_no_failure_exceeded(self._target)}; {policy}."
        )


def _scope(unseen_poe: float) -> str:
    size = f"a probability of up to {unseen_poe:.2g}" if unseen_poe < 1 else "any probability"
    return (
        "Scope: the answer covers the behaviour that the runs met. If the simulator also had a "
        f"separate mechanism that no run met, with {size}, a study of this size could miss it. "
        "That limit comes from the number of runs, and is no sign that there is such a mechanism."
    )


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


def _fit_as_dict(fit: GoodnessOfFit | None) -> dict[str, Any] | None:
    return None if fit is None else asdict(fit) | {"passed": fit.passed}


def finite(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: finite(value) for key, value in content.items()}
    if isinstance(content, list):
        return [finite(each) for each in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
