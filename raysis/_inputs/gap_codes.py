"""Numbers that stand for a gap, such as 9999, told from measurements that happen to be large."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from raysis._core.arrays import Bools, Floats
from raysis._core.errors import SetupError
from raysis._inputs.atoms import find_atoms

_NINES = [
    10.0**whole - 10.0**-places for whole in range(1, 10) for places in range(max(8 - whole, 1))
]
_FULL_SCALE = [n / 10**k for n in (32767, 32768, 65535, 2**31 - 1, 2**31) for k in range(4)]
_OTHERS = [999.25, 6999, 7777, 7999, 8888, 9998, 88888, 99998, *(10.0**k for k in range(9, 19))]
_CODES = np.unique([*(each for each in _NINES if each > 9.9), *_FULL_SCALE, *_OTHERS])
_SMALL_CODES = np.array([-1, -9, -9.9])  # only beside measurements that are never negative
_FILL_FROM, _FILL_BEYOND = 1e19, 1e6  # its size, and how many times the usual size
_SAME = 7e-8  # a code may have passed through single precision
_FEWEST_OTHERS = 8
_TAIL = 10  # the outermost values, whose range says how far a tail may leap
_WILD_GAP = 10  # times the range of the other values
_MOST_NAMED = 5


@dataclass(frozen=True)
class Declared:
    """What the user says of doubtful numbers: which are `gaps`, and which are `real`."""

    gaps: tuple[float, ...] = ()
    real: tuple[float, ...] = ()

    @classmethod
    def checked(cls, gaps: Any = None, real: Any = None) -> Declared:
        declared = cls(_numbers("gaps", gaps), _numbers("real", real))
        if both := set(declared.gaps) & set(declared.real):
            raise SetupError(f"{min(both):g} is listed both in gaps and in real")
        return declared

    def blanked(self, values: Floats) -> Floats:
        """With NaN for the declared gaps."""
        return np.where(among(values, self.gaps), np.nan, values)

    def screened(
        self, values: Floats, lines: Sequence[int] | None = None, *, measured: bool = True
    ) -> Floats:
        """Likewise, and what looks like another code is refused. Rows go by their `lines`."""
        values = self.blanked(values)
        suspect = isolated_codes(values, self.real, small=measured)
        if measured:
            suspect |= _piled_up(np.where(suspect, np.nan, values), self.real)
        if not suspect.any():
            return values
        codes = [float(f"{each:.8g}") for each in np.unique(values[suspect])[:_MOST_NAMED]]
        others = values[~suspect & np.isfinite(values)]
        raise SetupError(
            f"{_listed(codes)} in {rows_in_words(np.flatnonzero(suspect).tolist(), lines)} looks "
            f"like a code for a gap, where the other values span {others.min():g} to "
            f"{others.max():g}. To leave such rows out, give gaps=[{_listed([*self.gaps, *codes])}]"
            f"; if the values are real, give real=[{_listed([*self.real, *codes])}]"
        )


def isolated_codes(values: Floats, real: Sequence[float] = (), *, small: bool = False) -> Bools:
    """Rows with a usual code that lies beyond the other values by more than their tail explains."""
    distinct, ties = np.unique(values[np.isfinite(values)], return_counts=True)
    coded = _are_usual(distinct) & ~among(distinct, real)
    if small and np.count_nonzero(distinct[~coded] < 0) == 1:
        coded |= among(distinct, _SMALL_CODES) & ~among(distinct, real)
    others, found = distinct[~coded], []
    if ties[~coded].sum() >= _FEWEST_OTHERS:
        for side in (1, -1):
            tail = np.sort(side * others)[-_TAIL:]
            reach, step = np.ptp(tail), np.diff(tail).min(initial=np.ptp(tail))
            beyond = coded & (side * distinct > tail[-1])
            for code, count in zip(distinct[beyond], ties[beyond], strict=True):
                if side * code - tail[-1] > max(reach / min(count, 3), 3.5 * step):
                    found.append(code)
    return np.isin(values, found)


def wild_ends(distinct: Floats) -> list[float]:
    """The lowest or the highest of these rising values, if it is far from all others."""
    ends = (distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])
    return [end for end, rest in ends if np.abs(rest - end).min() > _WILD_GAP * np.ptp(rest)]


def among(values: Floats, listed: Sequence[float] | Floats) -> Bools:
    """A fill value is known by its first three digits, as 9.97e36 is."""
    if not len(listed):
        return np.zeros(np.shape(values), dtype=bool)
    codes = np.sort(listed)
    slack = np.abs(codes) * np.where(np.abs(codes) < _FILL_FROM, _SAME, 5e-3)
    at = np.searchsorted(codes + slack, values).clip(0, len(codes) - 1)
    return np.abs(values - codes[at]) <= slack[at]


def rows_in_words(rows: list[int], lines: Sequence[int] | None) -> str:
    shown = ", ".join(f"{lines[row] if lines else row + 1}" for row in rows[:_MOST_NAMED])
    more = f" and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
    return f"{'line' if lines else 'row'}{'s' * (len(rows) > 1)} {shown}{more}"


def _are_usual(distinct: Floats) -> Bools:
    size = np.abs(distinct)
    usual_size = np.quantile(size, 0.5, method="lower") if size.size else 0.0
    return among(size, _CODES) | (size >= max(_FILL_FROM, _FILL_BEYOND * float(usual_size)))


def _piled_up(values: Floats, real: Sequence[float]) -> Bools:
    """Rows with a code that stands out among its neighbours, or any number that repeats far out."""
    distinct, ties = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) < _FEWEST_OTHERS:
        return np.zeros(len(values), dtype=bool)
    # An instrument that saturates at 99 or 99.9 makes a bound, with measurements right beside it.
    ceiling = (distinct == distinct[-1]) & (distinct < 100)
    inside = find_atoms(distinct, ties) & _are_usual(distinct) & ~ceiling
    far = np.isin(distinct, wild_ends(distinct)) & (ties > 1) & (distinct != 0)
    return np.isin(values, distinct[(inside | far) & ~among(distinct, real)])


def _numbers(name: str, given: Any) -> tuple[float, ...]:
    listed = [] if given is None else np.ravel(np.array(given, dtype=object)).tolist()
    if not all(isinstance(each, Real) and not isinstance(each, bool) for each in listed):
        raise SetupError(f"{name} must list numbers, as in [9999], not {given!r:.60}")
    return tuple(float(each) for each in listed if np.isfinite(each))


def _listed(numbers: Sequence[float]) -> str:
    return ", ".join(f"{each:.10g}" for each in numbers)
