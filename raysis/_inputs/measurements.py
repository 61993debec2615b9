"""Measured values as users hand them over, checked before anything is fitted to them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import RaysisWarning, SetupError
from raysis._core.summary_rows import refuse_summary_rows
from raysis._inputs.gap_codes import Declared, among, rows_in_words, wild_ends

FEWEST_VALUES, _FEWEST_DISTINCT = 10, 5
_SAME_SUM = 1e-4  # a total may be shown with few digits


def checked_measurements(measured: Any, declared: Declared) -> Floats:
    """In rising order, without the gaps."""
    labels = getattr(getattr(measured, "index", None), "dtype", None)
    if labels is not None and labels.kind == "O":
        refuse_summary_rows([str(label) for label in measured.index])
    try:
        values: Floats = np.ma.asarray(measured, dtype=float).filled(np.nan).squeeze()
    except (TypeError, ValueError):
        raise SetupError(f"the measured values must be numbers, not {measured!r:.60}") from None
    if values.ndim > 1:
        raise SetupError(
            f"the measured values must be one column, not an array of shape {values.shape}; give "
            "each column as an input, and their coefficients as the correlation"
        )
    if np.isinf(values).any():
        raise SetupError("a measured value is infinite; leave it out")
    values = without_codes(np.atleast_1d(values), declared)
    values = np.sort(values[~np.isnan(values)])
    if len(values) < FEWEST_VALUES:
        raise SetupError(
            f"{len(values)} measured values are too few, and it takes {FEWEST_VALUES}; choose a "
            "family, and give its mean and deviation"
        )
    if len(distinct := np.unique(values)) < _FEWEST_DISTINCT:
        raise SetupError(
            f"the measurements have only {len(distinct)} different values; list those with their "
            "weights, as a mixture"
        )
    for end in wild_ends(distinct):
        if not among(np.array(end), declared.real):
            warnings.warn(
                f"the measured value {end:g} lies far from all others, and governs that tail; is "
                "it a code for a gap? List it in gaps, or in real",
                RaysisWarning,
                stacklevel=3,
            )
    return values


def without_codes(values: Floats, declared: Declared, lines: Sequence[int] | None = None) -> Floats:
    """With NaN for the declared gaps. Other codes are refused, and so is a total with no label."""
    values = declared.screened(values, lines)
    rows = np.flatnonzero(np.isfinite(values))
    for row, others in [(rows[-1], rows[:-1]), (rows[0], rows[1:])] if len(rows) > 5 else []:
        value, rest = values[row], values[others]
        is_sum = abs(value - rest.sum()) < _SAME_SUM * abs(value)
        if is_sum and abs(value) > 2 * np.abs(rest).max() and not among(value, declared.real):
            raise SetupError(
                f"{value:.10g} in {rows_in_words([int(row)], lines)} is the sum of the other "
                f"values. Remove that row; if the value is real, give real=[{value:.10g}]"
            )
    return values
