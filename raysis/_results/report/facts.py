"""A study's inputs and settings, as rows that a person can read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from raysis._inputs.iec import class_in_words, turbulence_in_words
from raysis._inputs.moments import TEXTBOOK_NAMES
from raysis._results.analysis import Analysis

_MOST_LISTED = 20
_FAMILIES = {
    "norm": "Normal",
    "lognorm": "Lognormal",
    "weibull_min": "Weibull",
    "gumbel_r": "Gumbel",
    "expon": "Exponential",
    "truncnorm": "Truncated normal",
    "genextreme": "Generalised extreme value",
    "t": "Student's t",
}
_ANY_FAMILY = {"loc": "shift", "cov": "coefficient of variation", "std": "standard deviation"}
# SciPy's names for parameters, where they are not the usual ones.
_PARAMETERS = {
    "norm": {"loc": "mean", "scale": "standard deviation"},
    "lognorm": {"s": "standard deviation of the log", "scale": "median (less any shift)"},
    "weibull_min": {"c": "shape"},
    "uniform": {"loc": "from", "scale": "width"},
    "gumbel_r": {"loc": "location"},
}


class InputRow(NamedTuple):
    name: str
    unit: str
    law: str
    tried: str


def input_rows(analysis: Analysis) -> Iterator[InputRow]:
    plans = analysis.ledger.plans
    for name, stored in analysis.manifest["definition"]["inputs"].items():
        x = np.concatenate([[], *(plan.x[name] for plan in plans)])
        tried = f"{number(x.min(), 3)} to {number(x.max(), 3)}" if x.size else ""
        if name in analysis.form.categories:
            tried = ", ".join(analysis.form.shown(name, np.unique(x)))
        law = _law(stored["table"]) if stored["table"] else "Defined in Python"
        if others := analysis.manifest["definition"].get("correlation", {}).get(name):
            listed = _briefly([f"{other} ({value:.4g})" for other, value in others.items()])
            law += f"; correlated with {listed}"
        yield InputRow(name, analysis.about.units.get(name, ""), law, tried)
    for name, shape in analysis.noise.items():
        law = f"The simulator's randomness, as {math.prod(shape):,} independent standard normals"
        yield InputRow(name, "", law, "")


def _law(table: Mapping[str, Any]) -> str:
    rest = {key: each for key, each in table.items() if key not in ("truncate", "weight")}
    if "iec_class" in rest:
        law = class_in_words(rest)
    elif "iec_category" in rest:
        law = turbulence_in_words(rest)
    elif "mixture" in rest:
        parts = (f"[{plain(part['weight'])}: {_law(part)}]" for part in rest["mixture"])
        law = f"A mixture, with these shares: {', '.join(parts)}"
    elif "empirical" in rest:
        count, (least, most) = rest["empirical"]["count"], map(number, rest["empirical"]["span"])
        law = f"As {count:,} measured values from {least} to {most}, with fitted tails beyond"
        if atoms := rest["empirical"].get("atoms"):
            exact = ", ".join(f"{number(value)} in {share:.1%}" for value, share in atoms)
            law += f" unless they pile up on a bound; exactly {exact} of cases"
    elif "values" in rest or "categories" in rest:
        odds = f"with shares {plain(rest['weights'])}" if "weights" in rest else "equally likely"
        law = f"One of {plain(rest.get('values') or rest['categories'])}, {odds}"
    elif "value" in rest:
        law = f"Equal to {plain(rest['value'])}"
    else:
        family = rest.pop("distribution")
        family = TEXTBOOK_NAMES.get(family.lower(), family)
        names = _ANY_FAMILY | _PARAMETERS.get(family, {})
        given = [f"{names.get(key, key)} {plain(each)}" for key, each in rest.items()]
        law = ", ".join([_FAMILIES.get(family, family.capitalize()), *given])
    low, high = map(plain, table.get("truncate", ("-inf", "inf")))
    bounds = [f"at least {low}"] * (low != "-inf") + [f"at most {high}"] * (high != "inf")
    return f"{law}; given that it is {' and '.join(bounds)}" if bounds else law


def record(analysis: Analysis) -> dict[str, str]:
    """When the study was run, and by which programs."""
    manifest, rows = analysis.manifest, {"Report written": _day(datetime.now(UTC).timestamp())}
    times = np.concatenate([[], *(whole.started for whole in analysis.shared_ledger.rounds)])
    if (times := times[times > 0]).size:
        rows["Runs made"] = " to ".join(dict.fromkeys(map(_day, (times.min(), times.max()))))
    rows |= analysis.about.programs
    rows["Analysis"] = _versions(manifest["versions"])
    for later in manifest["later_versions"]:
        rows[f"Analysis from run {later.get('from_run')}"] = _versions(later)
    return rows


def settings(analysis: Analysis) -> dict[str, str]:
    """What it takes to repeat the study, beside its inputs and targets."""
    manifest, definition = analysis.manifest, analysis.manifest["definition"]
    rows = {"seed": manifest.get("seeds", definition["seed"]), "method": definition["method"]}
    if definition["method"].get("lag") == "auto":
        rows["timing"] = "it shaped the plans, so a new study need not give the same digits"
    kept = "budget", "precision", "on_failure", "retries", "units", "amendments"
    rows |= {key: manifest[key] for key in kept if manifest[key] or manifest[key] == 0}
    if not isinstance(simulator := definition["simulator"], dict):
        simulator = {"name": simulator or "run outside raysis, and told to it"}
    rows |= {f"simulator: {key}": each for key, each in simulator.items() if each or each == 0}
    return {key: _briefly(each) for key, each in rows.items()}


def _briefly(value: Any) -> str:
    if isinstance(value, dict | list) and len(value) > _MOST_LISTED:
        return f"{len(value)} entries, which the study folder's study.json lists"
    return plain(value)


def plain(value: Any) -> str:
    def inner(each: Any) -> str:
        return f"({plain(each)})" if isinstance(each, dict | list) else plain(each)

    if isinstance(value, dict):
        return "; ".join(f"{k} = {inner(each)}" for k, each in value.items() if each is not None)
    if isinstance(value, list):
        return ", ".join(map(inner, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def number(value: float | str, digits: int = 4) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def _versions(versions: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {each}" for name, each in versions.items() if name != "from_run")


def _day(timestamp: float) -> str:
    return f"{datetime.fromtimestamp(timestamp, UTC):%Y-%m-%d}"
