"""One interface over scipy's two styles of distribution, plus truncation and finite mixtures."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._inputs.listed import Listed
from raysis._inputs.normals import Normal, Normals
from raysis._inputs.roots import first_at_least
from raysis._inputs.states import State

_ROUNDING = 1e-13
_TAIL_RTOL = 1e-9
_CHECKED_BELOW = 1e-5  # above this, even ppf(1 - q) is as accurate as _TAIL_RTOL
_MODE_REACH = 3.0  # in standard-normal scores: how much of a mixture's part counts as its mode

MEASURED_OR_NOT = (
    "a list of numbers is no distribution. For measured values, give raysis.empirical(values); for "
    "a choice among them, raysis.mixture(values, weights). Constants belong in the simulator"
)


class Distribution(ABC):
    """A distribution of one input. Its parameters may be arrays, one element per run."""

    discrete: bool
    labels: tuple[str, ...] = ()
    """Of a category, whose values are their positions."""
    measured: tuple[float, float] | None = None
    """The range of the measurements that it follows, if it does."""
    _shift: Floats | float = 0.0
    """The size of what its cdf subtracts from x, which would round a smaller step away."""

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats:
        """P(X <= x)."""

    @abstractmethod
    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x)."""

    @abstractmethod
    def quantile(self, below: Floats, above: Floats) -> Floats:
        """The value with these probabilities either side; the smaller of the two is relied on."""

    @abstractmethod
    def spec(self) -> dict[str, Any] | None:
        """The study-file table that builds this distribution, if there is one."""

    def from_normal(self, u: Floats) -> Floats:
        """The value at the same quantile as the standard-normal score u."""
        return self.quantile(special.ndtr(u), special.ndtr(-u))

    def to_normal(self, x: ArrayLike) -> Floats:
        """The standard-normal score of x. An atom gets the score of its middle."""
        below, above = self.cdf(x), self.sf(x)
        if self.discrete:
            before = self.just_below(x)
            below, above = (below + self.cdf(before)) / 2, (above + self.sf(before)) / 2
        return np.where(below < above, special.ndtri(below), -special.ndtri(above))

    def just_below(self, x: ArrayLike) -> Floats:
        """A point whose cdf is P(X < x)."""
        x = np.asarray(x, dtype=float)
        if not self.discrete:
            return x
        size = np.maximum(self._shift, np.abs(np.where(np.isfinite(x), x, 0.0)))
        return np.nextafter(x - _ROUNDING * size, -np.inf)

    def states(self) -> list[State]:
        """The single values, and the modes of a mixture, that it was declared with."""
        return []

    def _as_normal(self) -> Normal | None:
        return None

    def _solve(self, below: Floats, above: Floats, start: Floats) -> Floats:
        """The quantile by root finding on whichever of cdf and sf is accurate there."""

        def reached(x: Floats) -> Any:
            return np.where(below <= above, self.cdf(x) >= below, self.sf(x) <= above)

        return first_at_least(reached, start)


