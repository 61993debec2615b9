"""A record of measured states: read, put in order of time, cleaned and grouped."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from raysis._core.arrays import Bools, Floats, Ints
from raysis._core.errors import SetupError, blaming
from raysis._core.summary_rows import refuse_summary_rows
from raysis._inputs.gap_codes import Declared, among, isolated_codes
from raysis._inputs.measurements import without_codes
from raysis._tables.numbers import is_missing
from raysis._tables.reader import read_table
from raysis.contours._columns import (
    Columns,
    choose_columns,
    header_for,
    kind_of,
    order_warnings,
    refuse_direction,
)
from raysis.contours._groups import GROUP, group_labels, grouped
from raysis.contours._plane import Plane
from raysis.contours._spacing import evenly_spaced

_GAP_CODES = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0, 32767.0)
_FILL_VALUES_FROM = 1e20
_DECLARING = "gaps", "real"  # the options of reading that are not about a file's form
_ISOLATED = 3
_FEWEST_NEGATIVE = 3  # distinct values, for an input to be signed; one or two are codes
_FAULTY_SHARE = 0.05  # of a height, a period or a speed may be negative, and is then left out
_ORIGIN_BELOW = 0.5  # in ranges of a signed input, below its lowest value


@dataclass(frozen=True)
class Record:
    data: pd.DataFrame
    """A column per input, indexed by time if the source has times."""
    states: Floats
    groups: Ints
    group_names: list[str]
    units: dict[str, str]
    headers: dict[str, str]
    step: timedelta | None
    length: timedelta | None
    """Without its gaps."""
    warnings: dict[str, str]

    @property
    def names(self) -> list[str]:
        return list(self.data.columns)

    @property
    def kinds(self) -> list[str | None]:
        return [kind_of(name) or kind_of(self.headers[name]) for name in self.names]

    @cached_property
    def origins(self) -> list[float]:
        """From which each input is positive."""
        lowest, ranges = self.states.min(axis=0), np.ptp(self.states, axis=0)
        below = np.where(lowest > 0, 0.0, lowest - _ORIGIN_BELOW * ranges)
        return [float(f"{each:.8g}") for each in below]

    @cached_property
    def positive(self) -> Floats:
        return self.states - self.origins


def read_record(
    source: Any, columns: Columns, by: str | None, sectors: int | None, reading: Mapping[str, Any]
) -> Record:
    if sectors is not None and by in (None, "season", "month"):
        raise SetupError("sectors needs by to name a column of directions in degrees")
    units: dict[str, str] = {}
    declared = _declared(reading)
    if isinstance(source, pd.DataFrame | Mapping):
        frame, headers = _from_frame(source, columns, by)
    else:
        paths = [source] if isinstance(source, str | os.PathLike) else source
        frame, headers, units = _from_files(paths, columns, by, sectors is not None, reading)
    names = list(frame.columns[:2])
    doubts = {} if columns else order_warnings(list(headers.values()))
    frame = _in_order(_measured(frame, headers, declared, doubts), doubts)
    frame, step, length = evenly_spaced(frame, doubts)
    labels = group_labels(frame, by, sectors)
    if (unknown := labels.isna().to_numpy()).any():
        doubts["no_group"] = f"{unknown.sum():,} states with no {by} were left out"
    frame = frame.loc[~unknown, names]
    if frame.empty:
        raise SetupError(f"too little data: no row has usable values of {' and '.join(names)}")
    group_names, groups = grouped(labels[~unknown], by, doubts)
    length = length and length * float(np.mean(~unknown))
    return Record(
        frame, frame.to_numpy(), groups, group_names, units, headers, step, length, doubts
    )


def states_in(data: Any, plane: Plane, fitted: Record | None, reading: Mapping[str, Any]) -> Floats:
    """Of a table or files to set beside a contour. `fitted` is the record behind that, if any."""
    names = plane.names
    if isinstance(data, pd.DataFrame | Mapping) and all(name in data for name in names):
        states = plane.points(data, "data")
        coded = [_gap_codes(each, _declared(reading)) for each in states.T]
        usable = np.isfinite(states) & ~np.array(coded).T
        if fitted:
            usable &= (states > 0) | np.array(fitted.origins, dtype=bool)
        return states[usable.all(axis=1)]
    own = dict(zip(names, names, strict=True))
    causes: dict[str, None] = {}
    for columns in [fitted.headers, own] if fitted and fitted.headers != own else [own]:
        try:
            return read_record(data, columns, None, None, reading).states
        except SetupError as error:
            causes[str(error)] = None
    raise SetupError("\nBy the inputs' own names instead: ".join(causes))


def _from_files(
    paths: Any, columns: Columns, by: str | None, numeric_groups: bool, reading: Mapping[str, Any]
) -> tuple[pd.DataFrame, dict[str, str], dict[str, str]]:
    """With each input's header and unit."""
    if not (isinstance(paths, Sequence) and paths) or not all(
        isinstance(path, str | os.PathLike) for path in paths
    ):
        raise SetupError("data must be a DataFrame, a mapping of columns, or one or more files")
    frames: list[pd.DataFrame] = []
    units: dict[str, str] = {}
    for path in paths:
        table = read_table(path, **{k: v for k, v in reading.items() if k not in _DECLARING})
        if not len(table):
            raise SetupError(f"{path}: too little data: it has no rows below its header")
        table.refuse_summary_rows(except_in=[by] if by else [])
        with blaming(path):
            chosen = choose_columns(table.names if columns else table.numeric_names(), columns)
            grouping = by and (by in table or by not in ("season", "month"))
            group = header_for(table.names, by) if by and grouping else None
        frame = pd.DataFrame({name: table.numbers(c) for name, c in chosen.items()}, table.times())
        if group and numeric_groups:
            frame[GROUP] = table.numbers(group)
        elif group:
            frame[GROUP] = [None if is_missing(cell) else cell for cell in table.text(group)]
        for name, header in chosen.items():
            if (unit := table.unit(header)) and units.setdefault(name, unit) != unit:
                raise SetupError(f"{path}: {name} is in {unit}, but earlier in {units[name]}")
        if frames and (list(frame), frame.index.dtype) != (list(frames[0]), frames[0].index.dtype):
            raise SetupError(f"{path}: its columns are not those of {paths[0]}")
        frames.append(frame)
    return pd.concat(frames), chosen, units


