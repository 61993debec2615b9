"""Reading and changing the "value  Name  - comment" lines of NREL's input files."""

import math
import re
from typing import NamedTuple

from raysis import SetupError
from simulators.command._numbers import parse_number

_FIELD = re.compile(
    r"""[ \t]*+("[^"]*+"|'[^']*+'|[^\s"'!#%]\S*+)[ \t,]++([A-Za-z]\w*+(?:\(\d++\))?)(?![^\s!-])"""
)
_OUT_LIST = re.compile(r"\s*+(?:\w*OutList)\b", re.IGNORECASE)


class _Field(NamedTuple):
    line: int
    start: int
    end: int


class InputFile:
    """An input file whose values change in place, because the programs read them by position.

    Names are matched without regard to case, and a name that recurs means its first line.
    """

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self._lines = text.split("\n")
        self._fields: dict[str, list[int]] = {}
        in_channels = False
        for number, line in enumerate(self._lines[2:], start=2):  # two lines of free text
            if in_channels or _OUT_LIST.match(line):
                in_channels = not line.lstrip("\"'").upper().startswith("END")
            elif (match := _FIELD.match(line)) and not match[1].startswith(("--", "==")):
                self._fields.setdefault(_key(match[2]), []).append(number)

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._fields

    def __str__(self) -> str:
        return "\n".join(self._lines)

    def names(self) -> list[str]:
        return list(self._fields)

    def text(self, name: str) -> str:
        line, start, end = self._find(name, 0)
        return self._lines[line][start:end].rstrip(",").strip("\"'").strip()

    def word(self, name: str, default: str = "") -> str:
        """The value in capitals, or `default` where this version has no such line."""
        return self.text(name).upper() if name in self else default

    def flag(self, name: str) -> bool:
        return self.word(name).lstrip(".").startswith("T")

    def number(self, name: str, default: float | None = None) -> float:
        if default is not None and name not in self:
            return default
        text = self.text(name)
        value = parse_number(text)
        if value is None or not math.isfinite(value):
            why = "; Fortran stops reading at a comma, so use a point" if "," in text else ""
            raise SetupError(f"{self.name}: {name} is {text!r}, which is not a number{why}")
        return value

    def positive(self, name: str) -> float:
        if (value := self.number(name)) <= 0:
            raise SetupError(f"{self.name}: {name} is {self.text(name)}, but must be positive")
        return value

    def set(self, name: str, value: str | float, occurrence: int = 0) -> None:
        line, start, end = self._find(name, occurrence)
        written = f'"{value}"' if isinstance(value, str) else str(value)
        self._lines[line] = self._lines[line][:start] + written + self._lines[line][end:]

    def set_if_present(self, name: str, value: str | float) -> None:
        if name in self:
            self.set(name, value)

    def _find(self, name: str, occurrence: int) -> _Field:
        lines = self._fields.get(_key(name), [])
        match = _FIELD.match(self._lines[lines[occurrence]]) if occurrence < len(lines) else None
        if match is None:
            raise SetupError(f"{self.name} has no line giving {name}: is it the right file?")
        return _Field(lines[occurrence], *match.span(1))


def _key(name: str) -> str:
    """Versions differ on BldFile(1) and BldFile1."""
    return name.lower().replace("(", "").replace(")", "")
