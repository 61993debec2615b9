"""IEC 61400-1's wind classes and turbulence categories, as tables of ordinary distributions.

docs/design-loads.md gives the formulas, and the sources that they were checked against.
"""

import math
from collections.abc import Mapping
from typing import Any

from raysis._core.errors import SetupError
from raysis._core.suggest import unknown

REFERENCE_SPEEDS = {"I": 50.0, "II": 42.5, "III": 37.5}
REFERENCE_INTENSITIES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}
_LAWS = {
    "representative": "the representative value, which is the 90% quantile",
    "lognormal": "edition 3's lognormal law",
    "weibull": "edition 4's Weibull law",
}


def wind_speed_table(table: Mapping[str, Any]) -> dict[str, Any]:
    return {"distribution": "rayleigh", "scale": _mean_speed(table) * math.sqrt(2 / math.pi)}


def class_in_words(table: Mapping[str, Any]) -> str:
    return f"IEC class {table['iec_class']}: Rayleigh, with a mean of {_mean_speed(table):g} m/s"


def turbulence_in_words(table: Mapping[str, Any]) -> str:
    name = str(table["iec_category"]).strip().upper()
    return (
        f"IEC category {name} (Iref = {REFERENCE_INTENSITIES[name]}), normal turbulence at "
        f"{table.get('given', 'wind_speed')}: {_LAWS[table.get('law', 'representative')]}"
    )


def _mean_speed(table: Mapping[str, Any]) -> float:
    """A fifth of the reference speed."""
    given = table["iec_class"]
    name = {"1": "I", "2": "II", "3": "III"}.get(str(given), str(given).strip().upper())
    if name not in REFERENCE_SPEEDS:
        raise SetupError(
            f"iec_class must be I, II or III, not {given!r}. The letter is the turbulence's "
            "iec_category, and class S needs the site's own distribution"
        )
    return 0.2 * REFERENCE_SPEEDS[name]


def turbulence_table(table: Mapping[str, Any]) -> dict[str, Any]:
    """The normal turbulence model's standard deviation, over the wind speed."""
    given, law = table["iec_category"], table.get("law", "representative")
    if (reference := REFERENCE_INTENSITIES.get(str(given).strip().upper())) is None:
        raise SetupError(f"iec_category must be A+, A, B or C, not {given!r}")
    v = str(table.get("given", "wind_speed"))
    if not v.isidentifier():
        raise SetupError(f"given must name the input that is the wind speed, not {v!r}")
    if law == "representative":
        return {"value": f"{reference} * (0.75 * {v} + 5.6) / {v}"}
    if law == "weibull":
        scale = f"{reference} * (0.75 * {v} + 3.3) / {v}"
        return {"distribution": "weibull_min", "c": f"0.27 * {v} + 1.4", "scale": scale}
    if law != "lognormal":
        raise SetupError(unknown("law", str(law), _LAWS))
    spread = f"(1 + (1.4 / (0.75 * {v} + 3.8)) ** 2)"
    median = f"{reference} * (0.75 * {v} + 3.8) / sqrt({spread}) / {v}"
    return {"distribution": "lognorm", "s": f"sqrt(log({spread}))", "scale": median}