def _from_frame(
    source: Any, columns: Columns, by: str | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    try:
        given = pd.DataFrame(source).rename(columns=str)
        numeric = [name for name in given.select_dtypes("number").columns if name != by]
        chosen = choose_columns(list(given.columns) if columns else numeric, columns)
        frame = pd.DataFrame({name: given[c].astype(float) for name, c in chosen.items()})
    except (TypeError, ValueError) as error:
        raise SetupError(f"data: {error}") from None
    for labels in (given.index.to_series(), *(each for k, each in given.items() if k != by)):
        if labels.dtype.kind == "O":
            refuse_summary_rows(
                [label if isinstance(label, str) else _text(label) for label in labels]
            )
    if by and (by in given or by not in ("season", "month")):
        frame[GROUP] = given[header_for(list(given.columns), by)]
    times = given.select_dtypes(["datetime", "datetimetz"])
    if len(times.columns) and not isinstance(frame.index, pd.DatetimeIndex):
        frame.index = pd.DatetimeIndex(times.iloc[:, 0])
    return frame, chosen


def _measured(
    frame: pd.DataFrame, headers: Mapping[str, str], declared: Declared, doubts: dict[str, str]
) -> pd.DataFrame:
    """The rows where both inputs were really measured."""
    usable = np.ones(len(frame), dtype=bool)
    found = []
    for name, header in headers.items():
        values = frame[name].to_numpy()
        coded = _gap_codes(values, declared)
        codes = ", ".join(f"{code:g}" for code in np.unique(values[coded])[:5])
        refuse_direction(header, values[~coded & ~np.isnan(values)])
        negative = values[(values < 0) & ~coded]
        faulty = _FAULTY_SHARE * len(values) * bool(kind_of(name) or kind_of(header))
        is_signed = len(np.unique(negative)) >= _FEWEST_NEGATIVE and len(negative) > faulty
        causes = {
            "missing": np.isnan(values),
            f"a missing-value code ({codes})": coded,
            "zero or negative": (values <= 0) & ~coded & (not is_signed),
        }
        for cause, rows in causes.items():
            found += [f"{name} is {cause} in {rows.sum():,}"] * bool(rows.any())
            usable &= ~rows
        kept = np.unique(values[usable])
        base = min(kept.min(initial=0.0), 0.0)
        kept = kept[~among(kept, declared.real)]
        if len(kept) > 100 and kept[-1] - base > _ISOLATED * (kept[-2] - base):
            raise SetupError(
                f"{name} has the value {kept[-1]:g}, and nothing else above {kept[-2]:g}; "
                "if it is a missing-value code or a fault, empty those cells or give "
                f"gaps=[{kept[-1]:.10g}]. If it is a measurement, give real=[{kept[-1]:.10g}]"
            )
        with blaming(name):
            without_codes(np.where(usable, values, np.nan), declared)
    if found:
        doubts["left_out"] = (
            f"{(~usable).sum():,} of {len(frame):,} rows were left out: {'; '.join(found)}. "
            "If the gaps came in storms, the contours are too small"
        )
    return frame[usable]


def _declared(reading: Mapping[str, Any]) -> Declared:
    return Declared.checked(*map(reading.get, _DECLARING))


def _text(label: Any) -> str:
    return "" if pd.isna(label) is True else str(label)


def _gap_codes(values: Floats, declared: Declared) -> Bools:
    """A run of nines is a code unless measured values lie close below it."""
    listed, values = among(values, declared.gaps), declared.blanked(values)
    size = np.abs(values)
    nines = np.isin(np.round(size, 2), _GAP_CODES)
    filled = size >= _FILL_VALUES_FROM
    measured = values[~(nines | filled | np.isnan(values))]
    lowest = -measured.min(initial=0.0)
    nines &= size > 1.2 * np.where(values < 0, lowest, measured.max(initial=0.0))
    found = filled | nines | isolated_codes(values, declared.real)
    return listed | (found & ~among(values, declared.real))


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
