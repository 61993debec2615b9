"""Which columns of a metocean table to use, and what to call them."""

from __future__ import annotations

import keyword
import re
from collections.abc import Mapping, Sequence

from raysis._core.errors import SetupError
from raysis._core.suggest import unknown
from raysis._tables.table import folded

Columns = Sequence[str] | Mapping[str, str] | None

_USUAL_HEADERS = {
    "hs": ("hs", "hm0", "hsig", "swh", "vhm0", "wvht", "significantwaveheight", "waveheight"),
    "tz": ("tz", "tm02", "vtm02", "apd", "zeroupcrossingperiod", "zerocrossingperiod"),
    "tp": ("tp", "dpd", "vtpk", "pp1d", "peakperiod", "spectralpeakperiod", "peakwaveperiod"),
    "wind_speed": ("windspeed", "wspd", "ws", "u10", "meanwindspeed"),
}
_USUAL_PAIRS = (("hs", "tz"), ("hs", "tp"), ("wind_speed", "hs"))


def choose_columns(numeric: Sequence[str], asked: Columns) -> dict[str, str]:
    """Two input names, each with its header."""
    if asked is None:
        asked = _usual_pair(numeric)
    if isinstance(asked, str) or len(asked) != 2 or not all(isinstance(c, str) for c in asked):
        raise SetupError(f"columns must name two columns, not {asked!r}")
    chosen = dict(asked) if isinstance(asked, Mapping) else {_input_name(c): c for c in asked}
    if len(chosen) != 2:
        raise SetupError(f"columns {asked!r} are both {next(iter(chosen))}; name them in a mapping")
    for name in chosen:
        if not name.isidentifier() or keyword.iskeyword(name):
            raise SetupError(f"{name!r} cannot name an input: use letters, digits and _")
    return {name: header_for(numeric, header) for name, header in chosen.items()}


def header_for(headers: Sequence[str], asked: str) -> str:
    """The header that is meant, allowing "hs" for "WVHT" and the like."""
    if asked in headers:
        return asked
    found = [header for header in headers if folded(header) == folded(asked)]
    found = found or [header for header in headers if _input_name(header) == _input_name(asked)]
    if len(found) > 1:
        raise SetupError(f"{asked!r} could be any of the columns {', '.join(found)}; give one")
    if not found:
        raise SetupError(unknown("column", asked, headers))
    return found[0]


def _usual_pair(numeric: Sequence[str]) -> Sequence[str]:
    names = [_input_name(header) for header in numeric]
    for pair in _USUAL_PAIRS:
        if all(names.count(name) == 1 for name in pair):
            return [numeric[names.index(name)] for name in pair]
    if len(numeric) == 2:
        return sorted(numeric, key=lambda header: _input_name(header) not in ("hs", "wind_speed"))
    raise SetupError(
        f"give the two columns to use; those with numbers are: {', '.join(numeric) or 'none'}"
    )


def _input_name(header: str) -> str:
    for name, usual in _USUAL_HEADERS.items():
        if folded(header) in usual:
            return name
    name = "_".join(re.findall(r"[a-z0-9]+", re.sub(r"[(\[].*", "", header.lower())))[:40]
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"x_{name}"
