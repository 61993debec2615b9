"""`fit` and `FittedModel`: from measured states to inputs and their contours."""

from __future__ import annotations

import json
import os
import secrets
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.durations import seconds
from raysis._core.errors import SetupError
from raysis._core.numbers import whole_number
from raysis._core.suggest import unknown
from raysis._inputs.tables import inputs_from_tables
from raysis.contours._band import band_of
from raysis.contours._columns import Columns
from raysis.contours._conditional import CONDITIONALS
from raysis.contours._contour import Contour, warn
from raysis.contours._diagnostics import (
    fit_warnings,
    quantile_checks,
    reach_warnings,
    record_warnings,
    storm_warnings,
    support_warnings,
)
from raysis.contours._direct import Sampler, direct_sampling
from raysis.contours._joint import Joint
from raysis.contours._marginal import MARGINALS
from raysis.contours._observed import exceedance_counts, excess_warnings
from raysis.contours._plane import Duration, Plane
from raysis.contours._record import read_record
from raysis.contours._serial import LEAST_BLOCKS, block_length
from raysis.contours._tabulated import TabulatedPlane
from raysis.contours._transformed import iform, isorm, normal_radius

_LEAST_RESAMPLES = 39  # with fewer, not even the extremes make a 95% band
_RESAMPLE_POINTS = 2**12
_RESAMPLE_ANGLES = 120


def fit(
    data: Any,
    *,
    columns: Columns = None,
    marginal: Literal["shifted_exponentiated_weibull", "exponentiated_weibull", "weibull"]
    | None = None,
    conditional: Literal["auto", "lognormal", "weibull"] | None = None,
    by: str | None = None,
    sectors: int | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    gaps: ArrayLike | None = None,
    real: ArrayLike | None = None,
) -> FittedModel:
    """Fit a joint distribution to a DataFrame, a file or a list of files.

    `columns` names two, the second modelled given the first; a mapping renames them. By default
    they are wave height and period, or wind speed and wave height. The `conditional` is by default
    the model that best predicts held-out storms, kept within physical limits. `by` mixes one model
    for each "season", "month" or value of a column; with `sectors`, that column holds directions.
    Rows with a usual code for a gap, or with a number in `gaps`, are left out; a number in `real`
    is never taken for one. The other options settle what a file leaves ambiguous.
    """
    if marginal not in (None, *MARGINALS):
        raise SetupError(unknown("marginal", str(marginal), MARGINALS))
    if conditional not in (None, "auto", *CONDITIONALS):
        raise SetupError(unknown("conditional", str(conditional), ("auto", *CONDITIONALS)))
    reading: dict[str, Any] = {"decimal": decimal, "date_order": date_order, "encoding": encoding}
    reading |= {"sheet": sheet, "gaps": gaps, "real": real}
    record = read_record(data, columns, by, sectors, reading)
    named = None if conditional == "auto" else conditional
    # A named model keeps its published marginal, and a signed input's low values are extremes too.
    usual = "shifted_" * (not named and not record.origins[0]) + "exponentiated_weibull"
    joint = Joint.of(record, marginal or usual, named)
    model = FittedModel(joint, reading)
    warn(model.warnings)
    return model


