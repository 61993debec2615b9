"""A distribution taken apart into atoms and continuous parts, however it was written.

No choice of quantiles is sure to meet a rare part, so laws are compared part by part.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._inputs.distributions import (
    Distribution,
    _Constant,
    _mass_between,
    _Mixture,
    _Scipy,
    _Truncated,
    as_distribution,
)

_ANCHOR_SCORES = np.array([[0.43], [-1.27]])  # not at a round probability, where an atom may end
_ATOMS_WITHIN = np.array([[-7.6], [7.6]])  # scores
_MOST_ATOMS = 256  # a count that takes more values than this is one part
_SAME_PLACE = 1e-11


class Parts(NamedTuple):
    """In rising order, with a column for each run. Parts that are alike have been joined."""

    weights: Floats
    """By part and run."""
    values: Floats
    """By part, then by two fixed scores, the run's own score and the two ends, then by run."""

    @classmethod
    def of(cls, law: Distribution, scores: Floats) -> Parts:
        unbounded = np.asarray(-np.inf), np.asarray(np.inf)
        with np.errstate(all="ignore"):
            try:
                found = list(_parts(law, scores, *unbounded))
            except Exception:  # someone's own class may offer no more than a run needs
                found = [(np.asarray(1.0), law.from_normal(scores))]
            weights = np.array([np.broadcast_to(weight, scores.shape) for weight, _ in found])
            values = np.array([np.broadcast_to(each, (5, len(scores))) for _, each in found])
            values = np.where(weights[:, None] > 0, values, 0.0)
            order = np.argsort(np.where(weights > 0, values[:, 0], np.inf), axis=0, kind="stable")
            weights = np.take_along_axis(weights / weights.sum(axis=0), order, axis=0)
            values = np.take_along_axis(values, order[:, None], axis=0)
            alike = np.isclose(values[1:], values[:-1], rtol=_SAME_PLACE, atol=0).all(axis=1)
        for k in np.flatnonzero(alike.any(axis=1)):
            weights[k + 1] += weights[k] * alike[k]
            weights[k] *= ~alike[k]
        return cls(weights, values)

    def drawn(self, shares: Floats) -> Floats:
        """A value for each run, from a part that its share picks with no regard to the weights."""
        rank = np.cumsum(self.weights > 0, axis=0)
        part = (rank > shares * rank[-1]).argmax(axis=0)
        return np.where(rank[-1] > 0, self.values[part, 2, np.arange(len(part))], np.nan)


def _parts(law: Any, scores: Floats, low: Floats, high: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The mass and the values of each, between the bounds."""
    source: Any = law._source if isinstance(law, _Scipy) else None
    family: Any = getattr(source, "dist", source)
    if isinstance(law, _Truncated):
        inside = np.maximum(low, law._low), np.minimum(high, law._high)
        for mass, values in _parts(law._parent, scores, *inside):
            yield mass / law._mass, values
    elif isinstance(law, _Mixture) or hasattr(source, "components"):
        for weight, part in law._parts if source is None else _scipy_mixture(source):
            for mass, values in _parts(part, scores, low, high):
                yield weight * mass, values
    elif isinstance(law, _Constant):
        value = law.quantile(np.full(1, 0.5), np.full(1, 0.5))
        yield _atom(value, np.asarray(1.0), low, high)
    elif hasattr(family, "xk"):
        shift = law._parameters().get("loc", 0.0) if family is not source else 0.0
        for value, mass in zip(family.xk, family.pk, strict=True):
            yield _atom(np.asarray(value + shift, dtype=float), mass, low, high)
    elif source is not None and law.discrete:
        yield from _counts(law, scores, low, high)
    else:
        yield _whole(law, scores, low, high)


def _scipy_mixture(source: Any) -> Iterator[tuple[Floats, Distribution]]:
    return zip(source.weights, map(as_distribution, source.components), strict=True)


def _atom(value: Floats, mass: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    return mass * ((low <= value) & (value <= high)), value


def _counts(
    law: Distribution, scores: Floats, low: Floats, high: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """SciPy's discrete families step by one."""
    first, last = _ends(law)
    if not np.all(listed := last - first < _MOST_ATOMS):
        likely = law.from_normal(_ATOMS_WITHIN)
        first, last = np.where(listed, first, likely[0]), np.where(listed, last, likely[1])
    few = last - first < _MOST_ATOMS
    if not few.all():
        mass, values = _whole(law, scores, low, high)
        yield mass * ~few, values
    at = first + np.arange(np.where(few, last - first, 0).max().round() + 1)[:, None]
    before, after = ((law.cdf(x), law.sf(x)) for x in (at - 0.5, at + 0.5))
    for value, mass in zip(at, _mass_between(before, after) * (few & (at <= last)), strict=True):
        yield _atom(value, mass, low, high)


def _whole(law: Distribution, scores: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    mass, under, over = np.asarray(1.0), np.asarray(0.0), np.asarray(0.0)
    if np.isfinite(low).any() or np.isfinite(high).any():
        start = law.just_below(low)
        under, over = law.cdf(start), law.sf(high)
        mass = _mass_between((under, law.sf(start)), (law.cdf(high), over)).clip(0)

    def at(u: Floats) -> Floats:
        below, above = under + special.ndtr(u) * mass, over + special.ndtr(-u) * mass
        return law.quantile(np.where(mass > 0, below, 0.5), np.where(mass > 0, above, 0.5))

    values = np.broadcast_arrays(*at(_ANCHOR_SCORES), at(scores), *_ends(law))
    return mass, np.clip(values, low, high)


def _ends(law: Distribution) -> tuple[Floats, Floats]:
    if isinstance(law, _Scipy):
        step = 1.0 if law.discrete and law._classic else 0.0  # its ppf(0) is one below the first
        return law._call("ppf", "icdf", 0.0) + step, law._call("isf", "iccdf", 0.0)
    zero, one = np.zeros(1), np.ones(1)
    return law.quantile(zero, one), law.quantile(one, zero)
