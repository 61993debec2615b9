"""What `raysis contour` does: contours from a record or a study file, and their files."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from raysis._core.errors import FolderError, SetupError, blaming
from raysis._study.input_tables import read_inputs
from raysis._study.study import Study
from raysis._study.study_file import read_study_file, read_toml
from raysis.contours._contour import Contour
from raysis.contours._direct import direct_sampling
from raysis.contours._fit import FittedModel
from raysis.contours._plot import closed
from raysis.contours._responses import Responses
from raysis.contours._transformed import iform, isorm

Target = dict[str, Any]
_TARGET_KEYS = ("poe", "return_period", "state_duration")


def study_contours(path: Path, targets: Sequence[Target], method: str, seed: int) -> list[Contour]:
    """Only the file's inputs are needed. Its [target] fills in what `targets` leave open."""
    with blaming(path):
        content = read_toml(path)
        if not isinstance(content.get("inputs"), Mapping):
            raise SetupError("it has no [inputs] tables")
        inputs = read_inputs(content["inputs"], path.resolve().parent)
    own = content["target"] if isinstance(content.get("target"), Mapping) else {}
    contours: list[Contour] = []
    for target in targets or [{key: own.get(key) for key in _TARGET_KEYS}]:
        if target.get("return_period") and not target.get("state_duration"):
            target = target | {"state_duration": own.get("state_duration")}
        target = target | {"correlation": content.get("correlation")}
        if method == "direct":
            contours.append(direct_sampling(inputs, **target, seed=seed))
        else:
            contours.append((iform if method == "iform" else isorm)(inputs, **target))
    return contours


def simulated(
    contour: Contour, path: Path, out: Path, long_term: Path | None, **options: Any
) -> Responses:
    """A study file's simulator along a contour, kept in a study folder under `out`."""
    setup = read_study_file(path, None).setup
    if setup.simulator is None:
        raise SetupError(f"{path} names no simulator to run along the contour")
    if len(setup.targets) > 1 or setup.targets.means or setup.targets.first._limit_states:
        raise SetupError(f"{path} must have one quantile or probability, to run along a contour")
    return contour.simulate(
        setup.simulator,
        output=setup.targets.first.output,
        tail=setup.targets.first.tail,
        long_term=None if long_term is None else Study.open(long_term).result,
        path=out / f"{_stem(contour)}_runs",
        progress=True,
        **options,
    )


def write_files(
    out: Path, contours: Sequence[Contour], model: FittedModel | None, found: Sequence[Responses]
) -> list[Path]:
    tables = {}
    for contour in contours:
        tables[_stem(contour)] = contour.vertices
        if contour.band:
            tables[f"{_stem(contour)}_inner"] = contour.band.inner
            tables[f"{_stem(contour)}_outer"] = contour.band.outer
    for contour, responses in zip(contours, found, strict=False):
        tables[f"{_stem(contour)}_responses"] = responses.conditions
    try:
        out.mkdir(parents=True, exist_ok=True)
        for stem, table in tables.items():
            table.rename(columns=_as_text).to_csv(out / f"{stem}.csv", index=False)
        _figure(contours, model).savefig(out / "contours.png", dpi=150)
        if model:
            model.save(out / "inputs.toml")
    except OSError as error:
        raise FolderError(f"cannot write to {out}: {error.strerror}") from None
    names = [*(f"{stem}.csv" for stem in tables), "contours.png", *["inputs.toml"] * bool(model)]
    return [out / name for name in names]


def summary(contour: Contour, responses: Responses | None) -> dict[str, Any]:
    """As strict JSON."""
    band, highest = contour.band, {}
    for name, values in contour.vertices.items():
        low, high = (band.inner[name].max(), band.outer[name].max()) if band else (math.nan,) * 2
        highest[name] = _interval(values.max(), low, high)
    about: dict[str, Any] = {
        "label": contour.label,
        "method": contour.method,
        "poe": contour.poe,
        "highest": highest,
        "warnings": contour.warnings | (responses.warnings if responses else {}),
    }
    if responses:
        about |= {"governing": responses.governing, "response": responses.response}
        if quantile := responses.long_term:
            about["long_term"] = _interval(quantile.value, quantile.low, quantile.high)
    return about


def _interval(value: float, low: float, high: float) -> dict[str, float | None]:
    ends = {"value": value, "low": low, "high": high}
    return {key: float(end) if math.isfinite(end) else None for key, end in ends.items()}


def _figure(contours: Sequence[Contour], model: FittedModel | None) -> Figure:
    """A fit's bands are wide, so each contour then has a panel, with the others drawn faintly."""
    if model is None:
        figure = Figure(figsize=(7.5, 5.5), layout="constrained")
        ax = figure.subplots()
        for contour in contours:
            contour.plot(ax)
        return figure
    columns = min(len(contours), 2)
    rows = math.ceil(len(contours) / columns)
    figure = Figure(figsize=(6.5 * columns, 5.5 * rows), layout="constrained")
    units = model._record.units
    first, second = (n + f" ({units.get(n)})" * (n in units) for n in model._record.names)
    outlines = [closed(each.vertices.to_numpy()) for each in contours]
    bands = [closed(each.band.outer.to_numpy()) for each in contours if each.band]
    for position, contour in enumerate(contours):
        ax = figure.add_subplot(rows, columns, position + 1)
        ax.update_datalim(np.vstack([*outlines, *bands]))
        for other in outlines[:position] + outlines[position + 1 :]:
            ax.plot(*other.T, c="0.6", lw=0.7)
        contour.plot(ax, data=model.data)
        ax.set(xlabel=second.replace("$", ""), ylabel=first.replace("$", ""))
    return figure


def _stem(contour: Contour) -> str:
    return "contour_" + re.sub(r"[^a-z0-9.-]+", "_", contour.label.lower())


def _as_text(header: str) -> str:
    """A spreadsheet would run a header that starts like a formula."""
    return f"'{header}" if header.startswith(("=", "+", "-", "@", "\t", "\r")) else header
