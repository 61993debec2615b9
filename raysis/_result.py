"""`Result`: the answers that a study's whole rounds give."""

from __future__ import annotations

import html
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from raysis._errors import RaysisWarning, SetupError
from raysis._estimates.convention import Interval
from raysis._estimates.diagnostics import Diagnostics
from raysis._estimates.estimate import Estimate
from raysis._estimates.extrapolation import Extrapolation
from raysis._estimates.goodness_of_fit import GoodnessOfFit
from raysis._findings import Findings
from raysis._pooled_studies import pooled
from raysis._store.ledger import Ledger
from raysis._summary import Summary
from raysis._targets import Exceedance, Quantile, Target, checked_precision

if TYPE_CHECKING:
    import pandas as pd

    from raysis._store.folder import Folder


class Result:
    """Get one from `Study.run` or `Study.result`. It does not change as the study goes on."""

    def __init__(
        self, manifest: dict[str, Any], ledger: Ledger, folder: Folder | None = None
    ) -> None:
        self._folder = folder
        self._findings = Findings(manifest, ledger)
        self._summary = Summary(self._findings)
        self.target: Target = self._findings.target

    @classmethod
    def pool(cls, results: Iterable[Result]) -> Result:
        """One result from independent studies: the same question and method, with other seeds."""
        studies = list(results) if isinstance(results, Iterable) else []
        if not studies or not all(isinstance(each, Result) for each in studies):
            raise SetupError("pool takes a list of results, such as [study.result, other.result]")
        return cls(*pooled([each._findings for each in studies]))

    @cached_property
    def estimate(self) -> Estimate:
        """The study's target with its 95% interval."""
        return self._findings.estimate(self.target)

    def poe(
        self,
        threshold: float,
        *,
        output: str | None = None,
        confidence: float = 0.95,
        interval: str | None = None,
    ) -> Estimate:
        """The probability that an output passes a level, in the target's tail.

        `interval` is "log" or "central_limit"; by default, the method's own.
        """
        target = Exceedance(threshold, tail=self.target.tail, output=output or self.target.output)
        return self._answer(target, confidence, interval)

    def quantile(
        self,
        poe: float,
        *,
        output: str | None = None,
        confidence: float = 0.95,
        interval: str | Mapping[str, Any] | None = None,
    ) -> Estimate:
        """The level that an output passes with a given probability, in the target's tail.

        `interval` is "log", "closed_form", "batching", "sectioning", "sectioning_batching",
        "bootstrap" or "jackknife". A mapping adds an option (`bandwidth`, `batches` or
        `resamples`), as in {"name": "batching", "batches": 20}.
        """
        target = Quantile(poe, tail=self.target.tail, output=output or self.target.output)
        return self._answer(target, confidence, interval)

    def extrapolate(
        self,
        *,
        poe: float | None = None,
        threshold: float | None = None,
        output: str | None = None,
        confidence: float = 0.95,
    ) -> Extrapolation:
        """What an extreme-value model fitted to the runs says, where the runs themselves cannot.

        Give a `poe` for its level, a `threshold` for its POE, or neither for the study's target.
        """
        if poe is not None and threshold is not None:
            raise SetupError("give extrapolate a poe or a threshold, not both")
        target = replace(self.target, output=output or self.target.output)
        if poe is not None:
            target = Quantile(poe, tail=target.tail, output=target.output)
        elif threshold is not None:
            target = Exceedance(threshold, tail=target.tail, output=target.output)
        extrapolation = self._findings.extrapolation(target, confidence)
        _warn(extrapolation.warnings, stacklevel=3)
        return extrapolation

    def runs_needed(self, precision: float) -> int:
        """A forecast of the total budget at which `estimate.precision` falls to `precision`."""
        return self._findings.runs_needed(checked_precision(precision))

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return self._findings.diagnostics(self.target)

    @cached_property
    def importance(self) -> pd.Series[float]:
        """Each input's share in driving failure, largest first."""
        import pandas as pd

        return pd.Series(self._summary.explanation.importance(), name="importance")

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The weights of the pairs of inputs that the method chose, a row per round."""
        import pandas as pd

        by_round = self._summary.explanation.pairs()
        table = pd.DataFrame(list(by_round.values()), pd.Index(list(by_round), name="round"))
        return table.fillna(0.0)

    @property
    def pair_frequency(self) -> pd.Series[float]:
        """The share of those rounds in which each pair was chosen, largest first."""
        return (self.pairs > 0).mean().sort_values(ascending=False, kind="stable")

    @property
    def notes(self) -> list[str]:
        """What the method did in place of its usual course. The estimate is valid all the same."""
        return self._summary.explanation.notes()

    @property
    def metamodel_fit(self) -> GoodnessOfFit | None:
        """The Kolmogorov–Smirnov check of a published method's GAMLSS on its pilot."""
        return self._findings.metamodel_fit

    @property
    def warnings(self) -> dict[str, str]:
        """Reasons to doubt the estimate, by name."""
        return dict(self._summary.warnings)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row per finished run. Summing `weight` over the rows above a level gives its POE."""
        from raysis._run_table import run_table

        findings = self._findings
        table = run_table(findings.ledger, list(findings.manifest["definition"]["inputs"]))
        if findings.has_estimate and findings.convention.self_normalised:
            return table.assign(weight=table["weight"] / table["weight"].sum())
        return table

    @property
    def complete(self) -> bool:
        """Whether the budget is spent, or the precision that was asked for is reached."""
        return bool(self._findings.manifest["finished"])

    def to_dict(self) -> dict[str, Any]:
        """The summary as strict JSON, in which an unbounded end of an interval is None."""
        return self._summary.as_dict()

    def curve(self, output: str | None = None) -> pd.DataFrame:
        """The exceedance curve: levels, each with its POE and that POE's 95% interval."""
        from raysis._series import exceedance_curve

        return exceedance_curve(self._findings, output)

    def export(
        self,
        *,
        runs: str | os.PathLike[str] | None = None,
        curve: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write the runs, the exceedance curve or both, each to a .csv or a .parquet file."""
        from raysis._exchange.export import write_table

        if runs is not None:
            write_table(self.runs, runs)
        if curve is not None:
            write_table(self.curve(), curve)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page."""
        from raysis._exchange.export import save
        from raysis._report.page import render

        save(Path(path), render(self, self._folder).encode(errors="replace"))

    def _repr_html_(self) -> str:
        answer, *rest = map(html.escape, str(self._summary).splitlines())
        return f"<p><b>{answer}</b></p><p>{'<br>'.join(rest)}</p>"

    def __repr__(self) -> str:
        return str(self._summary)

    def _answer(
        self, target: Target, confidence: float, interval: str | Mapping[str, Any] | None
    ) -> Estimate:
        chosen = None if interval is None else Interval.of(interval)
        estimate = self._findings.estimate(target, confidence, chosen)
        _warn(self._findings.doubts(target, chosen), stacklevel=4)
        return estimate


def _warn(doubts: Mapping[str, str], stacklevel: int) -> None:
    for name, text in doubts.items():
        warnings.warn(f"{name}: {text}", RaysisWarning, stacklevel=stacklevel)
