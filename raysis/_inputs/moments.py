"""Distributions given by their mean and deviation, as codes and textbooks give them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import elementwise

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.suggest import unknown
from raysis._inputs.distributions import families, parameter_names

TEXTBOOK_NAMES = {
    "normal": "norm",
    "lognormal": "lognorm",
    "gumbel": "gumbel_r",
    "weibull": "weibull_min",
    "frechet": "invweibull",
    "exponential": "expon",
}
_SHAPES_TRIED = np.geomspace(1e-3, 1e5, 321)


def moments(
    family: Any,
    *,
    mean: ArrayLike,
    cov: ArrayLike | None = None,
    std: ArrayLike | None = None,
    **fixed: ArrayLike,
) -> Any:
    """The scipy.stats distribution of a family, such as "lognorm", with this mean and deviation.

    `cov` is the deviation over the mean. A family with a shape keeps `loc` at 0, unless that is
    `fixed` elsewhere; with its shapes fixed, or none, it is shifted and scaled. "beta" lies between
    `loc` and `loc` + `scale`.
    """
    law = _family(family)
    centre = _numbers("mean", mean)
    if (cov is None) == (std is None):
        raise SetupError("give the mean with either cov or std")
    if cov is not None and not centre.all():
        raise SetupError("a mean of 0 has no coefficient of variation; give std")
    key, given = ("std", std) if cov is None else ("cov", cov)
    if np.any((deviation := _numbers(key, given)) <= 0):
        raise SetupError(f"{key} must be above 0, not {deviation.min():g}")
    deviation = deviation if cov is None else deviation * np.abs(centre)
    *shapes, _, _ = names = parameter_names(law)
    for name in fixed:
        if name not in names:
            raise SetupError(unknown(f"parameter of {law.name}", name, names))
    known = {name: _numbers(name, value) for name, value in fixed.items()}
    free = [name for name in shapes if name not in known]
    with np.errstate(all="ignore"):
        if law.name == "beta" and len(free) == 2:
            found = _beta(centre, deviation, known)
        elif not free and known.keys().isdisjoint(["loc", "scale"]):
            found = _placed(law, centre, deviation, known)
        elif len(free) == 1 and "scale" not in known:
            found = _shaped(law, free[0], centre, deviation, known)
        else:
            raise SetupError(
                f"a mean and a deviation settle two of {law.name}'s parameters "
                f"({', '.join(names)}): the scale, and loc or one shape. Give the others alone"
            )
    return law(**{name: np.asarray(value)[()] for name, value in (known | found).items()})


def _family(given: Any) -> Any:
    name = str(getattr(given, "name", given)).strip().lower()
    continuous = {k: each for k, each in families().items() if hasattr(each, "pdf")}
    if (name := TEXTBOOK_NAMES.get(name, name)) not in continuous:
        choices = [*TEXTBOOK_NAMES, *continuous]
        raise SetupError(unknown("continuous scipy.stats distribution", name, choices))
    return continuous[name]


def _numbers(name: str, given: Any) -> Floats:
    numbers = np.asarray(given)
    if numbers.dtype.kind not in "fiu" or not np.isfinite(numbers).all():
        raise SetupError(f"{name} must be a finite number, not {given!r:.60}")
    return numbers.astype(float)


def _placed(law: Any, mean: Floats, std: Floats, shapes: dict[str, Floats]) -> dict[str, Floats]:
    centre, variance = law.stats(**shapes, moments="mv")
    if not np.all(np.isfinite(variance)):
        raise SetupError(f"this {law.name} distribution has no finite deviation")
    scale = std / np.sqrt(variance)
    return {"loc": mean - scale * centre, "scale": scale}


def _shaped(
    law: Any, shape: str, mean: Floats, std: Floats, known: dict[str, Floats]
) -> dict[str, Floats]:
    others = {name: value for name, value in known.items() if name != "loc"}
    span = mean - known.get("loc", 0.0)
    if np.any(span <= 0):
        raise SetupError(
            f"a {law.name} distribution's mean must be above loc, which is 0 by default"
        )

    def log_cov(log_shape: Floats) -> Floats:
        centre, variance = law.stats(**{shape: np.exp(log_shape)}, **others, moments="mv")
        return np.log(np.sqrt(variance) / centre)

    wanted = np.log(std / span)
    if law.name == "lognorm":
        value = np.sqrt(np.log1p(np.exp(2 * wanted)))
    else:
        grid = np.log(_SHAPES_TRIED)
        reached = log_cov(grid)
        crossed = np.sign(reached[:-1] - wanted[..., None]) * (reached[1:] - wanted[..., None]) <= 0
        if not crossed.any(axis=-1).all():
            raise SetupError(
                f"no {law.name} distribution from loc has this mean and deviation; "
                f"give its {shape}, and it is shifted to fit"
            )
        at = crossed.argmax(axis=-1)
        bracket = grid[at], grid[at + 1]
        value = np.exp(elementwise.find_root(lambda s, w: log_cov(s) - w, bracket, args=[wanted]).x)
    return {shape: value, "scale": span / law.mean(**{shape: value}, **others)}


def _beta(mean: Floats, std: Floats, bounds: dict[str, Floats]) -> dict[str, Floats]:
    width = bounds.get("scale", 1.0)
    place = (mean - bounds.get("loc", 0.0)) / width
    total = place * (1 - place) / (std / width) ** 2 - 1
    if not np.all(total > 0):
        raise SetupError(
            "no beta distribution between loc and loc + scale (by default 0 and 1) has this mean "
            "and deviation"
        )
    return {"a": place * total, "b": (1 - place) * total}
