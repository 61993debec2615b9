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
from raysis._core.numbers import checked_poe, checked_precision, whole_number
from raysis._core.targets import Quantile, Target
from raysis._estimates.diagnostics import Diagnostics
from raysis._estimates.extrapolation import Extrapolation
from raysis._estimates.interval_choice import Interval
from raysis._inputs.noise import Noise, NoiseBuilder
from raysis._results.analysis import Analysis, analyses
from raysis._results.doubts import doubts
from raysis._results.outlook import held_open
from raysis._results.overview import Overview
from raysis._results.pooled_studies import pooled
from raysis._results.summary import Summary
from raysis._store.ledger import Ledger

if TYPE_CHECKING:
    import pandas as pd

    from raysis._store.folder import Folder
    from raysis._store.kept import Shelf


class Result:
    """Get one from `Study.run` or `Study.result`. It does not change as the study goes on.

    With several targets, `result[name]` is the result for one of them.
    """

    def __init__(
        self,
        manifest: dict[str, Any],
        ledger: Ledger,
        folder: Folder | None = None,
        shelf: Shelf | None = None,
    ) -> None:
        self._folder, self._shelf = folder, shelf or (folder.shelf if folder else None)
        each = analyses(manifest, ledger)
        self._overview = Overview({name: Summary(analysis) for name, analysis in each.items()})

    def __getitem__(self, name: str) -> Result:
        summary, view = self._overview[name], Result.__new__(Result)
        view._folder, view._shelf = self._folder, self._shelf
        view._overview = Overview({summary.analysis.name: summary})
        return view

    @property
    def _summary(self) -> Summary:
        return self._overview.leading

    @property
    def _analysis(self) -> Analysis:
        return self._summary.analysis

    @property
    def target(self) -> Target:
        return self._overview.only("target").analysis.target

    @classmethod
    def pool(cls, results: Iterable[Result]) -> Result:
        """One result from independent studies: the same question and method, with other seeds."""
        studies = list(results) if isinstance(results, Iterable) else []
        if not studies or not all(isinstance(each, Result) for each in studies):
            raise SetupError("pool takes a list of results, such as [study.result, other.result]")
        whole, names = cls(*pooled([each._analysis for each in studies])), studies[0]._overview
        return whole[next(iter(names.summaries))] if len(names.summaries) == 1 else whole

    @cached_property
    def estimate(self) -> Estimate:
        """The study's target with its 95% interval."""
        analysis = self._overview.only("estimate").analysis
        return analysis.estimate(analysis.target)

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Each target's, by its name. One that was given alone goes by its output's."""
        each = {name: summary.analysis for name, summary in self._overview.summaries.items()}
        return {name: analysis.estimate(analysis.target) for name, analysis in each.items()}

    @property
    def design_loads(self) -> pd.DataFrame:
        """A row per target: its unit, value and interval, what they rest on, and any design value.

        Where the runs cannot answer, the row has the extrapolation if that is usable, and says so.
        `factor_applied` says whether the safety factor multiplied the value or divided it.
        """
        import pandas as pd

        return pd.DataFrame([each.as_row() for each in self._overview.loads]).set_index("target")

    @property
    def governing_runs(self) -> pd.DataFrame:
        """For each target, the rows of `runs` that lie nearest its level, and which are kept."""
        from raysis._results.run_table import governing_table

        return governing_table(self._overview, self.runs, self._shelf)

    def time_series(self, run_id: int) -> pd.DataFrame:
        """Of a governing run that was kept."""
        import pandas as pd

        run_id = whole_number("run_id", run_id, 0)
        if not (series := self._shelf and self._shelf.series(run_id)):
            raise SetupError(f"run {run_id} was not kept; governing_runs lists those that were")
        return pd.DataFrame(series).set_index("time")

    @property
    def contemporaneous_loads(self) -> pd.DataFrame:
        """Every signal of each kept run, at the instant when its target's output peaks.

        They are the runs' own, with no safety factor.
        """
        from raysis._results.run_table import contemporaneous_table

        return contemporaneous_table(self._overview, self._shelf)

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
        analysis = _with_output(self._overview.about_output(output, "poe(...)"), output)
        target = analysis.exceedance(threshold, output)
        if inclusive is not None:
            target = replace(target, inclusive=inclusive)
        return _answer(analysis, target, confidence, interval)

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
        summary = self._overview.about_output(output, "quantile(...)", checked_poe(poe))
        analysis = _with_output(summary, output)
        own = analysis.target._about(output)
        target = Quantile(poe, tail=own.tail, output=own.output)
        if question := target._about_other_side(lambda _: False):
            _warn({"other_side": question}, stacklevel=3)
        return _answer(analysis, target, confidence, interval)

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
        analysis = self._overview.about_output(output, "extrapolate()").analysis
        if poe is None and threshold is None:
            analysis = self._overview.only("extrapolate()").analysis
        target = analysis.target._about(output)
        if poe is not None:
            target = Quantile(poe, tail=target.tail, output=target.output)
        elif threshold is not None:
            target = analysis.exceedance(threshold, output)
        extrapolation = analysis.extrapolation(target, confidence)
        _warn(extrapolation.warnings, stacklevel=3)
        return extrapolation

    def runs_needed(self, precision: float) -> int:
        """A forecast of the total budget at which every estimate's `precision` falls to this."""
        precision = checked_precision(precision)
        each = [summary.analysis for summary in self._overview.summaries.values()]
        if blocked := next(filter(None, (held_open(one, precision) for one in each)), None):
            _warn({"failed_runs": f"{blocked} The forecast is for when they are mended."}, 3)
        return max(analysis.runs_needed(precision) for analysis in each)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        analysis = self._overview.only("diagnostics").analysis
        return analysis.diagnostics(analysis.target)

    @cached_property
    def importance(self) -> pd.Series[float]:
        """Each input's share in driving failure, largest first."""
        import pandas as pd

        return pd.Series(
            self._overview.only("importance").explanation.importance(), name="importance"
        )

    @property
    def reliability_index(self) -> Estimate:
        """−Φ⁻¹ of the probability, with its 95% interval."""
        return self._overview.only("reliability_index").reliability.index()

    @property
    def design_point(self) -> pd.Series[Any]:
        """The likeliest inputs that fail, in their own units."""
        import pandas as pd

        nearest = self._overview.only("design_point").reliability.regions[0]
        return pd.Series(nearest.values, name="design_point")

    @property
    def design_points(self) -> pd.DataFrame:
        """A row per separate failure region, with its `form_index` and `share`. Likeliest first."""
        from raysis._results.run_table import region_table

        return region_table(self._overview.only("design_points").reliability.regions)

    @property
    def shares(self) -> pd.DataFrame:
        """For each member of a system, the share of the system's failures in which it fails."""
        from raysis._results.run_table import share_table

        return share_table(self._overview.only("shares").reliability.shares())

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The weights of the pairs of inputs that the method chose, a row per round."""
        return self._overview.only("pairs").explanation.pairs

    @property
    def pair_frequency(self) -> pd.Series[float]:
        """The share of those rounds in which each pair was chosen, largest first."""
        return self._overview.only("pair_frequency").explanation.pair_frequency()

    @property
    def notes(self) -> list[str]:
        """What the estimate takes for granted, and where the method left its usual course."""
        return self._overview.notes()

    @property
    def metamodel_fit(self) -> GoodnessOfFit | None:
        """The Kolmogorov–Smirnov check of a published method's GAMLSS on its pilot."""
        return self._analysis.metamodel_fit

    @property
    def warnings(self) -> dict[str, str]:
        """Reasons to doubt the estimate, by name. With several targets, the text says whose."""
        return self._overview.warnings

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
        builder = NoiseBuilder(noise, self._analysis.form)
        return builder.inputs_of(ledger.runs_of(plan)[run_id - plan.first_id])

    @property
    def complete(self) -> bool:
        """Whether the budget is spent, or the precision that was asked for is reached."""
        return bool(self._analysis.manifest["finished"])

    def to_dict(self) -> dict[str, Any]:
        """The summary as strict JSON, in which an unbounded end of an interval is None."""
        return self._overview.as_dict()

    def curve(self, output: str | None = None) -> pd.DataFrame:
        """The exceedance curve: levels, each with its POE and that POE's 95% interval.

        With several targets and no `output`, it has each one's, and a column `target`.
        """
        from raysis._results.series import exceedance_curve, exceedance_curves

        if output is None and len(self._overview.summaries) > 1:
            return exceedance_curves({k: v.analysis for k, v in self._overview.summaries.items()})
        return exceedance_curve(self._overview.about_output(output, "curve()").analysis, output)

    def export(
        self,
        *,
        runs: str | os.PathLike[str] | None = None,
        curve: str | os.PathLike[str] | None = None,
        loads: str | os.PathLike[str] | None = None,
        contemporaneous: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write any of these tables, each to a .csv or a .parquet file."""
        from raysis._results.export import write_table

        if runs is not None:
            write_table(self.runs, runs)
        if curve is not None:
            write_table(self.curve(), curve)
        if loads is not None:
            write_table(self.design_loads, loads)
        if contemporaneous is not None:
            write_table(self.contemporaneous_loads, contemporaneous)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page."""
        from raysis._results.export import save
        from raysis._results.report.page import render

        page = render(self._overview, self._folder, self._shelf)
        save(Path(path), page.encode(errors="replace"))

    def _repr_html_(self) -> str:
        if len(self._overview.summaries) > 1:
            return f"<pre>{html.escape(str(self._overview))}</pre>"
        answer, *rest = map(html.escape, str(self._summary).splitlines())
        return f"<p><b>{answer}</b></p><p>{'<br>'.join(rest)}</p>"

    def __repr__(self) -> str:
        return str(self._overview)


def _with_output(summary: Summary, output: str | None) -> Analysis:
    analysis = summary.analysis
    if output is None and analysis.target._limit_states:
        raise SetupError(
            f"the target is a system; name one of its outputs ({', '.join(analysis.outputs)})"
        )
    return analysis


def _answer(
    analysis: Analysis, target: Target, confidence: float, interval: str | Mapping[str, Any] | None
) -> Estimate:
    chosen = None if interval is None else Interval.of(interval)
    estimate = analysis.estimate(target, confidence, chosen)
    _warn(doubts(analysis, target, chosen), stacklevel=4)
    return estimate


def _warn(found: Mapping[str, str], stacklevel: int) -> None:
    for name, text in found.items():
        warnings.warn(f"{name}: {text}", RaysisWarning, stacklevel=stacklevel)
