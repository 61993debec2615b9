"""The standard meteorological text files of NOAA's National Data Buoy Center."""

import re

_YEARS = ("YY", "YYYY")
# A gap is a run of nines as wide as its column allows, so 99 is a real direction and 999.0 a real
# pressure.
_GAPS = {
    **dict.fromkeys(("WSPD", "GST", "WVHT", "DPD", "APD", "VIS", "TIDE"), "99"),
    **dict.fromkeys(("WD", "WDIR", "MWD", "ATMP", "WTMP", "DEWP"), "999"),
    **dict.fromkeys(("BAR", "PRES"), "9999"),
}


def is_ndbc(names: list[str]) -> bool:
    upper = [name.upper() for name in names]
    return len(upper) > 4 and upper[0] in _YEARS and upper[1:4] == ["MM", "DD", "HH"]


def without_gap_codes(name: str, cells: list[str]) -> list[str]:
    gap = re.compile(rf"MM|{_GAPS.get(name.upper(), 'MM')}(?:[.,]0*)?")
    gaps = {cell for cell in set(cells) if gap.fullmatch(cell)}
    return ["" if cell in gaps else cell for cell in cells]
