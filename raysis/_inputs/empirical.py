"""A distribution that follows measured values, with fitted tails beyond the outer few."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict
from scipy import special, stats

from raysis._core.arrays import Floats, Ints
from raysis._core.errors import SetupError
from raysis._inputs.atoms import find_atoms
from raysis._inputs.distributions import Distribution, _Mixture, as_distribution
from raysis._inputs.gap_codes import Declared
from raysis._inputs.measurements import checked_measurements

_FEWEST_TO_FIT = 4  # distinct values: two knots, and one beyond each
_MOST_KNOTS = 200
_SLIGHT = 1e-8  # of the way to a bound: a logarithm would lose the digits of so short a step
_SHAPE_TRUST = 20  # the excesses that an exponential tail is worth, against those seen
_HEAVIEST_SHAPE = 0.4  # from 0.5 on there would be no variance


class Fitted(BaseModel):
    """What is stored in place of the measurements."""

    model_config = ConfigDict(extra="forbid")

    count: int
    span: tuple[float, float]
    knots: list[float]
    below: list[float]
    """The probability below each knot."""
    lower: tuple[float, float]
    upper: tuple[float, float]
    """Shape and scale of a generalised Pareto law beyond the outer knots."""
    lower_axis: Literal["value", "log"]
    atoms: list[tuple[float, float]] = []
    """Repeated values with their probabilities. The knots and tails are of the other values."""
    bounds: tuple[float | None, float | None] = (None, None)
    """A tail that has one falls to it as a power: it is fitted to the log of the distance."""


class Empirical(Distribution):
    """The continuous part, between and beside any atoms."""

    discrete = False

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self.measured = fitted, fitted.span
        self._knots, self._below = np.array(fitted.knots), np.array(fitted.below)
        self._lower, self._upper = (
            stats.genpareto(shape, scale=scale) for shape, scale in (fitted.lower, fitted.upper)
        )
        least, self._most = fitted.bounds
        self._least = (least or 0.0) if fitted.lower_axis == "log" else None

    def cdf(self, x: ArrayLike) -> Floats:
        return self._sides(x)[0]

    def sf(self, x: ArrayLike) -> Floats:
        return self._sides(x)[1]

    def _sides(self, given: ArrayLike) -> tuple[Floats, Floats]:
        x, (first, last) = np.asarray(given, dtype=float), self._knots[[0, -1]]
        with np.errstate(divide="ignore", over="ignore"):
            lower = self._below[0] * self._lower.sf(_excess(x, first, self._least, -1))
            upper = (1 - self._below[-1]) * self._upper.sf(_excess(x, last, self._most, 1))
        below = np.where(x < first, lower, np.interp(x, self._knots, self._below))
        return np.where(x > last, 1 - upper, below), np.where(x > last, upper, 1 - below)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        first, last = self._knots[[0, -1]]
        with np.errstate(divide="ignore", over="ignore"):
            short = self._lower.isf(np.minimum(below / self._below[0], 1))
            beyond = self._upper.isf(np.minimum(above / (1 - self._below[-1]), 1))
        tails = _value(short, first, self._least, -1), _value(beyond, last, self._most, 1)
        return np.select([short > 0, beyond > 0], tails, np.interp(below, self._below, self._knots))

    def spec(self) -> dict[str, Any]:
        return {"empirical": self._fitted.model_dump(mode="json", exclude_defaults=True)}


class _WithAtoms(_Mixture):
    """A mixture whose quantiles need no search."""

    def __init__(self, fitted: Fitted) -> None:
        self._rest = Empirical(fitted)
        self._values, masses = np.array(sorted(fitted.atoms)).T
        self._share = 1 - masses.sum()
        atoms = [as_distribution(value) for value in self._values]
        super().__init__([*atoms, self._rest], [*masses, self._share])
        self._under = np.append(0, np.cumsum(masses))
        self._over = np.append(np.cumsum(masses[::-1])[::-1], 0)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        share, values = self._share, self._values
        passed = np.where(
            below <= above,
            np.searchsorted(self._under[1:] + share * self._rest.cdf(values), below),
            np.searchsorted(-self._over[1:] - share * self._rest.sf(values), -above),
        )
        rest = self._rest.quantile(
            np.clip((below - self._under[passed]) / share, 0, 1),
            np.clip((above - self._over[passed]) / share, 0, 1),
        )
        ends = np.concatenate([[-np.inf], values, [np.inf]])
        return np.clip(rest, ends[passed], ends[passed + 1])

    def spec(self) -> dict[str, Any]:
        return self._rest.spec()


def from_fit(fitted: Fitted) -> Distribution:
    return _WithAtoms(fitted) if fitted.atoms else Empirical(fitted)


def empirical(
    measured: ArrayLike, *, gaps: ArrayLike | None = None, real: ArrayLike | None = None
) -> Distribution:
    """The distribution of measured values.

    Each tail, from about the 1.5·√n outermost values on, is a generalised Pareto law that is at
    least as heavy as an exponential, and so has no end. If every value is positive, the lower one
    falls to zero as a power. `truncated` sets physical bounds.

    A value that repeats more often than rounding explains is an atom, with the share that it has
    in the data. If it is the lowest or the highest, as no rain or rated power is, it is a bound.

    Parameters
    ----------
    measured : array_like
        One column of at least ten values. NaN and masked values are left out.
    gaps : array_like, optional
        Numbers that stand for a gap, such as ``[9999, -999]``. They are left out too.
    real : array_like, optional
        Numbers that look like such a code, and are measurements.

    Returns
    -------
    Distribution
        An input for a `Study`, or a part for `truncated` or `mixture`.

    Raises
    ------
    SetupError
        If there are too few values, or one looks like a total or like a code for a gap and is
        listed in neither `gaps` nor `real`.
    """
    measurements = checked_measurements(measured, Declared.checked(gaps, real))
    distinct, ties = np.unique(measurements, return_counts=True)
    atoms = find_atoms(distinct, ties)
    if (others := np.count_nonzero(~atoms)) < _FEWEST_TO_FIT:
        raise SetupError(
            f"beside those that repeat, the measurements have only {others} different values; "
            "list them all with their weights, as a mixture"
        )
    least, most = (float(distinct[end]) if atoms[end] else None for end in (0, -1))
    origin = 0.0 if least is None and distinct[0] > 0 else least
    values = np.repeat(distinct[~atoms], ties[~atoms])
    count, (knots, below) = len(values), _knots(distinct[~atoms], ties[~atoms])
    short = _excess(values[values < knots[0]], knots[0], origin, -1)
    beyond = _excess(values[values > knots[-1]], knots[-1], most, 1)
    fitted = Fitted(
        count=len(measurements),
        span=(distinct[0], distinct[-1]),
        knots=knots.tolist(),
        below=below.tolist(),
        lower=_tail(short, count * below[0], bent=origin is None),
        upper=_tail(beyond, count * (1 - below[-1]), bent=most is None),
        lower_axis="value" if origin is None else "log",
        atoms=list(zip(distinct[atoms], ties[atoms] / ties.sum(), strict=True)),
        bounds=(least, most),
    )
    return from_fit(fitted)


def _knots(distinct: Floats, ties: Ints) -> tuple[Floats, Floats]:
    """The values that the body interpolates, with the probability below each."""
    count = ties.sum()
    below = (np.cumsum(ties) - ties / 2) / count
    tail = min(1.5 / np.sqrt(count), 0.3)
    first = int(np.clip(np.searchsorted(below, tail), 1, len(below) - 3))
    last = int(np.clip(np.searchsorted(below, 1 - tail) - 1, first + 1, len(below) - 2))
    kept = np.arange(first, last + 1)
    if len(kept) > _MOST_KNOTS:
        scores = special.ndtri(below)
        evenly = np.linspace(scores[first], scores[last], _MOST_KNOTS)
        kept = np.unique(np.searchsorted(scores, evenly).clip(first, last))
    return distinct[kept], below[kept]


def _excess(x: Floats, knot: float, bound: float | None, side: int) -> Floats:
    """How far x lies beyond a knot, on a scale that puts any bound at infinity."""
    if bound is None:
        return side * (x - knot)
    ratio = abs(bound - knot) / np.where(side * (bound - x) <= 0, 0.0, np.abs(bound - x))
    return np.where(np.abs(ratio - 1) < _SLIGHT, (x - knot) / (bound - knot), np.log(ratio))


def _value(excess: Floats, knot: float, bound: float | None, side: int) -> Floats:
    """The inverse of `_excess`."""
    if bound is None:
        return knot + side * excess
    near = knot + (bound - knot) * excess
    return np.where(excess < _SLIGHT, near, bound + (knot - bound) * np.exp(-excess))


def _tail(excess: Floats, count: float, *, bent: bool) -> tuple[float, float]:
    """By probability-weighted moments (Hosking and Wallis, 1987), drawn towards an exponential.

    `count` includes half of the values that lie on the knot, which exceed it by nothing.
    """
    mean = float(excess.sum() / count)
    weighted = float(np.sort(excess)[::-1] @ (np.arange(len(excess)) + 0.35) / count**2)
    shape = 2 - mean / max(mean - 2 * weighted, 1e-9 * mean)
    shape = bent * float(np.clip(shape * count / (count + _SHAPE_TRUST), 0, _HEAVIEST_SHAPE))
    return shape, mean * (1 - shape)
