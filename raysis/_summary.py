"""A result in a few lines of text, or as JSON."""

from __future__ import annotations

import math
from dataclasses import asdict
from functools import cached_property
from typing import Any

from raysis._errors import SetupError
from raysis._estimates.extrapolation import Extrapolation
from raysis._estimates.goodness_of_fit import GoodnessOfFit
from raysis._explanation import Explanation
from raysis._findings import Findings
from raysis._targets import Quantile

_ONLY_LOG = {"interval_refused", "no_exceedances", "all_exceedances"}


class Summary:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._target = findings.target
        self.explanation = Explanation(findings)

    @cached_property
    def warnings(self) -> dict[str, str]:
        findings = self._findings
        found = findings.doubts(self._target) if findings.has_estimate else {}
        if findings.failures and findings.has_estimate:
            found["failed_runs"] = self._about_failures()
        if findings.metamodel_fit and not findings.metamodel_fit.passed:
            found["metamodel_misfit"] = (
                "The pilot runs reject the metamodel. It only steers, so this costs precision, "
                "but rare heavy weights can also make the interval too narrow."
            )
        if len(findings.manifest["code"]) > 1:
            found["simulator_edited"] = (
                "The simulator's code was edited during the study, so its runs may not all "
                "come from one model."
            )
        return found

    def as_dict(self) -> dict[str, Any]:
        findings, ready = self._findings, self._findings.has_estimate
        summary = {
            "target": asdict(self._target),
            "estimate": asdict(findings.estimate(self._target)) if ready else None,
            "diagnostics": asdict(findings.diagnostics(self._target)) if ready else None,
            "method": findings.method,
            "interval": self._interval(),
            "metamodel_fit": _fit_as_dict(findings.metamodel_fit),
            "extrapolation": self._extrapolation_as_dict(),
            "runs": {
                "budget": findings.manifest["budget"],
                "finished": findings.ledger.finished,
                "in_estimate": findings.ledger.counted,
                "failed": len(findings.failures),
            },
            "importance": self.explanation.noted_importance,
            "notes": self.explanation.notes(),
            "warnings": self.warnings,
        }
        return dict(_finite(summary))

    def answer(self) -> str:
        findings = self._findings
        found = findings.estimate(self._target) if findings.has_estimate else "no estimate yet"
        if not findings.has_estimate and findings.manifest["finished"]:
            return "These runs lie at fixed points, as along a contour, and give no estimate"
        return f"{self._question()}: {found}"

    def details(self) -> list[str]:
        lines = [self._runs(), *self._method(), *self._support()]
        lines += filter(None, [self.explanation.sentence()])
        return lines + [f"Note: {note}" for note in self.explanation.notes()]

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
        if not self.warnings.keys() & {"beyond_reach", "no_exceedances"}:
            return None
        try:
            return self._findings.extrapolation(self._target)
        except SetupError as error:
            return str(error)

    def _extrapolation_as_dict(self) -> dict[str, Any] | None:
        found = self.extrapolation
        if not isinstance(found, Extrapolation):
            return None
        withheld = {} if found.usable else dict.fromkeys(("value", "low", "high"))
        return asdict(found) | withheld | {"usable": found.usable, "fit": _fit_as_dict(found.fit)}

    def _interval(self) -> str | None:
        if not self._findings.has_estimate:
            return None
        usual = self._findings.estimator(self._target.output).usual_interval(self._target)
        return "log" if self.warnings.keys() & _ONLY_LOG else usual.name

    def _method(self) -> list[str]:
        findings, interval = self._findings, self._interval()
        if findings.method == "auto":
            return []
        lines = [f"Method: {findings.method}" + (f", {interval} interval" if interval else "")]
        return lines + [f"Metamodel: {findings.metamodel_fit}"] * bool(findings.metamodel_fit)

    def _question(self) -> str:
        target = self._target
        output = target.output or next(iter(self._findings.outputs), "the output")
        upper = target.tail == "upper"
        if isinstance(target, Quantile):
            verb = "exceeds" if upper else "falls below"
            return f"Level that {output} {verb} with probability {target.poe:.3g}"
        return f"Probability that {output} {'>' if upper else '<'} {target.threshold:g}"

    def _runs(self) -> str:
        ledger, failed = self._findings.ledger, len(self._findings.failures)
        line = f"Runs: {ledger.finished} of {self._findings.manifest['budget']}"
        if ledger.counted < ledger.finished:
            line += f", {ledger.counted} of them in the estimate"
        return line + (f", {failed} failed" if failed else "")

    def _support(self) -> list[str]:
        if not self._findings.has_estimate:
            return []
        seen = self._findings.diagnostics(self._target)
        if not seen.crude_runs:
            return []
        shape = "" if seen.tail_index is None else f", weights' Pareto shape {seen.tail_index:.2f}"
        return [
            f"Exceedances: {seen.exceedances} ({seen.effective_exceedances:.1f} effective), "
            f"largest share {seen.largest_share:.1%}{shape}",
            f"Worth about {float(f'{seen.crude_runs:.2g}'):,.0f} crude Monte Carlo runs",
        ]

    def _about_failures(self) -> str:
        findings = self._findings
        estimator = findings.estimator(self._target.output)
        run_id, cause = next(iter(findings.failures.items()))
        policy = "the interval allows for both"
        if findings.manifest["on_failure"] == "exceed":
            policy = "they are counted as exceedances"
        return (
            f"{len(findings.failures)} of the runs failed (run {run_id}: {cause}). Had they all "
            f"exceeded, the answer would be {estimator.if_failures_exceeded(self._target)}; had "
            f"none, {estimator.if_no_failure_exceeded(self._target)}; {policy}."
        )


def _fit_as_dict(fit: GoodnessOfFit | None) -> dict[str, Any] | None:
    return None if fit is None else asdict(fit) | {"passed": fit.passed}


def _finite(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    return None if isinstance(content, float) and not math.isfinite(content) else content