class _Scipy(Distribution):
    """A frozen classic distribution, or one of the new style (scipy.stats.Normal and its kin)."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self._classic = hasattr(source, "ppf")
        if self._classic:
            self.discrete = hasattr(source, "pmf")
            if self.discrete and hasattr(source, "dist"):
                self._shift = np.abs(self._parameters().get("loc", 0.0))
        else:
            self.discrete = any(c.__name__ == "DiscreteDistribution" for c in type(source).__mro__)

    def _call(self, classic: str, new: str, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        if self.discrete and not self._classic and new in ("cdf", "ccdf"):
            x = np.floor(x)  # the new style interpolates between the integers
        with np.errstate(all="ignore"):
            method = getattr(self._source, classic if self._classic else new)
            return np.asarray(method(x), dtype=float)

    def cdf(self, x: ArrayLike) -> Floats:
        return self._call("cdf", "cdf", x)

    def sf(self, x: ArrayLike) -> Floats:
        return self._call("sf", "ccdf", x)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        lower = below <= above
        x = np.where(
            lower,
            self._call("ppf", "icdf", np.where(lower, below, 0.5)),
            self._call("isf", "iccdf", np.where(lower, 0.5, above)),
        )
        # Many scipy families compute isf(q) as ppf(1 - q), which loses a far tail.
        tail = np.minimum(below, above)
        if not np.any(tail < _CHECKED_BELOW):
            return x
        wrong = ~np.isfinite(x)
        if not self.discrete:
            step = 4 * np.spacing(np.abs(x))
            most = np.where(lower, self.cdf(x + step), self.sf(x - step))
            least = np.where(lower, self.cdf(x - step), self.sf(x + step))
            wrong |= (most < tail * (1 - _TAIL_RTOL)) | (least > tail * (1 + _TAIL_RTOL))
        wrong &= tail < _CHECKED_BELOW
        if not wrong.any():
            return x
        median = self._call("ppf", "icdf", np.full(x.shape, 0.5))
        solved = self._solve(below, above, np.where(np.isfinite(x), x, median))
        return np.where(wrong & np.isfinite(solved), solved, x)

    def spec(self) -> dict[str, Any] | None:
        if not hasattr(self._source, "dist"):
            return None
        family = self._source.dist
        name: str = family.name
        if not isinstance(vars(stats).get(name), family.__class__):
            return None
        given = self._parameters()
        if any(np.ndim(value) for value in given.values()):
            return None
        return {"distribution": name} | {k: float(v) for k, v in given.items()}

    def states(self) -> list[State]:
        family = getattr(self._source, "dist", None)
        if not self.discrete or family is None or np.ndim(self._shift):
            return []
        listed = [0, 1] if family.name == "bernoulli" else getattr(family, "xk", [])
        values = np.add(listed, self._parameters().get("loc", 0.0), dtype=float)
        return [State(value, value) for value in values.tolist()]

    def _as_normal(self) -> Normal | None:
        family = getattr(self._source, "dist", None)
        is_scipys = isinstance(family, stats.rv_continuous)
        return Normal.of(family, self._parameters()) if is_scipys else None

    def _parameters(self) -> dict[str, Any]:
        names = parameter_names(self._source.dist)
        return dict(zip(names, self._source.args, strict=False)) | self._source.kwds


class _Truncated(Distribution):
    def __init__(self, parent: Distribution, low: ArrayLike, high: ArrayLike) -> None:
        self._parent = parent
        self._low, self._high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
        self.discrete, self._shift, self.measured = parent.discrete, parent._shift, parent.measured
        if parent.labels:
            raise SetupError("a category has no order, so it cannot be truncated")
        if not np.all(self._low <= self._high):
            raise SetupError(
                f"the truncation's lower end ({low!s}) must be below its upper ({high!s})"
            )
        start = parent.just_below(self._low)
        self._start = parent.cdf(start), parent.sf(start)
        self._end = parent.cdf(self._high), parent.sf(self._high)
        self._mass = _mass_between(self._start, self._end)
        if np.any(self._mass <= 0):
            raise SetupError(f"the distribution has no probability between {low!s} and {high!s}")

    def cdf(self, x: ArrayLike) -> Floats:
        at = self._parent.cdf(x), self._parent.sf(x)
        return np.clip(_mass_between(self._start, at) / self._mass, 0.0, 1.0)

    def sf(self, x: ArrayLike) -> Floats:
        at = self._parent.cdf(x), self._parent.sf(x)
        return np.clip(_mass_between(at, self._end) / self._mass, 0.0, 1.0)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        x = self._parent.quantile(
            self._start[0] + below * self._mass, self._end[1] + above * self._mass
        )
        if self.discrete and np.any(x < self._low):  # rounded onto the atom below the cut
            x = self._solve(below, above, x)
        return np.clip(x, self._low, self._high)

    def states(self) -> list[State]:
        low, high = float(self._low.min()), float(self._high.max())
        cut = (State(max(each.low, low), min(each.high, high)) for each in self._parent.states())
        return [each for each in cut if each.low <= each.high]

    def spec(self) -> dict[str, Any] | None:
        parent = self._parent.spec()
        if parent is None or "truncate" in parent or self._low.ndim or self._high.ndim:
            return None
        return parent | {"truncate": [_portable(self._low), _portable(self._high)]}


class _Mixture(Distribution):
    def __init__(self, components: Sequence[Distribution], weights: Sequence[ArrayLike]) -> None:
        if not components or len(components) != len(weights):
            raise SetupError(
                f"a mixture needs one weight per component, "
                f"not {len(weights)} for {len(components)}"
            )
        given = [np.asarray(weight, dtype=float) for weight in weights]
        total = reduce(np.add, given)
        if not all(np.all(w >= 0) for w in given) or not np.all(np.isfinite(total) & (total > 0)):
            raise SetupError("a mixture's weights must be finite, not negative and not all zero")
        self._parts = [(w / total, part) for w, part in zip(given, components, strict=True)]
        self.discrete = any(component.discrete for component in components)
        self._shift = reduce(np.maximum, (component._shift for component in components))
        self.measured = widest(component.measured for component in components)
        if any(component.labels for component in components):
            raise SetupError("a mixture's parts must be all labels, or none of them")
        normals = [normal for each in components if (normal := each._as_normal())]
        shares = [weight for weight, _ in self._parts]
        self._normals = Normals(normals, shares) if len(normals) == len(shares) else None
        values = [each.value for each in components if isinstance(each, _Constant)]
        is_list = len(values) == len(shares) and not any(value.ndim for value in values)
        self._listed = Listed(values, shares) if is_list else None

    def _average(self, value: Callable[[Distribution], Floats]) -> Floats:
        return reduce(np.add, (weight * value(part) for weight, part in self._parts))

    def cdf(self, x: ArrayLike) -> Floats:
        quick = self._normals or self._listed
        return quick.tail(x, 1) if quick else self._average(lambda part: part.cdf(x))

    def sf(self, x: ArrayLike) -> Floats:
        quick = self._normals or self._listed
        return quick.tail(x, -1) if quick else self._average(lambda part: part.sf(x))

    def quantile(self, below: Floats, above: Floats) -> Floats:
        if quick := self._normals or self._listed:
            return quick.quantile(below, above)
        return self._solve(below, above, self._average(lambda part: part.quantile(below, above)))

    def states(self) -> list[State]:
        found: list[State] = []
        for _, part in self._parts:
            if own := part.states():
                found += own
                continue
            low, high = (part.from_normal(np.array([u])) for u in (-_MODE_REACH, _MODE_REACH))
            found.append(State(float(low.min()), float(high.max())))
        return sorted(set(found))

    def spec(self) -> dict[str, Any] | None:
        tables = []
        for weight, part in self._parts:
            table = part.spec()
            if table is None or weight.ndim:
                return None
            tables.append(table | {"weight": float(weight)})
        return {"mixture": tables}


class _Categories(_Mixture):
    def __init__(self, labels: Sequence[str], weights: Sequence[ArrayLike]) -> None:
        if not all(isinstance(label, str) and label.strip() for label in labels):
            raise SetupError(f"a category's labels must be text, not {list(labels)!r:.60}")
        if len(set(labels)) < len(labels):
            raise SetupError(f"the label {Counter(labels).most_common(1)[0][0]!r} is listed twice")
        super().__init__([_Constant(np.asarray(float(k))) for k in range(len(labels))], weights)
        self.labels = tuple(map(str, labels))

    def spec(self) -> dict[str, Any] | None:
        if any(weight.ndim for weight, _ in self._parts):
            return None
        return {"categories": list(self.labels), "weights": [float(w) for w, _ in self._parts]}


def widest(spans: Iterable[tuple[float, float] | None]) -> tuple[float, float] | None:
    ends = [end for span in spans if span for end in span]
    return (min(ends), max(ends)) if ends else None


def _mass_between(start: tuple[Floats, Floats], end: tuple[Floats, Floats]) -> Floats:
    """The probability between two points given as (cdf, sf), from the tail that keeps digits."""
    return np.where(start[0] < 0.5, end[0] - start[0], start[1] - end[1])


def _portable(bound: Floats) -> float | str:
    """JSON has no infinity, but an expression does."""
    return float(bound) if np.isfinite(bound) else str(float(bound))


def families() -> dict[str, Any]:
    kinds = stats.rv_continuous | stats.rv_discrete
    return {name: each for name, each in vars(stats).items() if isinstance(each, kinds)}


def parameter_names(family: Any) -> list[str]:
    """A classic scipy family's parameters, in positional order."""
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", *(["scale"] if isinstance(family, stats.rv_continuous) else [])]


