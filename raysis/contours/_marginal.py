"""Weibull models of the first input, fitted to its quantiles with weight on the high ones.

Maximum likelihood follows the many calm states and puts storms far too low. The remedy is that of
Haselsteiner and Thoben (2020): least squares on the order statistics, weighted by their squares.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError

Table = dict[str, Any]

_RANKS = 1000
_EXPONENTS = 0.05, 200.0
_CALMEST, _FEWEST_CALM, _CLEARANCE = 5e-4, 2, 0.015


def exponentiated_weibull(values: Floats) -> Table:
    """F(x) = (1 − exp(−(x / scale)^c))^a."""
    x, p, weight = _weighted_quantiles(values)

    def fitted(log_a: float) -> tuple[float, Table]:
        a = float(np.exp(log_a))
        error, shape, scale = _weibull_line(x, -np.log1p(-(p ** (1 / a))), weight)
        return error, {"distribution": "exponweib", "a": a, "c": shape, "scale": scale}

    return _best(fitted, *np.log(_EXPONENTS))


def weibull(values: Floats) -> Table:
    """F(x) = 1 − exp(−((x − loc) / scale)^c), with loc between zero and the lowest value."""
    x, p, weight = _weighted_quantiles(values)

    def fitted(loc: float) -> tuple[float, Table]:
        error, shape, scale = _weibull_line(x - loc, -np.log1p(-p), weight)
        return error, {"distribution": "weibull_min", "c": shape, "loc": loc, "scale": scale}

    return _best(fitted, 0.0, (1 - 1e-9) * x[0])


def shifted_weibull(values: Floats, loc: float | None = None) -> Table:
    """The exponentiated Weibull from a `loc` up, by default where it meets the calmest states.

    The weights leave those to chance, and a contour would reach seas calmer than any measured.
    """

    def fitted(loc: float) -> Table:
        return exponentiated_weibull(values[values > loc] - loc) | ({"loc": loc} if loc else {})

    if loc is not None:
        return fitted(loc)
    share = max(_CALMEST, _FEWEST_CALM / len(values))
    calm = float(np.quantile(values, share))

    def miss(loc: float) -> float:
        return float(fitted_quantile(fitted(loc), np.array(share)) - calm)

    lowest = float(np.partition(values, _FEWEST_CALM)[_FEWEST_CALM])  # two may be faults
    most = max(lowest - _CLEARANCE * (float(np.median(values)) - lowest), 0.0)
    if miss(0.0) >= 0 or miss(most) <= 0:
        return fitted(0.0 if miss(0.0) >= 0 else most)
    return fitted(float(brentq(miss, 0.0, most, xtol=1e-3 * calm)))


MARGINALS: dict[str, Callable[[Floats], Table]] = {
    "shifted_exponentiated_weibull": shifted_weibull,
    "exponentiated_weibull": exponentiated_weibull,
    "weibull": weibull,
}


def refitted(marginal: str, table: Table, values: Floats) -> Table:
    """To a resample. A shift is kept, since finding it takes ten fits and moves no storm."""
    if MARGINALS[marginal] is shifted_weibull:
        return shifted_weibull(values, table.get("loc", 0.0))
    return MARGINALS[marginal](values)


def fitted_quantile(table: Table, p: Floats) -> Floats:
    hazard = -np.log1p(-(p ** (1 / table.get("a", 1.0))))
    return table.get("loc", 0.0) + table["scale"] * hazard ** (1 / table["c"])


def density_expression(table: Table, name: str) -> str:
    """A fitted table's density at the input `name`, as a study file's expression."""
    a, c, scale, loc = table.get("a", 1.0), table["c"], table["scale"], table.get("loc", 0.0)
    z = f"max(({name} - {loc!r}) / {scale!r}, 1e-15)"
    density = f"({name} >= {loc!r}) * {a * c / scale!r} * {z}**{c - 1!r} * exp(-{z}**{c!r})"
    if a == 1:
        return density
    return f"{density} * max(1 - exp(-{z}**{c!r}), min({z}**{c!r}, 1e-12))**{a - 1!r}"


def _weighted_quantiles(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Order statistics, their probabilities and weights. In the bulk one stands for several."""
    n = len(values)
    from_top = np.concatenate([np.geomspace(1, n, _RANKS), np.linspace(1, n, _RANKS)])
    ranks = np.unique(n - np.round(from_top).astype(int))
    x = np.sort(values)[ranks]
    weight = np.gradient(ranks) * x**2
    return x, (ranks + 0.5) / n, weight / weight.sum()


def _weibull_line(x: Floats, hazard: Floats, weight: Floats) -> tuple[float, float, float]:
    """The squared error, shape and scale of the line ln x = ln scale + ln hazard / shape."""
    reduced, log_x = np.log(hazard), np.log(x)
    centred = reduced - weight @ reduced
    slope = (weight * centred) @ log_x / (weight @ centred**2)
    log_scale = weight @ (log_x - slope * reduced)
    error = weight @ (x - np.exp(log_scale + slope * reduced)) ** 2
    return float(error), float(1 / slope), float(np.exp(log_scale))


def _best(fitted: Callable[[float], tuple[float, Table]], low: float, high: float) -> Table:
    with np.errstate(all="ignore"):
        found = minimize_scalar(lambda at: fitted(at)[0], bounds=(low, high), method="bounded")
        error, table = fitted(float(found.x))
    if not (np.isfinite(error) and 0 < table["c"] < 1e3 and 0 < table["scale"] < np.inf):
        raise SetupError("no Weibull distribution fits its values")
    return table
