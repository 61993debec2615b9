"""Which columns of a metocean table to use, and what to call them."""

from __future__ import annotations

import keyword
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from raysis._core.arrays import Floats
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
# By the words of a header that is not a usual one, in this order.
_WORDS = {
    "direction": r"(m?w|m|p|wind|wave|swell|cur.*)?dir|.*direction|mwd|heading|bearing|azimuth",
    "tp": r"tp|dpd",
    "period": r"t|te|tm|tz|tm\d+|t0\d|.*period",
    "hs": r"hs|hm0|hsig|swh|wvht|.*waveheight",
    "wind_speed": r"wind|wind(speed|spd|vel).*|wspd\d*|ws\d*m?|[uvw]\d+m?|[uv](hub|w|wind|mean)",
}
_NOT_A_SIZE = r"component|eastward|northward|zonal|meridional|anomaly|shear|veer|temp.*|[°º]?c|degc"
_WRAPPING = 0.002  # of the values, on each side of north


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


def kind_of(header: str) -> str | None:
    """ "hs", "tz", "tp", another "period" or "wind_speed"."""
    kind = _worded_as(header)
    return None if kind == "direction" else kind


def refuse_direction(header: str, values: Floats) -> None:
    """By its header, or by values that fill the compass right up to both its ends."""
    wraps = any(
        low <= values.min()
        and values.max() <= low + 360
        and min(np.mean(values <= low + 5), np.mean(values >= low + 355)) > _WRAPPING
        for low in ((0, -180) if values.size else ())
    )
    if wraps or _worded_as(header) == "direction":
        raise SetupError(
            f"{header!r} holds directions, and a contour cannot go round the compass. Fit two "
            f"other columns by its sectors instead: by={header!r}, sectors=8"
        )


def order_warnings(headers: Sequence[str]) -> dict[str, str]:
    """For columns that the user has not named."""
    if not (strange := [header for header in headers if not kind_of(header)]):
        return {}
    return {
        "guessed_order": f"the header {strange[0]!r} is not a known one, so {headers[1]!r} was "
        f"modelled given {headers[0]!r}. Is that the right way round? The first should drive the "
        "second, as wind does waves. Name the two columns to settle it"
    }


def _usual_pair(numeric: Sequence[str]) -> Sequence[str]:
    kinds = list(map(kind_of, numeric))
    for names in (list(map(_input_name, numeric)), kinds):
        for pair in _USUAL_PAIRS:
            if all(names.count(name) == 1 for name in pair):
                return [numeric[names.index(name)] for name in pair]
    if len(numeric) == 2:
        return sorted(numeric, key=lambda header: kind_of(header) not in ("hs", "wind_speed"))
    raise SetupError(
        f"give the two columns to use; those with numbers are: {', '.join(numeric) or 'none'}"
    )


def _worded_as(header: str) -> str | None:
    if (name := _input_name(header)) in _USUAL_HEADERS:
        return name
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header).casefold())
    words += [first + second for first, second in pairwise(words)]
    if re.search(r"[(\[]\s*(deg|degrees?|°)\s*[nt]\w*\s*[)\]]", header, re.IGNORECASE):
        return "direction"
    for kind, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            if kind != "direction" and any(re.fullmatch(_NOT_A_SIZE, word) for word in words):
                return None
            return "tp" if kind == "period" and "peak" in words else kind
    return None


def _input_name(header: str) -> str:
    for name, usual in _USUAL_HEADERS.items():
        if folded(header) in usual:
            return name
    name = "_".join(re.findall(r"[a-z0-9]+", re.sub(r"[(\[].*", "", header.lower())))[:40]
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"x_{name}"
