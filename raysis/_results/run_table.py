"""A study's tables: all its finished runs, those that govern, and how a system fails."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from raysis._core.errors import SetupError
from raysis._core.rounds import Round
from raysis._results.analysis import Analysis
from raysis._results.governing import contemporaneous, nearest_runs
from raysis._results.overview import Overview
from raysis._results.reliability import Region, Share
from raysis._store.kept import Shelf


def run_table(analysis: Analysis) -> pd.DataFrame:
    """Runs of a round that is not yet whole have weight zero: they are in no estimate."""
    ledger, inputs = analysis.ledger, analysis.manifest["definition"]["inputs"]
    rounds = [*ledger.rounds, *ledger.open_rounds()]

    def column(values: Callable[[Round], Any]) -> Any:
        parts = [np.broadcast_to(values(whole), len(whole.plan)) for whole in rounds]
        return np.concatenate(parts) if parts else np.empty(0)

    def weight(whole: Round) -> Any:
        counts = analysis.has_estimate and whole.plan.index < len(ledger.rounds)
        return analysis.estimator(analysis.target.output).weights(whole) if counts else 0.0

    def descent(whole: Round, field: str, without: float) -> Any:
        return getattr(whole.plan.design.descent, field, without)

    cause = np.full(ledger.planned, "", dtype=object)
    cause[list(analysis.shared_failures)] = list(analysis.shared_failures.values())
    about = {
        "weight": column(weight),
        "status": np.where(cause == "", "ok", "failed"),
        "cause": cause,
        "round": column(lambda whole: whole.plan.index),
        "seed": column(lambda whole: whole.plan.seed),
        "attempts": column(lambda whole: whole.attempts),
        "started": pd.to_datetime(column(lambda whole: whole.started), unit="s", utc=True),
        "seconds": column(lambda whole: whole.seconds),
    }
    if any(whole.plan.design.notes.rung for whole in rounds):
        about["parent"] = column(lambda whole: descent(whole, "parent", -1))
        about["step"] = column(lambda whole: descent(whole, "step", 1.0))
    table: dict[str, Any] = {}
    for name in inputs:
        label = f"{name}_input" if name in about or name == "id" else name
        values = column(lambda whole, name=name: whole.plan.x[name])  # type: ignore[misc]
        table[label] = analysis.form.shown(name, values)
    for name in dict.fromkeys(name for whole in rounds for name in whole.outputs):
        label = f"{name}_output" if name in about or name in table or name == "id" else name
        table[label] = column(lambda whole, name=name: whole.values(name))  # type: ignore[misc]
    frame = pd.DataFrame(table | about).rename_axis("id")
    frame = frame[frame["attempts"] > 0]
    if analysis.has_estimate and analysis.convention.self_normalised:
        return frame.assign(weight=frame["weight"] / frame["weight"].sum())
    return frame


def governing_table(overview: Overview, runs: pd.DataFrame, shelf: Shelf | None) -> pd.DataFrame:
    each = overview.summaries.items()
    pairs = [(name, run_id) for name, summary in each for run_id in nearest_runs(summary.analysis)]
    ids, kept = [run_id for _, run_id in pairs], shelf.sizes() if shelf else {}
    table = runs.loc[ids].drop(columns=["weight", "status", "cause"])
    table = table.rename(columns={"target": "target_column", "kept": "kept_column"})
    table.insert(0, "target", [name for name, _ in pairs])
    return table.assign(kept=[run_id in kept for run_id in ids])


def contemporaneous_table(overview: Overview, shelf: Shelf | None) -> pd.DataFrame:
    if not (shelf and shelf.sizes()):
        raise SetupError(
            "no time series were kept: that takes a simulator with a governing_run method, such as "
            "OpenFAST, and a campaign that has ended"
        )
    rows = [
        row
        for name, summary in overview.summaries.items()
        for row in contemporaneous(name, summary.analysis, shelf.series)
    ]
    return (
        pd.DataFrame(rows) if rows else pd.DataFrame(columns=["target", "run", "peak_of", "time"])
    )


def region_table(regions: list[Region]) -> pd.DataFrame:
    table = pd.DataFrame([each.values for each in regions]).rename_axis("region")
    table = table.rename(columns={name: f"{name}_input" for name in ("form_index", "share")})
    return table.join(pd.DataFrame(regions)[["form_index", "share"]])


def share_table(shares: list[Share]) -> pd.DataFrame:
    rows = [(name, each.value, each.low, each.high, depth) for name, depth, each in shares]
    return pd.DataFrame(rows, columns=["member", "share", "low", "high", "depth"]).set_index(
        "member"
    )
