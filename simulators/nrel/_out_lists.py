"""Cutting a deck's lists of output channels down to those that a study reads.

OpenFAST holds every channel of every step in memory, and a stock deck may list over a thousand.
"""

import re
from collections.abc import Collection

# They show what the turbine was doing in a governing run, and betray a run that has diverged.
WATCHED = (
    *("Wind1VelX", "Wave1Elev", "RotSpeed", "BldPitch1", "GenPwr"),
    *("OoPDefl1", "TTDspFA", "PtfmSurge", "PtfmPitch"),
)

_START = re.compile(
    r"\s*+(?:-++\s*+)?(?:\w*OutList\b|(?<=-\s)OUTPUT CHANNELS|(?<=-\s)OUTPUTS\b)", re.I
)
_END = re.compile(r"""\s*+["']?END""", re.IGNORECASE)
_ENTRIES = re.compile(r"""\s*+(?:"([^"]*+)"|'([^']*+)'|([^\s"'!#%]++))""")
_BLADES = re.compile(r"\s*+(\d++)\s++BldNd_BladesOut\b", re.IGNORECASE)
_NODAL = re.compile(r"a?b(\d)n\d{3}_?(\w+)")


def pruned(text: str, channels: Collection[str]) -> str:
    """Lists that are not of the usual form are left as they are."""
    wanted = {_bare(channel) for channel in (*channels, *WATCHED)}
    nodal = [match for channel in wanted if (match := _NODAL.fullmatch(channel))]
    lines, done = text.split("\n"), 0
    kept: list[str] = []
    for first, last in _lists(lines):
        before, listed = lines[done:first], lines[first:last]
        counts = [number for number, line in enumerate(before) if _BLADES.match(line)]
        if counts:
            entries = _having(listed, {match[2] for match in nodal})
            blades = max(int(match[1]) for match in nodal) if entries else 0
            line = before[counts[-1]]
            blades = min(blades, int(line.split()[0]))
            before[counts[-1]] = re.sub(r"\d+", str(blades), line, count=1)
        else:
            entries = _having(listed, wanted)
        kept += before + (entries or listed[:1])  # some modules refuse an empty list
        done = last
    return "\n".join(kept + lines[done:])


def with_channels(text: str, channels: Collection[str]) -> str:
    """Add channels to the file's first list."""
    lines = text.split("\n")
    for first, _ in _lists(lines)[:1]:
        lines[first:first] = [f'"{channel}"' for channel in channels]
    return "\n".join(lines)


def _lists(lines: list[str]) -> list[tuple[int, int]]:
    """The first line of each list's entries, and its END line."""
    found, first = [], None
    for number, line in enumerate(lines):
        if _START.match(line):
            first = number + 1
        elif first is not None and _END.match(line):
            found.append((first, number))
            first = None
        elif line.lstrip().startswith(("---", "===")) or _BLADES.match(line):
            first = None
    return [(first, last) for first, last in found if not any(map(_is_setting, lines[first:last]))]


def _is_setting(line: str) -> bool:
    return bool(re.match(r"\s*+(?:[\d.]|True\b|False\b)", line, re.IGNORECASE))


def _having(lines: list[str], wanted: set[str]) -> list[str]:
    """Whole lines of unquoted names are kept, since modules differ on where such a line ends."""
    kept = []
    for line in lines:
        match = _ENTRIES.match(line)
        quoted = match and (match[1] or match[2])
        names = re.split(r"[\s,;]+", quoted or re.split(r"!|\s-\s", line)[0].strip())
        if found := [name for name in names if _bare(name) in wanted]:
            kept.append(f'"{", ".join(found)}"' if quoted else line)
    return kept


def _bare(channel: str) -> str:
    return channel.lstrip("-_").lower()
