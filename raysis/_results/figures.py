"""The drawing of a result's plots. `raysis.plots` says what each shows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.notes import FitMemory
from raysis._core.suggest import unknown
from raysis._results.governing import Series, own_signals, peak
from raysis._results.run_table import run_table
from raysis._results.series import exceedance_curve, history
from raysis._results.summary import Summary

_RUNS, _MODEL, _NEUTRAL = "#1f5fa8", "#c2571a", "0.35"
_BINS = 40
_MOST_POINTS = 3000
_MOST_INPUTS = 15
_UNITS = [("hours", 3600), ("minutes", 60), ("seconds", 1)]


def exceedance(summary: Summary, ax: Axes | None) -> Axes:
    analysis = summary.analysis
    ax, curve = _axes(ax), exceedance_curve(analysis, None)
    estimate = analysis.estimate(analysis.target)
    seen = curve[curve["poe"] > 0]
    ax.fill_between(
        seen["level"],
        seen["low"],
        seen["high"],
        color=_RUNS,
        alpha=0.2,
        lw=0,
        label="95% intervals",
    )
    ax.plot(seen["level"], seen["poe"], color=_RUNS, label="sampled")
    target, offered = summary.analysis.target, summary.extrapolation

    def mark(found: Any, color: str, marker: str, label: str) -> float:
        x, y = zip(*map(target._on_curve, (found.low, found.value, found.high)), strict=True)
        # An open end runs to the edge of the curve.
        edges = np.nan_to_num(x, neginf=curve["level"].min(), posinf=curve["level"].max())
        ax.plot(edges, y, color=color, marker=marker, markevery=[1], label=label)
        return float(y[1])

    shown = [*seen["poe"]]
    if target._is_of_tail and not summary.is_out_of_reach:
        shown.append(mark(estimate, "black", "o", "the target"))
    if offered is not None and not isinstance(offered, str) and offered.usable:
        shown.append(mark(offered, _MODEL, "D", "extrapolation (a model, not sampled)"))
    ax.set_ylim(min((poe for poe in shown if poe > 0), default=1e-3) / 5, 1)
    ax.set_yscale("log")
    return _labelled(ax, summary.output, "probability of exceedance")


def convergence(summary: Summary, ax: Axes | None) -> Axes:
    ax, by_round = _axes(ax), history(summary.analysis)
    runs, of_level = by_round["runs"], summary.analysis.target._answers_with_level
    values = by_round["value"].where(np.isfinite(by_round["value"]))
    ax.plot(runs, values, ".-", color=_RUNS, label="estimate")
    if of_level:
        if by_round["aim"].notna().any():
            ax.plot(runs, by_round["aim"], "x", color=_MODEL, label="level aimed at")
        ends = by_round[["low", "high"]].to_numpy().ravel()
        ax.update_datalim([(0, end) for end in ends[np.isfinite(ends)]])
        ax.autoscale_view()
    elif (values > 0).any():
        ax.set_ylim(values[values > 0].min() / 5, min(values.max() * 5, 1))
        ax.set_yscale("log")
    shown = ax.set_ylim(ax.get_ylim())  # an open end runs off the plot
    low, high = (by_round[end].clip(*shown) for end in ("low", "high"))
    ax.fill_between(runs, low, high, color=_RUNS, alpha=0.2, lw=0, label="95% interval")
    return _labelled(ax, "runs", summary.output if of_level else "probability of exceedance")


def placement(summary: Summary, name: str, ax: Axes | None) -> Axes:
    plans = summary.analysis.ledger.plans
    names = list(plans[0].x) if plans else []
    if name not in names:
        raise SetupError(unknown("input", name, names))
    u = np.concatenate([plan.design.u[:, names.index(name)] for plan in plans])
    x = np.concatenate([plan.x[name] for plan in plans])[np.argsort(u)]
    u = np.sort(u)
    if np.any(np.diff(x) < 0):  # it depends on other inputs, so only its score has a known density
        x, name = u, f"{name} (standard score, given earlier inputs)"
    counts, edges = np.histogram(x, _BINS)
    own = np.diff(special.ndtr(np.concatenate([[-np.inf], np.interp(edges[1:-1], x, u), [np.inf]])))
    ax = _axes(ax)
    ax.stairs(counts / len(x), edges, fill=True, color=_RUNS, alpha=0.45, label="runs")
    ax.stairs(own, edges, color=_NEUTRAL, lw=1.5, label="input distribution")
    if labels := summary.analysis.form.categories.get(name):
        ax.set_xticks(range(len(labels)), labels, parse_math=False)
    return _labelled(ax, name, "share")


def metamodel(summary: Summary, ax: Axes | None) -> Axes:
    from raysis.methods._auto.metamodel.learned import learn

    rounds, target = summary.analysis.independent_rounds, summary.analysis.target
    sign = target._sign
    y = sign * np.concatenate([[], *(target._values(whole.values) for whole in rounds)])
    kept = np.flatnonzero(np.isfinite(y))[:: len(y) // _MOST_POINTS + 1]
    model = None
    if kept.size and summary.analysis.manifest["definition"]["inputs"]:
        u = np.concatenate([whole.plan.design.u for whole in rounds])
        model = learn(u[kept], sign * y[kept], FitMemory(), passes=2)[0]
    if model is None:
        raise SetupError("the runs so far are too few, or too alike, to fit a metamodel")
    ax, expected = _axes(ax), sign * model.output(model.surface.left_out_location)
    ax.scatter(expected, y[kept], s=6, color=_RUNS, alpha=0.4, lw=0, label="runs", rasterized=True)
    ax.plot(*[[y[kept].min(), y[kept].max()]] * 2, color=_NEUTRAL, lw=1, label="equal")
    return _labelled(ax, "expected by the metamodel", summary.output)


def importance(summary: Summary, ax: Axes | None) -> Axes:
    shares = pd.Series(summary.explanation.importance())[:_MOST_INPUTS][::-1]
    ax = _axes(ax)
    ax.barh(range(len(shares)), shares, color=_RUNS)
    ax.set_yticks(range(len(shares)), list(shares.index), parse_math=False)
    return _labelled(ax, f"share in driving {summary.analysis.output}", "")


def workers(summary: Summary, ax: Axes | None) -> Axes:
    runs = run_table(summary.analysis).query("seconds > 0")
    if runs.empty:
        raise SetupError("no run has been timed")
    start = (runs["started"] - runs["started"].min()).dt.total_seconds().to_numpy()
    end = start + runs["seconds"].to_numpy()
    edges = np.linspace(0, end.max(), 5 * _BINS + 1)
    worked = _elapsed_since(start, edges) - _elapsed_since(end, edges)
    unit, size = next((each for each in _UNITS if end.max() > 3 * each[1]), _UNITS[-1])
    ax = _axes(ax)
    ax.stairs(np.diff(worked) / np.diff(edges), edges / size, fill=True, color=_RUNS, alpha=0.6)
    return _labelled(ax, f"{unit} since the first run", "runs under way")


def governing_run(summary: Summary, series: Series, ax: Axes | None) -> Axes:
    analysis, time = summary.analysis, series["time"]
    if not (names := own_signals(analysis, series)):
        raise SetupError(f"no time series that was kept is known to give {analysis.output}")
    ax, top = _axes(ax), peak(analysis, series)
    first = top.signal if top else names[0]
    others = [name for name in names if name != first]
    for name in others:
        label = _literal(", ".join(others[:3])) if name == others[0] else None
        ax.plot(time, series[name], color="0.72", lw=0.5, label=label)
    ax.plot(time, series[first], color=_RUNS, lw=0.7, label=_literal(first))
    if top:
        height, target = series[first][top.step], analysis.target
        ax.plot(time[top.step], height, "o", color=_MODEL, ms=5, label="peak")
        if target._is_of_tail and "beyond_reach" not in summary.warnings:
            level = target._on_curve(analysis.estimate(target).value)[0]
            if analysis.about.output(analysis.output).take == "absmax":
                level = math.copysign(level, height)
            ax.axhline(level, color="black", ls="--", lw=0.8, label="the target's level")
    _labelled(ax, "time [s]", analysis.unit or analysis.output)
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return ax


def signal(summary: Summary, series: Series, name: str, ax: Axes) -> Axes:
    ax.plot(series["time"], series[name], color=_NEUTRAL, lw=0.7)
    if top := peak(summary.analysis, series):
        ax.axvline(series["time"][top.step], color=_MODEL, lw=0.8)
    unit = summary.analysis.about.units.get(name)
    _labelled(ax, "time [s]", name + f"\n[{unit}]" * bool(unit)).yaxis.label.set_fontsize("small")
    return ax


def _literal(name: str) -> str:
    """For a legend, which reads dollar signs as mathematics and hides what starts with _."""
    return " " * name.startswith("_") + name.replace("$", r"\$")


def _elapsed_since(events: Floats, times: Floats) -> Floats:
    """At each time, the total time since every earlier event."""
    events = np.sort(events)
    count = np.searchsorted(events, times)
    return count * times - np.append(0, np.cumsum(events))[count]


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    return ax


def _labelled(ax: Axes, x: str, y: str) -> Axes:
    """Users' names are text, even with dollar signs in them."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")
    return ax
