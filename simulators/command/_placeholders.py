"""Placeholders such as {{depth}} and {{depth:.3f}}, in files and arguments."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from raysis._core.errors import SetupError
from raysis._core.suggest import unknown
from raysis._inputs.noise_files import checked_format, file_name

_COMPONENT = re.compile(r"(.+)\[(\d+)\]")


class Placeholder(NamedTuple):
    name: str
    spec: str

    @classmethod
    def parse(cls, inside: str) -> "Placeholder":
        name, _, spec = inside.partition(":")
        return cls(name.strip(), spec.rstrip())

    def format(self, value: float | str) -> str:
        """Write `value`; with no format, in the fewest digits that read back exactly."""
        if np.ndim(value):
            return file_name("noise", self.name, checked_format(self.spec))
        if re.search(r"\d{4}", self.spec):
            raise ValueError("the field is too wide")
        if self.spec.endswith("d") and not isinstance(value, str):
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


def check_placeholder(
    place: str, placeholder: Placeholder, probes: Mapping[str, list[Any]]
) -> None:
    name, spec = placeholder
    if name not in probes:
        raise SetupError(
            f"{place}: {unknown('placeholder', name, probes)} "
            "(if that text is the program's own, choose other delimiters)"
        )
    try:
        written = {placeholder.format(value) for value in probes[name]}
    except ValueError as problem:
        raise SetupError(f"{place}: cannot write {name} as {spec!r}: {problem}") from None
    sizes = {each if isinstance(each, str) else abs(each) for each in probes[name]}
    if len({text.strip().lstrip("-") for text in written}) == 1 < len(sizes):
        raise SetupError(f"{place}: the format {spec!r} writes every {name} as {written.pop()}")


def with_components(x: Mapping[str, Any], wanted: Iterable[str]) -> dict[str, Any]:
    """A run's values, with those of the wanted names that pick from a vector, such as z[0]."""
    values = {k: v if np.ndim(v) or isinstance(v, str) else float(v) for k, v in x.items()}
    for name in wanted:
        if name not in x and (match := _COMPONENT.fullmatch(name)) and match[1] in x:
            values |= with_components({name: x[match[1]][int(match[2])]}, ())
    return values
