"""Readers for the time series that FAST v7, FAST v8 and OpenFAST write."""

import io
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from raysis._core.suggest import unknown
from simulators.command._numbers import parse_number

_Array = NDArray[np.float64]

_PACKED_TIME, _UNPACKED, _NAME_LENGTH = 1, 3, 4  # the .outb formats that differ from format 2
_SHORT_NAME = 10  # in every binary format but 4
_FOOTER = re.compile(rb"\s*This output file was closed")
_TEXT_HEADER = re.compile(rb"^[ \t]*(Time[ \t][^\n]*)\n[ \t]*(\([^\n]*)\n", re.MULTILINE | re.I)


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """One output file. `values` has a row per entry of `time` and a column per entry of `names`."""

    time: _Array = field(repr=False)
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: _Array = field(repr=False)

    def __getitem__(self, channel: str) -> _Array:
        """A channel, in any letter case, whether it is stored as "RootMyb1" or "-RootMyb1"."""
        column, sign = self._find(channel)
        return sign * self.values[:, column]

    def has(self, channel: str) -> bool:
        try:
            self._find(channel)
        except KeyError:
            return False
        return True

    def unit(self, channel: str) -> str:
        return self.units[self._find(channel)[0]]

    def _find(self, channel: str) -> tuple[int, int]:
        sign, wanted = _signed(channel)
        stored = [_signed(name) for name in self.names]
        columns = [column for column, (_, name) in enumerate(stored) if name == wanted]
        cut = max(map(len, self.names), default=0) == _SHORT_NAME
        if not columns and cut and any(name == wanted[:_SHORT_NAME] for _, name in stored):
            raise KeyError(f"the file cuts names to {_SHORT_NAME} characters, and so {channel!r}")
        if not columns:
            raise KeyError(unknown("channel", channel, self.names))
        if self.units[columns[0]].upper() == "INVALID":
            raise KeyError(f"the channel {channel!r} does not apply to this model (unit INVALID)")
        signed = [stored[column][0] * self.values[:, column] for column in columns]
        if not all(np.array_equal(signed[0], other, equal_nan=True) for other in signed[1:]):
            raise KeyError(
                f"{len(columns)} different channels are called {channel!r}"
                + (f", as the file cuts names to {_SHORT_NAME} characters" if cut else "")
            )
        return columns[0], sign * stored[columns[0]][0]


def read_output(path: str | Path) -> TimeSeries:
    """Read a text (.out) or binary (.outb) file, or raise ValueError saying how it is damaged.

    A number too wide for its text field, which Fortran prints as asterisks, is read as NaN.
    """
    content = Path(path).read_bytes()
    binary = Path(path).suffix.lower() == ".outb" or b"\0" in content[:2]
    try:
        return _read_binary(content) if binary else _read_text(content)
    except ValueError as problem:
        raise ValueError(f"cannot read {Path(path).name}: {problem}") from None


def _signed(name: str) -> tuple[int, str]:
    return (-1, name[1:].lower()) if name.startswith(("-", "_")) else (1, name.lower())


def _decode(text: bytes) -> str:
    try:
        return text.decode().strip()
    except UnicodeDecodeError:
        return text.decode("latin-1").strip()


def _series(time: _Array, names: list[bytes], units: list[bytes], values: _Array) -> TimeSeries:
    """Assemble a file's parts, of which the names and units still include time's."""
    bare_units = (_decode(unit).removeprefix("(").removesuffix(")") for unit in units[1:])
    return TimeSeries(time, tuple(map(_decode, names[1:])), tuple(bare_units), values)


def _read_text(content: bytes) -> TimeSeries:
    header = _TEXT_HEADER.search(content)
    if header is None:
        raise ValueError("it has no line of channel names starting with Time, followed by units")
    names = header[1].split()
    units = header[2].strip().split(b"\t") if b"\t" in header[2] else header[2].split()
    if len(units) != len(names):
        raise ValueError(f"it has {len(names)} channel names but {len(units)} units")
    body = io.BytesIO(content)
    body.seek(header.end())
    rows: list[_Array] = []
    for line in body:
        if not (cells := line.split()) or _FOOTER.match(line):
            continue
        if not line.endswith(b"\n"):
            raise ValueError("it ends in the middle of a line")
        if len(cells) != len(names):
            raise ValueError(f"row {len(rows) + 1} has {len(cells)} values, not {len(names)}")
        try:
            rows.append(np.array([float(cell) for cell in cells]))
        except ValueError:
            rows.append(np.array([_fortran_number(cell) for cell in cells]))
    if not rows:
        raise ValueError("it holds no time steps")
    table = np.array(rows)
    return _series(table[:, 0], names, units, table[:, 1:])


def _fortran_number(cell: bytes) -> float:
    value = parse_number(_decode(cell)) if cell.strip(b"*") else math.nan
    if value is None:
        raise ValueError(f"{_decode(cell)[:30]!r} is not a number")
    return value


class _Cursor:
    """Takes values from a buffer, checking each count against what is there before using it."""

    def __init__(self, content: bytes) -> None:
        self._content = memoryview(content)
        self._at = 0

    def take(self, size: int) -> memoryview:
        if not 0 <= size <= len(self._content) - self._at:
            raise ValueError("it is shorter than its header says")
        self._at += size
        return self._content[self._at - size : self._at]

    def integer(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little", signed=True)

    def floats(self, dtype: str, count: int) -> _Array:
        return np.frombuffer(self.take(np.dtype(dtype).itemsize * count), dtype).astype(float)


@np.errstate(all="ignore")  # a diverged run's scales can be zero or NaN
def _read_binary(content: bytes) -> TimeSeries:
    """The layout is that of WrBinFAST in NREL's NWTC Library.

    Bytes may follow the table: the programs write over an older file without shortening it.
    """
    cursor = _Cursor(content)
    kind = cursor.integer(2)
    if not 1 <= kind <= 4:
        raise ValueError(f"its format id is {kind}, not 1, 2, 3 or 4")
    width = cursor.integer(2) if kind == _NAME_LENGTH else _SHORT_NAME
    channels, steps = cursor.integer(4), cursor.integer(4)
    if min(width, channels, steps) < 1:
        raise ValueError(f"it claims {channels} channels, {steps} steps and names {width} long")
    timing = cursor.floats("<f8", 2)
    packing = cursor.floats("<f4", 0 if kind == _UNPACKED else 2 * channels)
    cursor.take(cursor.integer(4))  # the description
    block = bytes(cursor.take(2 * (channels + 1) * width))
    packed_time = cursor.floats("<i4", steps if kind == _PACKED_TIME else 0)
    values = cursor.floats("<f8" if kind == _UNPACKED else "<i2", steps * channels)

    values = values.reshape(steps, channels)
    if kind != _UNPACKED:
        values = (values - packing[channels:]) / packing[:channels]
    if kind == _PACKED_TIME:
        time = (packed_time - timing[1]) / timing[0]
    else:
        time = timing[0] + timing[1] * np.arange(steps)
    labels = [block[start : start + width] for start in range(0, len(block), width)]
    return _series(time, labels[: channels + 1], labels[channels + 1 :], values)