def is_distribution(candidate: object) -> bool:
    return isinstance(candidate, Distribution) or any(
        hasattr(candidate, method) for method in ("ppf", "icdf")
    )


def as_distribution(candidate: Any) -> Distribution:
    """Adapt a scipy distribution, a number for an input held constant, or a category's labels."""
    if isinstance(candidate, Distribution):
        return candidate
    if isinstance(candidate, int | float | np.number | np.ndarray):
        return _Constant(np.asarray(candidate, dtype=float))
    if isinstance(candidate, str):
        return _label(candidate)
    if isinstance(candidate, Mapping) and all(map(_is_weight, candidate.values())):
        return mixture(list(candidate), list(candidate.values()))
    if isinstance(candidate, list | tuple) and all(isinstance(each, str) for each in candidate):
        return _Categories(candidate, [1] * len(candidate))
    if isinstance(candidate, type) or not is_distribution(candidate):
        raise SetupError(_what_would_work(candidate))
    if isinstance(candidate, stats.rv_continuous | stats.rv_discrete):
        if candidate.shapes:
            raise SetupError(f"{candidate.name} needs its parameters: {candidate.shapes}")
        candidate = candidate()
    return _Scipy(candidate)


def _is_weight(candidate: Any) -> bool:
    return isinstance(candidate, Real | np.ndarray)


