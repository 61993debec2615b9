"""Placeholders such as {{depth}} and {{depth:.3f}}, in files and arguments."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from raysis._inputs.noise_files import checked_format, file_name


class Placeholder(NamedTuple):
    name: str
    spec: str

    @classmethod
    def parse(cls, inside: str) -> "Placeholder":
        name, _, spec = inside.partition(":")
        return cls(name.strip(), spec.rstrip())

    def format(self, value: float) -> str:
        """Write `value`; with no format, in the fewest digits that read back exactly."""
        if np.ndim(value):
            return file_name("noise", self.name, checked_format(self.spec))
        if re.search(r"\d{4}", self.spec):
            raise ValueError("the field is too wide")
        if self.spec.endswith("d"):
            if not float(value).is_integer():
                raise ValueError(f"{value} is not a whole number")
            return format(int(value), self.spec)
        return format(value, self.spec)


class Placeholders:
    """Finds and fills placeholders between one pair of delimiters.

    Only text that starts like a name counts, so a template's own {{1, 2}} is left alone.
    """

    def __init__(self, opening: str, closing: str) -> None:
        inside = rf"[ \t]*[^\W\d][^\r\n{re.escape(opening[0])}]{{0,200}}?"
        self._pattern = re.compile(f"{re.escape(opening)}({inside}){re.escape(closing)}")

    def find(self, text: str) -> list[Placeholder]:
        return [Placeholder.parse(inside) for inside in self._pattern.findall(text)]

    def fill(self, text: str, values: Mapping[str, float]) -> str:
        def value(match: re.Match[str]) -> str:
            placeholder = Placeholder.parse(match[1])
            return placeholder.format(values[placeholder.name])

        return self._pattern.sub(value, text)
