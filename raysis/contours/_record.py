"""A record of measured states: read, put in order of time, cleaned and grouped."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from raysis._core.arrays import Bools, Floats, Ints
from raysis._core.errors import SetupError, blaming
from raysis._core.numbers import whole_number
from raysis._tables.numbers import is_missing
from raysis._tables.reader import read_table
from raysis.contours._columns import Columns, choose_columns, header_for

_GAP_CODES = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0, 32767.0)
_FILL_VALUES_FROM = 1e20
_SEASONS = np.array(["Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov"])
_MOST_GROUPS = 24
_ISOLATED = 3
_GROUP = " group"  # no input's name has a space


@dataclass(frozen=True)
class Record:
    data: pd.DataFrame
    """A column per input, indexed by time if the source has times."""
    states: Floats
    groups: Ints
    group_names: list[str]
    units: dict[str, str]
    step: timedelta | None
    warnings: dict[str, str]

    @property
    def names(self) -> list[str]:
        return list(self.data.columns)


def read_record(
    source: Any, columns: Columns, by: str | None, sectors: int | None, reading: Mapping[str, Any]
) -> Record:
    if sectors is not None and by in (None, "season", "month"):
        raise SetupError("sectors needs by to name a column of directions in degrees")
    units: dict[str, str] = {}
    if isinstance(source, pd.DataFrame | Mapping):
        frame = _from_frame(source, columns, by)
    else:
        paths = [source] if isinstance(source, str | os.PathLike) else source
        frame, units = _from_files(paths, columns, by, sectors is not None, reading)
    names = list(frame.columns[:2])
    doubts: dict[str, str] = {}
    frame = _in_order(_measured(frame, names, doubts), doubts)
    labels = _group_labels(frame, by, sectors)
    if (unknown := labels.isna().to_numpy()).any():
        doubts["no_group"] = f"{unknown.sum():,} states with no {by} were left out"
    frame = frame.loc[~unknown, names]
    if frame.empty:
        raise SetupError(f"too little data: no row has usable values of {' and '.join(names)}")
    group_names, groups = np.unique(labels[~unknown].to_numpy(dtype=str), return_inverse=True)
    if len(group_names) > _MOST_GROUPS:
        raise SetupError(
            f"{by} has {len(group_names)} different values, and a model at most {_MOST_GROUPS} "
            "groups; if they are directions, give the number of sectors"
        )
    step = _time_step(frame, doubts)
    return Record(frame, frame.to_numpy(), groups, group_names.tolist(), units, step, doubts)


def _from_files(
    paths: Any, columns: Columns, by: str | None, numeric_groups: bool, reading: Mapping[str, Any]
) -> tuple[pd.DataFrame, dict[str, str]]:
    if not (isinstance(paths, Sequence) and paths) or not all(
        isinstance(path, str | os.PathLike) for path in paths
    ):
        raise SetupError("data must be a DataFrame, a mapping of columns, or one or more files")
    frames: list[pd.DataFrame] = []
    units: dict[str, str] = {}
    for path in paths:
        table = read_table(path, **reading)
        if not len(table):
            raise SetupError(f"{path}: too little data: it has no rows below its header")
        with blaming(path):
            chosen = choose_columns(table.names if columns else table.numeric_names(), columns)
            grouping = by and (by in table or by not in ("season", "month"))
            group = header_for(table.names, by) if by and grouping else None
        frame = pd.DataFrame({name: table.numbers(c) for name, c in chosen.items()}, table.times())
        if group and numeric_groups:
            frame[_GROUP] = table.numbers(group)
        elif group:
            frame[_GROUP] = [None if is_missing(cell) else cell for cell in table.text(group)]
        for name, header in chosen.items():
            if (unit := table.unit(header)) and units.setdefault(name, unit) != unit:
                raise SetupError(f"{path}: {name} is in {unit}, but earlier in {units[name]}")
        if frames and (list(frame), frame.index.dtype) != (list(frames[0]), frames[0].index.dtype):
            raise SetupError(f"{path}: its columns are not those of {paths[0]}")
        frames.append(frame)
    return pd.concat(frames), units


def _from_frame(source: Any, columns: Columns, by: str | None) -> pd.DataFrame:
    try:
        given = pd.DataFrame(source).rename(columns=str)
        numeric = [name for name in given.select_dtypes("number").columns if name != by]
        chosen = choose_columns(list(given.columns) if columns else numeric, columns)
        frame = pd.DataFrame({name: given[c].astype(float) for name, c in chosen.items()})
    except (TypeError, ValueError) as error:
        raise SetupError(f"data: {error}") from None
    if by and (by in given or by not in ("season", "month")):
        frame[_GROUP] = given[header_for(list(given.columns), by)]
    times = given.select_dtypes(["datetime", "datetimetz"])
    if len(times.columns) and not isinstance(frame.index, pd.DatetimeIndex):
        frame.index = pd.DatetimeIndex(times.iloc[:, 0])
    return frame


def _measured(frame: pd.DataFrame, names: list[str], doubts: dict[str, str]) -> pd.DataFrame:
    """The rows where both inputs were really measured."""
    usable = np.ones(len(frame), dtype=bool)
    found = []
    for name in names:
        values = frame[name].to_numpy()
        coded = _gap_codes(values)
        codes = ", ".join(f"{code:g}" for code in np.unique(values[coded])[:5])
        causes = {
            "missing": np.isnan(values),
            f"a missing-value code ({codes})": coded,
            "zero or negative": (values <= 0) & ~coded,
        }
        for cause, rows in causes.items():
            found += [f"{name} is {cause} in {rows.sum():,}"] * bool(rows.any())
            usable &= ~rows
        kept = np.unique(values[usable])
        if len(kept) > 100 and kept[-1] > _ISOLATED * kept[-2]:
            raise SetupError(
                f"{name} has the value {kept[-1]:g}, and nothing else above {kept[-2]:g}; "
                "if it is a missing-value code or a fault, empty those cells"
            )
    if found:
        doubts["left_out"] = (
            f"{(~usable).sum():,} of {len(frame):,} rows were left out: {'; '.join(found)}. "
            "If the gaps came in storms, the contours are too small"
        )
    return frame[usable]


def _gap_codes(values: Floats) -> Bools:
    """A run of nines is a code unless measured values lie close below it."""
    size = np.abs(values)
    nines = np.isin(np.round(size, 2), _GAP_CODES)
    filled = size >= _FILL_VALUES_FROM
    measured = values[~(nines | filled | np.isnan(values))]
    return filled | (nines & ((values < 0) | (size > 1.2 * measured.max(initial=0.0))))


def _in_order(frame: pd.DataFrame, doubts: dict[str, str]) -> pd.DataFrame:
    if not isinstance(frame.index, pd.DatetimeIndex):
        return frame.reset_index(drop=True)
    dated = frame[frame.index.notna()].rename_axis(" time").sort_index(kind="stable")
    dated = dated[~dated.reset_index().duplicated().to_numpy()].rename_axis("time")
    if dropped := len(frame) - len(dated):
        doubts["repeated"] = f"{dropped:,} rows that repeat another or have no time were left out"
    clashes = dated.index[dated.index.duplicated()]
    if len(clashes) > 0.01 * len(dated):  # a few come with the end of summer time
        raise SetupError(
            f"{len(clashes):,} rows have the time of another row with other values, first at "
            f"{clashes[0]}; are several sites mixed, or the hours missing?"
        )
    return dated


def _group_labels(frame: pd.DataFrame, by: str | None, sectors: int | None) -> pd.Series[Any]:
    if by is None:
        return pd.Series([""] * len(frame))
    if sectors is not None:
        width = 360 / whole_number("sectors", sectors, 2)
        degrees = pd.to_numeric(frame[_GROUP], errors="coerce")
        middle = (degrees.where(degrees.between(-180, 360)) + width / 2) % 360 // width * width
        return middle.map("the sector about {:03.0f}°".format, na_action="ignore")
    if _GROUP in frame:
        return frame[_GROUP].map(f"{by} {{}}".format, na_action="ignore")
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise SetupError(f"a fit by {by} needs the time of each state, and the data have none")
    if by == "month":
        return pd.Series(frame.index.month_name())
    return pd.Series(_SEASONS[frame.index.month.to_numpy() % 12 // 3])


def _time_step(frame: pd.DataFrame, doubts: dict[str, str]) -> timedelta | None:
    """The usual time between states; None if there is none."""
    if not isinstance(frame.index, pd.DatetimeIndex) or len(frame) < 2:
        return None
    steps = frame.index.to_series().diff().dt.round("min").value_counts(normalize=True)
    if steps.iloc[0] < 0.8:
        doubts["uneven_steps"] = (
            f"only {steps.iloc[0]:.0%} of the states are evenly spaced in time, "
            "so periods with more of them count for more"
        )
    step = pd.Timedelta(steps.index[0]).to_pytimedelta()
    return step if step and steps.iloc[0] >= 0.5 else None