def _label(text: str) -> Distribution:
    try:
        float(text)
    except ValueError:
        return _Categories([text], [1])
    raise SetupError(f"{text!r} is text; write a number without quotes, or a label as [{text!r}]")


def _what_would_work(candidate: Any) -> str:
    if isinstance(candidate, stats.gaussian_kde):
        return (
            "a kernel density has the tails of its kernel, not of the data; give the measured "
            "values to raysis.empirical, as in raysis.empirical(kde.dataset[0])"
        )
    if hasattr(candidate, "to_numpy"):
        return MEASURED_OR_NOT
    if isinstance(candidate, list | tuple) or type(candidate).__module__.endswith("multivariate"):
        return (
            "a vector is given as a list with a distribution (or a function) for each component, "
            "and their dependence as the study's correlation"
        )
    return f"expected a distribution such as scipy.stats.norm(0, 1), not {candidate!r:.80}"


class _Constant(Distribution):
    discrete = True

    def __init__(self, value: Floats) -> None:
        self.value = value

    def cdf(self, x: ArrayLike) -> Floats:
        return np.asarray(np.asarray(x) >= self.value, dtype=float)

    def sf(self, x: ArrayLike) -> Floats:
        return 1 - self.cdf(x)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.value + np.zeros_like(below)

    def states(self) -> list[State]:
        return [State(float(self.value.min()), float(self.value.max()))]

    def spec(self) -> dict[str, Any] | None:
        return None if self.value.ndim else {"value": float(self.value)}


def truncated(
    distribution: Any, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
) -> Distribution:
    """The distribution conditioned on low <= X <= high."""
    return _Truncated(as_distribution(distribution), low, high)


def mixture(distributions: Sequence[Any], weights: Sequence[ArrayLike]) -> Distribution:
    """A finite mixture, such as one distribution per season. Weights are scaled to sum to 1.

    A mixture of texts is a category: the simulator gets one of them.
    """
    if len(distributions) and all(isinstance(each, str) for each in distributions):
        return _Categories(list(distributions), weights)
    return _Mixture([as_distribution(d) for d in distributions], weights)