class FittedModel:
    """Get one from `fit`."""

    def __init__(self, joint: Joint, reading: Mapping[str, Any] | None = None) -> None:
        self._joint, self._record, self._reading = joint, joint.record, reading or {}
        self._resampled: dict[tuple[int, int, int], list[Plane]] = {}
        self.inputs: dict[str, Any] = inputs_from_tables(joint.tables())
        """What `Study` and the contour functions take."""
        self.diagnostics: pd.DataFrame = quantile_checks(plane := Plane(self.inputs), self._record)
        """Quantiles of the data beside those of the model."""
        self.warnings = self._record.warnings | fit_warnings(self.diagnostics, self._record)
        self.warnings |= storm_warnings(plane, self._record)
        self.warnings |= joint.breaking.warnings if joint.breaking else {}

    @property
    def data(self) -> pd.DataFrame:
        """The states that were fitted, in order of time."""
        return self._record.data.copy()

    def contour(
        self,
        *,
        poe: float | None = None,
        return_period: Duration | None = None,
        state_duration: Duration | None = None,
        method: Literal["direct", "iform", "isorm"] = "direct",
        resamples: int = 199,
        block: Duration | None = None,
        seed: int | None = None,
    ) -> Contour:
        """A contour of the model, checked against the data, with a band for the error of fitting.

        `state_duration` is by default the record's time step. The band comes from refitting to
        `resamples` of the record (0 for none), drawn in blocks that keep its serial correlation.
        Their length, `block`, is by default ten times the record's correlation time.
        """
        if method not in ("direct", "iform", "isorm"):
            raise SetupError(unknown("method", str(method), ("direct", "iform", "isorm")))
        if resamples != 0:
            resamples = whole_number("resamples, unless 0,", resamples, _LEAST_RESAMPLES)
        seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
        if return_period is not None and state_duration is None:
            state_duration = self._record.step
            if state_duration is None:
                raise SetupError('the data have no regular times: give a state duration, as "1 h"')
        target: Any = {"poe": poe, "return_period": return_period, "state_duration": state_duration}
        contour: Contour
        if method == "direct":
            contour = direct_sampling(self.inputs, **target, seed=seed)
        else:
            contour = (iform if method == "iform" else isorm)(self.inputs, **target)
        contour = replace(contour, _record=self._record, _reading=self._reading)
        breaking = self._joint.breaking if method == "direct" else None
        contour = breaking.cut(contour) if breaking else contour
        counts = exceedance_counts(contour._plane, contour._polygon, self._record.states)
        state = None if state_duration is None else seconds(state_duration, "state_duration")
        doubts = excess_warnings(counts, contour.label)
        doubts |= reach_warnings(self._record, contour.poe, state)
        doubts |= record_warnings(self._record, contour.poe, contour._polygon[:, 0].max())
        tangent = (
            special.ndtr(-normal_radius(method, contour.poe)) if method == "isorm" else contour.poe
        )
        doubts |= support_warnings(self._record, contour._polygon, float(tangent))
        if resamples:
            planes = self._refits(resamples, self._block_rows(block, doubts), seed)
            polygons = list(_polygons(planes, method, contour.poe, seed))
            if failed := resamples - len(polygons):
                cause = f"{failed} of {resamples} resamples could not be fitted"
                if failed > resamples / 4:
                    raise SetupError(f"too little data for a band: {cause}; use 0 resamples")
                doubts["failed_refits"] = f"{cause}, so the band may be too narrow"
            band = band_of(contour._plane, polygons)
            contour = replace(contour, band=breaking.cut_band(band) if breaking else band)
        warn(doubts)
        return replace(contour, warnings=contour.warnings | doubts)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as the [inputs] tables of a study file."""
        lines = [f"# {self._headline()}"]
        tables = self._joint.tables().items()
        for (name, table), parts in zip(tables, self._joint.labelled_tables(), strict=True):
            key = f"inputs.{name if name.isascii() else json.dumps(name)}"
            sections = [(f"[{key}]", {k: value for k, value in table.items() if k != "mixture"})]
            if "mixture" in table:
                titles = (
                    f"[[{key}.mixture]]" + f"  # {label!r}" * bool(label) for label, _ in parts
                )
                sections += zip(titles, table["mixture"], strict=True)
            for title, keys in sections:
                lines += ["", title, *(f"{k} = {json.dumps(value)}" for k, value in keys.items())]
        Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")

    def __repr__(self) -> str:
        checks = self.diagnostics.to_string(index=False, float_format="{:.4g}".format)
        doubts = (f"{name}: {text}" for name, text in self.warnings.items())
        return "\n".join([self._headline(), checks, *doubts])

    def _headline(self) -> str:
        record, joint = self._record, self._joint
        first, second = record.names
        groups = f" in {len(joint.parts)} groups" * (len(joint.parts) > 1)
        step = f", one every {record.step.total_seconds() / 3600:g} h" if record.step else ""
        return (
            f"{first}: {joint.marginal}; {second} given {first}: {joint.conditional}. "
            f"Fitted to {len(record.states):,} states{groups}{step}."
        )

    def _block_rows(self, block: Duration | None, doubts: dict[str, str]) -> int:
        record = self._record
        if block is None:
            rows = block_length(record.states)
        elif record.step is None:
            raise SetupError("block needs data with regular times")
        else:
            rows = max(1, round(seconds(block, "block") / record.step.total_seconds()))
        longest = len(record.states) // LEAST_BLOCKS
        if rows > longest:
            doubts["few_blocks"] = (
                f"the record is too short for {LEAST_BLOCKS} blocks of {rows:,} states; "
                f"blocks of {longest:,} were used, so the band may be too narrow"
            )
        return min(rows, longest)

    def _refits(self, resamples: int, rows: int, seed: int) -> list[Plane]:
        """Kept, so that contours with one seed share them."""
        if (resamples, rows, seed) not in self._resampled:
            planes: list[Plane] = []
            for rng in np.random.default_rng([seed, 2]).spawn(resamples):
                try:
                    joint = self._joint.resampled(rows, rng)
                    planes.append(TabulatedPlane(inputs_from_tables(joint.tables())))
                except SetupError:
                    continue
            self._resampled = {(resamples, rows, seed): planes}
        return self._resampled[resamples, rows, seed]


def _polygons(planes: list[Plane], method: str, poe: float, seed: int) -> Iterator[Floats]:
    """Each direct contour has a small sample of its own, so the band covers sampling error too."""
    for number, plane in enumerate(planes, seed + 1):
        try:
            if method == "direct":
                yield Sampler(plane, "tail", _RESAMPLE_POINTS, _RESAMPLE_ANGLES, number, 1).polygon(
                    poe
                )
            else:
                yield plane.circle(normal_radius(method, poe), _RESAMPLE_ANGLES)
        except SetupError:
            continue
