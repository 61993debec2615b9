"""The runs nearest each target's level, and the loads that go with their peaks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from raysis._core.arrays import Floats
from raysis._results.analysis import Analysis

USUAL_COUNT = 3

Series = Mapping[str, Floats]
SeriesOf = Callable[[int], Series | None]
"""By run id, if it was kept."""


class Peak(NamedTuple):
    signal: str
    step: int


def nearest_runs(analysis: Analysis) -> list[int]:
    """Their ids, nearest first."""
    if not analysis.has_estimate:
        return []
    target = analysis.target
    y = analysis.values()
    level = analysis.estimate(target).value
    if target._is_of_tail:
        level = target._on_curve(level)[0]
    if not (ids := np.flatnonzero(np.isfinite(y))).size or np.isnan(level):
        return []
    apart = np.abs(y[ids] - np.clip(level, y[ids].min(), y[ids].max()))
    count = analysis.manifest.get("keep_runs") or USUAL_COUNT
    return [int(each) for each in ids[np.argsort(apart, kind="stable")[:count]]]


def own_signals(analysis: Analysis, series: Series) -> list[str]:
    """Those that the target's output is taken from."""
    named = analysis.about.output(analysis.output).signals or [analysis.output]
    return [name for name in named if name in series]


def peak(analysis: Analysis, series: Series) -> Peak | None:
    """None for an output that belongs to no instant, such as a mean or a fatigue load."""
    about, signals = analysis.about.output(analysis.output), own_signals(analysis, series)
    take = about.take or ("max" if analysis.target.tail == "upper" else "min") * (not about.signals)
    measures: dict[str, Any] = {"max": np.positive, "min": np.negative, "absmax": np.abs}
    if take not in measures or not signals:
        return None
    sizes = np.nan_to_num(measures[take](np.array([series[name] for name in signals])), nan=-np.inf)
    which, index = np.unravel_index(sizes.argmax(), sizes.shape)
    return Peak(signals[which], int(index))


def contemporaneous(name: str, analysis: Analysis, series_of: SeriesOf) -> Iterator[dict[str, Any]]:
    """For each kept run of a target, every signal at the instant of its peak."""
    for run_id in nearest_runs(analysis):
        if (series := series_of(run_id)) and (top := peak(analysis, series)):
            row: dict[str, Any] = {"target": name, "run": run_id, "peak_of": top.signal}
            values = {k + "_signal" * (k in row): float(y[top.step]) for k, y in series.items()}
            yield row | values
