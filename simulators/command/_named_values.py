"""Finding a value in an input file by its name, and changing it where it stands.

A line may give the value first ("1.225  AirDens  - kg/m3", "0.4 0.3  ! Gains") or the name first
("density = 1.225", "density: 1.225", "density 1.225").
"""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from raysis import SetupError
from raysis._core.suggest import unknown
from simulators.command._numbers import parse_number
from simulators.command._settings import NamedField

_NUMBER = r"[+-]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eEdD][+-]?\d++)?(?![\w.])"
# An atomic group, since Python before 3.11.5 loses its place in a possessive repeat of a group.
_VALUES = rf"""(?P<values>{_NUMBER}(?>(?:[ \t,]++{_NUMBER})*)|"?(?i:default)"?)"""
_NAME = r"(?P<name>[A-Za-z]\w*+(?:\(\d++\))?)"
_VALUE_FIRST = re.compile(rf"[ \t]*+{_VALUES}(?:[ \t,]*+![ \t]*+|[ \t,]++){_NAME}(?![^\s!-])")
_NAME_FIRST = re.compile(rf"[ \t]*+{_NAME}[ \t]++{_VALUES}[ \t]*+(?:$|\r)")
_ASSIGNED = re.compile(rf"""(?<![\w.]){_NAME}["']?[ \t]*+[=:][ \t\[]*+{_VALUES}""")
_COMMENT = re.compile(r"[!#]|//|\s[-–]\s")


class Place(NamedTuple):
    """Where a name's values stand. None stands for the word "default"."""

    file: str
    name: str
    line: int
    start: int
    end: int
    values: tuple[float | None, ...]


def places(file: str, text: str) -> Iterator[Place]:
    """Every name in the text that has numbers."""
    if "\0" in text[:4096]:
        return
    for number, line in enumerate(text.split("\n")):
        code = _COMMENT.split(line, maxsplit=1)[0]
        only = _VALUE_FIRST.match(line) or _NAME_FIRST.match(code)
        for match in [only] if only else _ASSIGNED.finditer(code):
            values = tuple(map(parse_number, match["values"].replace(",", " ").split()))
            yield Place(file, match["name"], number, *match.span("values"), values)


def named(name: str, known: list[Place]) -> list[Place]:
    """Without regard to case. One that says "default" counts only if no other has a number."""
    found = [place for place in known if place.name.lower() == name.lower()]
    return [place for place in found if place.values != (None,)] or found


def locate(field: NamedField, known: list[Place]) -> Place:
    """The one place that "Name" or "file:Name" means."""
    file, _, name = field.field.rpartition(":")
    if file:
        within = [place for place in known if f"/{place.file}".endswith(f"/{file}")]
        if not within:
            files = {place.file.rpartition("/")[2] for place in known}
            raise SetupError(unknown("file", file, files))
        known = within
    found = named(name, known)
    if not found:
        raise SetupError(
            f"{unknown('numeric field', name, {place.name for place in known})} (a field is a name "
            "beside its number in a text file, with plain spaces and LF or CRLF line ends)"
        )
    files = {place.file for place in found}
    if len(files) > 1:
        first = min(files).rpartition("/")[2]
        raise SetupError(f'{name} is in {", ".join(sorted(files))}: choose, as in "{first}:{name}"')
    place = found[0]
    if len(found) > 1:
        lines = ", ".join(str(each.line + 1) for each in found[:5])
        raise SetupError(f"{place.file} gives {name} more than once (lines {lines})")
    if field.scale and not any(place.values):
        raise SetupError(f"{name} is zero or default in {place.file}, so it cannot be scaled")
    if len(place.values) > 1 and not field.scale:
        raise SetupError(
            f"{name} holds {len(place.values)} numbers in {place.file}. "
            "With scale = true, the input multiplies them all"
        )
    return place


def with_value(text: str, place: Place, value: float, *, scale: bool = False) -> str:
    """Other edits may have moved the place along its line, so it is looked for again."""
    lines = text.split("\n")
    line = lines[place.line]
    now = next((each for each in places(place.file, line) if each.name == place.name), None)
    if now is None:
        raise SetupError(f"{place.file}: {place.name} is set already, and cannot be an input too")
    new = iter([value * (old or 0) for old in now.values] if scale else [value])
    written = re.sub(r"[^\s,]+", lambda _: _written(next(new)), line[now.start : now.end])
    lines[place.line] = line[: now.start] + written + line[now.end :]
    return "\n".join(lines)


def with_inputs(
    texts: Mapping[str, str],
    targets: Mapping[str, list[tuple[Place, bool]]],
    x: Mapping[str, float],
) -> dict[str, str]:
    """The files that change when each input goes to its places, as a value or as a factor."""
    changed: dict[str, str] = {}
    for name, where in targets.items():
        for place, scale in where:
            text = changed.get(place.file) or texts[place.file]
            changed[place.file] = with_value(text, place, float(x[name]), scale=scale)
    return changed


def refuse_shared_places(targets: Mapping[str, list[tuple[Place, bool]]]) -> None:
    owners: dict[Place, str] = {}
    for name, where in targets.items():
        for place, _ in where:
            if owners.setdefault(place, name) != name:
                raise SetupError(f"{owners[place]} and {name} would both set {place.name}")


def _written(value: float) -> str:
    """Whole numbers have no point, which a switch or a count would refuse."""
    return str(int(value)) if value.is_integer() and abs(value) < 2**31 else repr(value)
