"""Correlated inputs by Nataf's model: correlated normals, each mapped to its input's own law.

The normals' coefficients are those that give the inputs themselves the Pearson coefficients asked
for (Liu and Der Kiureghian, 1986).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import linalg, optimize

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.numbers import real_number
from raysis._core.suggest import unknown
from raysis._inputs.distributions import Distribution

Pairs = dict[tuple[str, str], float]

_GRID = np.linspace(-8.2, 8.2, 8200)
_MASS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_TERMS = 300  # of Mehler's series, which converges slowly for a discrete input
_MOST_NAMED = 8
_HOW = 'correlation must map pairs of inputs to coefficients, as in {("r", "s"): 0.4}'


def checked_pairs(given: Any, names: Sequence[str], more: Pairs) -> Pairs:
    """From pairs, a table of tables, a DataFrame or a square matrix. They follow `names`' order."""
    position, found = {name: at for at, name in enumerate(names)}, dict(more)
    for first, second, value in _entries(given, names):
        for name in (first, second):
            if not isinstance(name, str) or name not in position:
                raise SetupError(unknown("input", str(name), names))
        what = f"the coefficient of {first} and {second}"
        if first == second:
            if abs(real_number(what, value) - 1) > 1e-9:
                raise SetupError(f"{what} must be 1, not {value:g}")
            continue
        if abs(value := real_number(what, value, -1, 1, closed=True)) == 1:
            raise SetupError(f"{what} is {value:g}; make one a function of the other instead")
        pair = (first, second) if position[first] < position[second] else (second, first)
        if abs(found.setdefault(pair, value) - value) > 1e-9:
            raise SetupError(f"{what} is given as both {found[pair]:g} and {value:g}")
    ordered = sorted(found, key=lambda pair: (position[pair[0]], position[pair[1]]))
    return {pair: found[pair] for pair in ordered if found[pair]}


def _entries(given: Any, names: Sequence[str]) -> Iterator[tuple[Any, Any, Any]]:
    if given is None:
        return
    if not hasattr(given, "items"):
        if (matrix := np.array(given, dtype=object)).shape != (len(names),) * 2:
            raise SetupError(f"{_HOW}, or be a matrix with a row for each of the {len(names)}")
        yield from ((names[i], names[j], each) for (i, j), each in np.ndenumerate(matrix))
        return
    for key, value in given.items():
        if isinstance(key, str) and hasattr(value, "items"):
            yield from ((key, other, each) for other, each in value.items())
        elif isinstance(key, tuple | frozenset) and len(key) == 2:
            first, second = key
            yield first, second, value
        else:
            raise SetupError(f"{_HOW}; in a file, r.s = 0.4. It has the key {key!r:.40}")


def as_table(pairs: Pairs) -> dict[str, dict[str, float]]:
    table: dict[str, dict[str, float]] = {}
    for (first, second), value in pairs.items():
        table.setdefault(first, {})[second] = value
    return table


class Nataf:
    """Between independent scores and each input's own. An input's depends on no later one's."""

    def __init__(
        self, pairs: Pairs, names: Sequence[str], marginal: Callable[[str], Distribution]
    ) -> None:
        involved = {name for pair in pairs for name in pair}
        self.names = [name for name in names if name in involved]
        self._columns = [names.index(name) for name in self.names]
        shapes = {name: _Shape.of(name, marginal(name)) for name in self.names}
        asked, normal = np.eye(len(self.names)), np.eye(len(self.names))
        for pair, value in pairs.items():
            i, j = map(self.names.index, pair)
            asked[i, j] = asked[j, i] = value
            normal[i, j] = normal[j, i] = _normal_coefficient(pair, value, *map(shapes.get, pair))
        reasons = "cannot all hold at once", "cannot all hold with these inputs' distributions"
        for matrix, reason in zip((asked, normal), reasons, strict=True):
            if conflict := [self.names[j] for j in _conflict(matrix)]:
                listed = ", ".join(conflict[:_MOST_NAMED]) + ", …" * (len(conflict) > _MOST_NAMED)
                raise SetupError(
                    f"the coefficients among {listed} {reason}: their matrix is not positive "
                    "definite. A pair that is left out counts as 0"
                )
        self._factor = np.linalg.cholesky(normal)

    def own_scores(self, u: Floats) -> Floats:
        if not self.names:
            return u
        scores = u.copy()
        scores[:, self._columns] = u[:, self._columns] @ self._factor.T
        return scores

    def independent_scores(self, scores: Floats) -> Floats:
        if not self.names:
            return scores
        u, own = scores.copy(), scores[:, self._columns].clip(-8.2, 8.2)
        solved = linalg.solve_triangular(self._factor, own.T, lower=True, check_finite=False)
        u[:, self._columns] = solved.T
        return u


class _Shape(NamedTuple):
    """An input, standardised, as a function of its score."""

    values: Floats
    series: Floats
    """In orthonormal Hermite polynomials."""

    @classmethod
    def of(cls, name: str, distribution: Distribution) -> _Shape:
        x = distribution.from_normal(_GRID)
        if not np.ptp(x):
            raise SetupError(f"{name} is constant, so it has no correlation")
        x = (x - x[len(x) // 2]) / np.ptp(x)
        x -= _MASS @ x
        spread = _MASS * x**2
        if not spread[np.abs(_GRID) > 7.7].sum() < 0.01 * spread.sum():
            raise SetupError(
                f"{name}'s tails are too heavy for a Pearson coefficient; truncate them"
            )
        x /= np.sqrt(spread.sum())
        return cls(x, _hermite() @ (x * np.sqrt(_MASS)))


@cache
def _hermite() -> Floats:
    """On the grid, times the root of its mass."""
    rows = [np.sqrt(_MASS), _GRID * np.sqrt(_MASS)]
    for k in range(1, _TERMS - 1):
        rows.append((_GRID * rows[k] - np.sqrt(k) * rows[k - 1]) / np.sqrt(k + 1))
    return np.array(rows)


def _normal_coefficient(pair: tuple[str, str], wanted: float, one: Any, other: Any) -> float:
    """Normals with the coefficient r give the inputs Σ aₖbₖrᵏ (Mehler's formula)."""
    series = one.series * other.series
    series = series[: np.flatnonzero(np.abs(series) > 1e-10).max() + 1]
    least, most = (
        nearer(polyval(end, series), _MASS @ (one.values * other.values[::end]))
        for nearer, end in ((max, -1), (min, 1))
    )
    if not least < wanted < most:
        raise SetupError(
            f"{pair[0]} and {pair[1]} cannot have the coefficient {wanted:g}: with their "
            f"distributions it lies between {least:.3g} and {most:.3g}"
        )
    return float(optimize.brentq(lambda r: polyval(r, series) - wanted, -1, 1))


def _conflict(matrix: Floats) -> list[int]:
    """Some rows that are not positive definite together, though they are without any one."""

    def holds(rows: list[int]) -> bool:
        block = matrix[np.ix_(rows, rows)] - 1e-10 * np.eye(len(rows))
        return not linalg.lapack.dpotrf(block)[1]

    rows = list(range(len(matrix)))
    if not rows or holds(rows):
        return []
    for row in rows[::-1]:
        if not holds(rest := [each for each in rows if each != row]):
            rows = rest
    return rows
