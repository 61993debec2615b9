"""What the report shows of one target's governing runs."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from raysis._results import figures
from raysis._results.governing import Series, nearest_runs, own_signals, peak
from raysis._results.report.facts import number
from raysis._results.report.pictures import Picture, stacked
from raysis._results.summary import Summary
from raysis._store.kept import Shelf

_MOST_RUNS = 5
_MOST_INPUTS = 12
_MOST_SIGNALS = 40


class Governing(NamedTuple):
    ids: list[int]
    rows: list[list[str]]
    """A name and a unit, then a cell for each run: its output, then its inputs."""
    at_peak: list[list[str]]
    """The same for every signal, at the instant of the peak."""
    shown: int | None
    picture: Picture | None


def governing(summary: Summary, shelf: Shelf | None, *, drawn: bool) -> Governing | None:
    analysis, units = summary.analysis, summary.analysis.about.units
    if not (ids := nearest_runs(analysis)[:_MOST_RUNS]):
        return None
    runs = {run.id: run for run in analysis.ledger.runs_by_id(ids)}
    y = analysis.values()
    rows = [[analysis.output, analysis.unit, *(number(y[each], 5) for each in ids)]]
    for name in list(analysis.manifest["definition"]["inputs"])[:_MOST_INPUTS]:
        cells = (analysis.form.shown(name, runs[each].x[name]) for each in ids)
        rows.append([name, units.get(name, ""), *map(number, cells)])
    kept = {each: series for each in ids if shelf and (series := shelf.series(each))}
    instants = {each: top.step for each in kept if (top := peak(analysis, kept[each]))}
    names = dict.fromkeys(name for each in instants for name in kept[each])

    def cell(name: str, run_id: int) -> str:
        known = run_id in instants and name in kept[run_id]
        return number(kept[run_id][name][instants[run_id]]) if known else ""

    at_peak = [
        [name, units.get(name, "s" * (name == "time")), *(cell(name, each) for each in ids)]
        for name in list(names)[:_MOST_SIGNALS]
    ]
    shown = next((each for each in kept if drawn and own_signals(analysis, kept[each])), None)
    picture = None if shown is None else _picture(summary, kept[shown])
    return Governing(ids, rows, at_peak, shown, picture)


def _picture(summary: Summary, series: Series) -> Picture:
    context = [name for name in summary.analysis.about.context if name in series]
    beside = (partial(figures.signal, summary, series, name) for name in context)
    return stacked(partial(figures.governing_run, summary, series), *beside)
