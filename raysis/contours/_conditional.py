"""The power-law models of the second input given the first.

Both are ln y = μ(x) + σ(x)·ε with σ = b₁ + b₂·exp(b₃x). The lognormal has a normal ε and
μ = a₁ + a₂x^a₃, as in Huseby and Dahl; the Weibull has shape 1/σ and scale a₁ + a₂x^a₃.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis.contours._cells import Cells
from raysis.contours._marginal import Table

CONDITIONALS = ("lognormal", "weibull")
_LEAST_SPREAD = 1e-4
_FADING = 0.2
_SPREAD_RANGE = np.log(5)  # far beyond the data, σ stays within this factor of its usual value


@dataclass(frozen=True)
class Conditional:
    family: str
    units: tuple[float, float]
    """The typical x and y, by which both are divided."""
    parameters: Floats
    """a₁, a₂, a₃, then ln σ at zero and at infinity, and −b₃."""
    top: float | None = None
    """If given, the trends fade out about a fifth beyond this x."""

    @property
    def name(self) -> str:
        return self.family

    @property
    def may_be_negative(self) -> bool:
        return False

    def refitted(self, cells: Cells) -> Conditional:
        return replace(fit_conditional(*cells, self.family, self), top=self.top)

    def log_density(self, x: Floats, y: Floats) -> Floats:
        """Within the record, where nothing has faded."""
        a1, a2, a3, near, far, rate = self.parameters
        x, log_y = x / self.units[0], np.log(y / self.units[1])
        trend = a1 + a2 * x**a3
        sigma = np.exp(far) + (np.exp(near) - np.exp(far)) * np.exp(-rate * x)
        if self.family == "lognormal":
            return -(((log_y - trend) / sigma) ** 2 + np.log(2 * np.pi)) / 2 - np.log(sigma * y)
        z = np.minimum((log_y - np.log(trend)) / sigma, 50)
        return z - np.exp(z) - np.log(sigma * y)

    def tables(self, x: str, origin: float, least: str | None) -> list[tuple[str, Table]]:
        """As those of `Systems`."""
        if top := self.top:
            room = f"{_FADING * top:.8g}"
            x = f"(min({x}, {top:.8g}) + {room} * tanh(max({x} - {top:.8g}, 0) / {room}))"
        a1, a2, a3, near, far, rate = self.parameters.tolist()
        (x_unit, y_unit), near, far = self.units, float(np.exp(near)), float(np.exp(far))
        power = f"{x}**{a3:.8g}"
        sigma = f"{far:.8g} {signed(near - far)} * exp({-rate / x_unit:.8g} * {x})"
        table: Table
        if self.family == "lognormal":
            table = {"distribution": "lognorm", "s": sigma}
            scale = f"exp({a1 + np.log(y_unit):.8g} {signed(a2 / x_unit**a3)} * {power})"
        else:
            table = {"distribution": "weibull_min", "c": f"1 / ({sigma})"}
            scale = f"{a1 * y_unit:.8g} {signed(a2 * y_unit / x_unit**a3)} * {power}"
        table["scale"] = f"max({scale}, {least})" if least else scale
        return [("1", table | ({"loc": origin} if origin else {}))]


def fit_conditional(
    x: Floats, y: Floats, weight: Floats, family: str, start: Conditional | None = None
) -> Conditional:
    """Weighted maximum likelihood. Weights that depend on x alone leave it consistent."""
    units = start.units if start else (float(np.mean(x)), float(np.exp(np.mean(np.log(y)))))
    x, log_y, weight = x / units[0], np.log(y / units[1]), weight / weight.sum()
    log_x = np.log(x)
    slope, intercept, spread = power_law(log_x, log_y, weight)
    usual = float(np.log(spread))
    if family == "lognormal":
        guess = [intercept - 2 * slope, 2 * slope, 0.5]
        bounds = [(-np.inf, np.inf), (-np.inf, np.inf), (0.05, 3.0)]
    else:
        guess, bounds = [0.5, 0.5, 1.0], [(1e-3, np.inf), (0.0, np.inf), (0.05, 4.0)]
    bounds += [(usual - _SPREAD_RANGE, usual + _SPREAD_RANGE)] * 2 + [(0.01, 5.0)]
    first = start.parameters if start else np.array([*guess, usual, usual, 0.5])
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Values in x were outside bounds"
        )  # SciPy 1.15 clips them
        found = minimize(
            _negative_log_likelihood,
            np.clip(first, *np.transpose(bounds)),
            args=(x, log_x, log_y, weight, family),
            jac=True,
            method="SLSQP",
            bounds=bounds,
            options={"maxiter": 300, "ftol": 1e-9},
        )
    if not (found.success and np.isfinite(found.fun)):
        raise SetupError(f"the fit of a conditional {family} did not converge ({found.message})")
    return Conditional(family, units, found.x)


def power_law(log_x: Floats, log_y: Floats, weight: Floats) -> tuple[float, float, float]:
    """The slope and the intercept of a straight line, and the scatter about it."""
    slope, intercept = np.polyfit(log_x, log_y, 1, w=np.sqrt(weight))
    spread = np.sqrt(np.average((log_y - intercept - slope * log_x) ** 2, weights=weight))
    if not spread > _LEAST_SPREAD:
        raise SetupError("it is a function of the first input, with no scatter to fit")
    return slope, intercept, spread


def _negative_log_likelihood(
    parameters: Floats, x: Floats, log_x: Floats, log_y: Floats, weight: Floats, family: str
) -> tuple[float, Floats]:
    """With its gradient."""
    a1, a2, a3, log_near, log_far, rate = parameters
    near, far = np.exp(log_near), np.exp(log_far)
    power, decay = np.exp(a3 * log_x), np.exp(-rate * x)
    trend, sigma = a1 + a2 * power, far + (near - far) * decay
    if family == "lognormal":
        z = (log_y - trend) / sigma
        loss, score = z**2 / 2, z
        by_trend = -weight * score / sigma
    else:
        z = np.minimum((log_y - np.log(trend)) / sigma, 50)
        score = np.expm1(z)
        loss, by_trend = score - z, -weight * score / (sigma * trend)
    by_sigma = weight * (1 - score * z) / sigma
    gradient = [
        by_trend.sum(),
        by_trend @ power,
        a2 * by_trend @ (power * log_x),
        near * by_sigma @ decay,
        far * by_sigma @ (1 - decay),
        (far - near) * by_sigma @ (x * decay),
    ]
    return float(weight @ (loss + np.log(sigma))), np.array(gradient)


def signed(number: float) -> str:
    return f"{'-' if number < 0 else '+'} {abs(number):.8g}"
