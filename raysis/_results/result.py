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

from raysis._core.errors import RaysisWarning, SetupError
from raysis._core.estimate import Estimate
from raysis._core.goodness_of_fit import GoodnessOfFit
from raysis._core.numbers import checked_precision, whole_number
from raysis._core.targets import Quantile, Target
from raysis._estimates.diagnostics import Diagnostics
from raysis._estimates.extrapolation import Extrapolation
from raysis._estimates.interval_choice import Interval
from raysis._inputs.noise import Noise, NoiseBuilder
from raysis._results.analysis import Analysis
from raysis._results.doubts import doubts
from raysis._results.outlook import held_open
from raysis._results.pooled_studies import pooled
from raysis._results.summary import Summary
from raysis._store.ledger import Ledger

if TYPE_CHECKING:
    import pandas as pd

    from raysis._store.folder import Folder


class Result:
    """Get one from `Study.run` or `Study.result`. It does not change as the study goes on."""

    def __init__(
        self, manifest: dict[str, Any], ledger: Ledger, folder: Folder | None = None
    ) -> None:
        self._folder = folder
        self._analysis = Analysis(manifest, ledger)
        self._summary = Summary(self._analysis)
        self.target: Target = self._analysis.target

    @classmethod
    def pool(cls, results: Iterable[Result]) -> Result:
        """One result from independent studies: the same question and method, with other seeds."""
        studies = list(results) if isinstance(results, Iterable) else []
        if not studies or not all(isinstance(each, Result) for each in studies):
            raise SetupError("pool takes a list of results, such as [study.result, other.result]")
        return cls(*pooled([each._analysis for each in studies]))

    @cached_property
    def estimate(self) -> Estimate:
        """The study's target with its 95% interval."""
        return self._analysis.estimate(self.target)

    def poe(
        self,
        threshold: float,
        *,
        output: str | None = None,
        confidence: float = 0.95,
        interval: str | None = None,
        inclusive: bool | None = None,
    ) -> Estimate:
        """The probability that an output passes a level, in the target's tail.

        `interval` is "log" or "central_limit"; by default, the method's own. `inclusive` is by
        default the target's.
        """
        target = self._analysis.exceedance(threshold, output)
        if inclusive is not None:
            target = replace(target, inclusive=inclusive)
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
            target = self._analysis.exceedance(threshold, output)
        extrapolation = self._analysis.extrapolation(target, confidence)
        _warn(extrapolation.warnings, stacklevel=3)
        return extrapolation

    def runs_needed(self, precision: float) -> int:
        """A forecast of the total budget at which `estimate.precision` falls to `precision`."""
        precision = checked_precision(precision)
        if blocked := held_open(self._analysis, precision):
            _warn({"failed_runs": f"{blocked} The forecast is for when they are mended."}, 3)
        return self._analysis.runs_needed(precision)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return self._analysis.diagnostics(self.target)

    @cached_property
    def importance(self) -> pd.Series[float]:
        """Each input's share in driving failure, largest first."""
        import pandas as pd

        return pd.Series(self._summary.explanation.importance(), name="importance")

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The weights of the pairs of inputs that the method chose, a row per round."""
        return self._summary.explanation.pairs

    @property
    def pair_frequency(self) -> pd.Series[float]:
        """The share of those rounds in which each pair was chosen, largest first."""
        return self._summary.explanation.pair_frequency()

    @property
    def notes(self) -> list[str]:
        """What the method did in place of its usual course. The estimate is valid all the same."""
        return self._summary.explanation.notes()

    @property
    def metamodel_fit(self) -> GoodnessOfFit | None:
        """The Kolmogorov–Smirnov check of a published method's GAMLSS on its pilot."""
        return self._analysis.metamodel_fit

    @property
    def warnings(self) -> dict[str, str]:
        """Reasons to doubt the estimate, by name."""
        return dict(self._summary.warnings)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row per finished run. Summing `weight` over the rows above a level gives its POE."""
        from raysis._results.run_table import run_table

        return run_table(self._analysis)

    def inputs_of(self, run_id: int) -> dict[str, Any]:
        """The `x` of a run in `runs`, with its `Noise` rebuilt.

        `simulator(x, numpy.random.default_rng(seed))` with the seed in its row repeats the run.
        """
        ledger, run_id = self._analysis.ledger, whole_number("run_id", run_id, 0)
        plan = next((plan for plan in ledger.plans if run_id in plan.ids), None)
        if plan is None:
            raise SetupError(f"there is no run {run_id}: the ids end at {ledger.planned - 1}")
        noise = {name: Noise(shape) for name, shape in self._analysis.noise.items()}
        return NoiseBuilder(noise).inputs_of(ledger.runs_of(plan)[run_id - plan.first_id])

    @property
    def complete(self) -> bool:
        """Whether the budget is spent, or the precision that was asked for is reached."""
        return bool(self._analysis.manifest["finished"])

    def to_dict(self) -> dict[str, Any]:
        """The summary as strict JSON, in which an unbounded end of an interval is None."""
        return self._summary.as_dict()

    def curve(self, output: str | None = None) -> pd.DataFrame:
        """The exceedance curve: levels, each with its POE and that POE's 95% interval."""
        from raysis._results.series import exceedance_curve

        return exceedance_curve(self._analysis, output)

    def export(
        self,
        *,
        runs: str | os.PathLike[str] | None = None,
        curve: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write the runs, the exceedance curve or both, each to a .csv or a .parquet file."""
        from raysis._results.export import write_table

        if runs is not None:
            write_table(self.runs, runs)
        if curve is not None:
            write_table(self.curve(), curve)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page."""
        from raysis._results.export import save
        from raysis._results.report import render

        save(Path(path), render(self._summary, self._folder).encode(errors="replace"))

    def _repr_html_(self) -> str:
        answer, *rest = map(html.escape, str(self._summary).splitlines())
        return f"<p><b>{answer}</b></p><p>{'<br>'.join(rest)}</p>"

    def __repr__(self) -> str:
        return str(self._summary)

    def _answer(
        self, target: Target, confidence: float, interval: str | Mapping[str, Any] | None
    ) -> Estimate:
        chosen = None if interval is None else Interval.of(interval)
        estimate = self._analysis.estimate(target, confidence, chosen)
        _warn(doubts(self._analysis, target, chosen), stacklevel=4)
        return estimate


def _warn(found: Mapping[str, str], stacklevel: int) -> None:
    for name, text in found.items():
        warnings.warn(f"{name}: {text}", RaysisWarning, stacklevel=stacklevel)
