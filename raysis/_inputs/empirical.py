"""A distribution that follows measured values, with fitted tails beyond the outer few."""

from __future__ import annotations

import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict
from scipy import special, stats

from raysis._core.arrays import Floats
from raysis._core.errors import RaysisWarning, SetupError
from raysis._inputs.distributions import Distribution

_FEWEST_VALUES, _FEWEST_DISTINCT = 10, 5
_MOST_KNOTS = 200
_SHAPE_TRUST = 20  # the excesses that an exponential tail is worth, against those seen
_HEAVIEST_SHAPE = 0.4  # from 0.5 on there would be no variance
_WILD_GAP = 10  # times the range of the other values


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


class Empirical(Distribution):
    discrete = False

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self.measured = fitted, fitted.span
        self._knots, self._below = np.array(fitted.knots), np.array(fitted.below)
        self._lower, self._upper = (
            stats.genpareto(shape, scale=scale) for shape, scale in (fitted.lower, fitted.upper)
        )
        self._by_log = fitted.lower_axis == "log"

    def cdf(self, x: ArrayLike) -> Floats:
        return self._sides(x)[0]

    def sf(self, x: ArrayLike) -> Floats:
        return self._sides(x)[1]

    def _sides(self, given: ArrayLike) -> tuple[Floats, Floats]:
        x, (first, last) = np.asarray(given, dtype=float), self._knots[[0, -1]]
        with np.errstate(divide="ignore", over="ignore"):
            short = np.log(first) - np.log(np.maximum(x, 0)) if self._by_log else first - x
            lower = self._below[0] * self._lower.sf(short)
            upper = (1 - self._below[-1]) * self._upper.sf(x - last)
        below = np.where(x < first, lower, np.interp(x, self._knots, self._below))
        return np.where(x > last, 1 - upper, below), np.where(x > last, upper, 1 - below)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        first, last = self._knots[[0, -1]]
        with np.errstate(divide="ignore", over="ignore"):
            short = self._lower.isf(np.minimum(below / self._below[0], 1))
            beyond = self._upper.isf(np.minimum(above / (1 - self._below[-1]), 1))
        lower = first * np.exp(-short) if self._by_log else first - short
        body = np.interp(below, self._below, self._knots)
        return np.select([short > 0, beyond > 0], [lower, last + beyond], body)

    def spec(self) -> dict[str, Any]:
        return {"empirical": self._fitted.model_dump(mode="json")}


def empirical(measured: ArrayLike) -> Distribution:
    """The distribution of measured values. Gaps (NaN) are left out.

    Each tail, from about the 1.5·√n outermost values on, is a generalised Pareto law that is at
    least as heavy as an exponential, and so has no end. If every value is positive, the lower one
    falls to zero as a power. `truncated` sets physical bounds.
    """
    values = _checked(measured)
    count = len(values)
    distinct, ties = np.unique(values, return_counts=True)
    below = (np.cumsum(ties) - ties / 2) / count
    tail = min(1.5 / np.sqrt(count), 0.3)
    first = int(np.clip(np.searchsorted(below, tail), 1, len(below) - 3))
    last = int(np.clip(np.searchsorted(below, 1 - tail) - 1, first + 1, len(below) - 2))
    kept = np.arange(first, last + 1)
    if len(kept) > _MOST_KNOTS:
        scores = special.ndtri(below)
        evenly = np.linspace(scores[first], scores[last], _MOST_KNOTS)
        kept = np.unique(np.searchsorted(scores, evenly).clip(first, last))
    low, high, positive = distinct[first], distinct[last], values[0] > 0
    short = np.log(low / values[values < low]) if positive else low - values[values < low]
    fitted = Fitted(
        count=count,
        span=(values[0], values[-1]),
        knots=distinct[kept].tolist(),
        below=below[kept].tolist(),
        lower=_tail(short, count * below[first], bent=not positive),
        upper=_tail(values[values > high] - high, count * (1 - below[last]), bent=True),
        lower_axis="log" if positive else "value",
    )
    return Empirical(fitted)


def _checked(measured: Any) -> Floats:
    """In rising order."""
    try:
        values: Floats = np.ma.asarray(measured, dtype=float).filled(np.nan).squeeze()
    except (TypeError, ValueError):
        raise SetupError(f"the measured values must be numbers, not {measured!r:.60}") from None
    if values.ndim > 1:
        raise SetupError(
            f"the measured values must be one column, not an array of shape {values.shape}; give "
            "each column as an input, and their coefficients as the correlation"
        )
    values = np.sort(values[~np.isnan(values)])
    if np.isinf(values).any():
        raise SetupError("a measured value is infinite; leave it out")
    if len(values) < _FEWEST_VALUES:
        raise SetupError(
            f"{len(values)} measured values are too few, and it takes {_FEWEST_VALUES}; choose a "
            "family, and give its mean and deviation"
        )
    if len(distinct := np.unique(values)) < _FEWEST_DISTINCT:
        raise SetupError(
            f"the measurements have only {len(distinct)} different values; list those with their "
            "weights, as a mixture"
        )
    for end, rest in ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])):
        if np.abs(rest - end).min() > _WILD_GAP * np.ptp(rest):
            text = f"the measured value {end:g} lies far from all others, and governs that tail"
            warnings.warn(f"{text}; is it a code for a gap?", RaysisWarning, stacklevel=3)
    return values


def _tail(excess: Floats, count: float, *, bent: bool) -> tuple[float, float]:
    """By probability-weighted moments (Hosking and Wallis, 1987), drawn towards an exponential.

    `count` includes half of the values that lie on the knot, which exceed it by nothing.
    """
    mean = float(excess.sum() / count)
    weighted = float(np.sort(excess)[::-1] @ (np.arange(len(excess)) + 0.35) / count**2)
    shape = 2 - mean / max(mean - 2 * weighted, 1e-9 * mean)
    shape = bent * float(np.clip(shape * count / (count + _SHAPE_TRUST), 0, _HEAVIEST_SHAPE))
    return shape, mean * (1 - shape)
