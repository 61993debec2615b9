"""Seasons, months, sectors or a column's values: the groups that each get a model of their own."""

from __future__ import annotations

import calendar
from typing import Any

import numpy as np
import pandas as pd

from raysis._core.arrays import Ints
from raysis._core.errors import SetupError
from raysis._core.numbers import whole_number

LEAST_STATES = 200
GROUP = " group"  # a column; no input's name has a space
_SEASONS = ["Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov"]
_MOST_GROUPS = 24


def group_labels(frame: pd.DataFrame, by: str | None, sectors: int | None) -> pd.Series[Any]:
    if by is None:
        return pd.Series([""] * len(frame))
    if sectors is not None:
        width = 360 / whole_number("sectors", sectors, 2)
        degrees = pd.to_numeric(frame[GROUP], errors="coerce")
        middle = (degrees.where(degrees.between(-180, 360)) + width / 2) % 360 // width * width
        return middle.map("the sector about {:03.0f}°".format, na_action="ignore")
    if GROUP in frame:
        return frame[GROUP].map(f"{by} {{}}".format, na_action="ignore")
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise SetupError(f"a fit by {by} needs the time of each state, and the data have none")
    if by == "month":
        return pd.Series(np.array(calendar.month_name)[frame.index.month])
    return pd.Series(np.array(_SEASONS)[frame.index.month.to_numpy() % 12 // 3])


def grouped(
    labels: pd.Series[Any], by: str | None, doubts: dict[str, str]
) -> tuple[list[str], Ints]:
    """Their names, and each state's group. One too small to fit joins its smaller neighbour."""
    sizes = labels.value_counts().sort_index()
    if len(sizes) > _MOST_GROUPS:
        raise SetupError(
            f"{by} has {len(sizes)} different values, and a model at most {_MOST_GROUPS} "
            "groups; if they are directions, give the number of sectors"
        )
    cycle = [each for each in (*_SEASONS, *calendar.month_name[1:]) if each in sizes]
    ring = [[each] for each in cycle or sizes.index]
    small = [f"{name} ({size:,} states)" for name, size in sizes.items() if size < LEAST_STATES]
    while len(ring) > 1 and min(counts := [sizes[each].sum() for each in ring]) < LEAST_STATES:
        at = int(np.argmin(counts))
        beside = min((at - 1) % len(ring), (at + 1) % len(ring), key=counts.__getitem__)
        ring[beside] = ring[beside] + ring[at]
        del ring[at]
    if len(ring) < len(sizes):
        doubts["small_groups"] = (
            f"a group needs {LEAST_STATES} states, so these were fitted with a neighbour: "
            + ", ".join(small)
        )
    joined = {member: " and ".join(members) for members in ring for member in members}
    names, groups = np.unique(labels.map(joined).to_numpy(dtype=str), return_inverse=True)
    return names.tolist(), groups
