"""A conditional GEV fitted to runs and integrated over the inputs, as in IEC 61400-1.

The runs need no weights: where they were placed does not change the output's distribution there.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.goodness_of_fit import GoodnessOfFit
from raysis._metamodels.families import gev_survival
from raysis._metamodels.gamlss import fit_gamlss
from raysis._metamodels.goodness import kolmogorov_smirnov, normal_rival_p_value, residual_p_values
from raysis._metamodels.levels import level_with_poe
from raysis._sampling.proposal import Proposal, adapted, systematic_picks

_FEWEST_RUNS = 200
_FEWEST_RUNS_PER_INPUT = 60
_MOST_RUNS = 20_000
_AIC = 2.0  # the BIC smooths peaks away, and the interval would not know it
_EVENNESS = 0.02  # between knots with few runs, the scale could swing to any size
_POINTS = 2**14
_POINTS_PER_DRAW = 256
_DRAWS = 600
_HIGHEST_RUNS = 10
_NOISELESS = 1e-3


@dataclass(frozen=True)
class Projection:
    estimate: Estimate
    unvisited: float
    """The share of the POE that comes from inputs beyond the range of the runs."""


@dataclass(frozen=True)
class _Integral:
    """Points that stand for the inputs' distribution. Parameters may have a row per draw."""

    u: Floats
    weight: Floats
    location: Floats
    scale: Floats
    shape: Floats | float

    def terms(self, level: float) -> Floats:
        return self.weight * gev_survival((level - self.location) / self.scale, self.shape)

    def poe(self, level: float) -> float:
        return float(self.terms(level).sum())


class ExtremeValueModel:
    """Location and log scale are splines of the standard-normal scores. The tail is the upper."""

    def __init__(self, u: Floats, y: Floats) -> None:
        least = max(_FEWEST_RUNS, _FEWEST_RUNS_PER_INPUT * u.shape[1])
        if len(y) < least:
            raise SetupError(
                f"an extrapolation needs at least {least} runs, and there are {len(y)}"
            )
        kept = np.linspace(0, len(y) - 1, min(len(y), _MOST_RUNS)).astype(int)
        self._u, self._y = u[kept], y[kept]
        if np.ptp(self._y) == 0:
            raise SetupError("every run gave the same output, so there is no tail to extrapolate")
        self._fit = fit_gamlss(self._u, self._y, "gev", cost=_AIC, evenness=_EVENNESS)
        self._model = self._fit.model
        self._at_runs = self._integral(self._u, np.ones(len(kept)))
        if np.median(self._at_runs.scale) < _NOISELESS * self._model.spread:
            raise SetupError(
                "the output hardly varies at a fixed input, so no extreme-value model describes it"
            )

    @cached_property
    def goodness(self) -> GoodnessOfFit:
        family = self._model.family
        z = (self._y - self._at_runs.location) / self._at_runs.scale
        p_values = residual_p_values(family, z) | {
            "highest_runs": self._highest_runs_p_value(),
            "normal_rival": normal_rival_p_value(family, z),
        }
        statistic = kolmogorov_smirnov(family.survival(z))
        return GoodnessOfFit("gev", family.shape, len(z), statistic, p_values)

    def poe(self, level: float, confidence: float) -> Projection:
        integral = self._focused(level)
        value, drawn = integral.poe(level), self._drawn(integral, level)
        low, high = np.quantile(drawn.terms(level).sum(axis=1), _ends(confidence))
        value, low, high = np.minimum([value, min(low, value), max(high, value)], 1.0).tolist()
        return Projection(Estimate(value, low, high, confidence), self._unvisited(integral, level))

    def quantile(self, poe: float, confidence: float) -> Projection:
        """The interval holds the levels whose own POE interval holds `poe`."""
        reach = max(-float(special.ndtri(poe)), 1.0)
        u, ratio = Proposal.broad(self._u.shape[1], reach).even(_POINTS, np.random.default_rng(0))
        integral = self._focused(self._level(self._integral(u, ratio / ratio.sum()), poe))
        value = self._level(integral, poe)
        drawn = self._drawn(integral, value)

        def end(share: float, otherwise: float) -> float:
            def poe_at(level: float) -> float:
                return float(np.quantile(drawn.terms(level).sum(axis=1), share))

            level = level_with_poe(poe_at, poe, value, self._step, 0.02)
            return otherwise if level is None else level

        lower, upper = _ends(confidence)
        low, high = min(end(lower, -np.inf), value), max(end(upper, np.inf), value)
        return Projection(Estimate(value, low, high, confidence), self._unvisited(integral, value))

    @property
    def _step(self) -> float:
        return 2 * float(np.median(self._at_runs.scale))

    def _integral(self, u: Floats, weight: Floats) -> _Integral:
        location, scale = self._model.location_and_scale(u)
        return _Integral(u, weight, location, scale, self._model.family.shape or 1e-6)

    def _level(self, integral: _Integral, poe: float) -> float:
        level = level_with_poe(integral.poe, poe, float(self._y.max()), self._step, 1e-3)
        if level is None:
            raise SetupError(f"the fitted extreme-value model has no level with POE {poe:g}")
        return level

    def _focused(self, level: float) -> _Integral:
        rng = np.random.default_rng(1)
        proposal = adapted(
            lambda u: self._integral(u, np.ones(len(u))).terms(level), self._u.shape[1], rng
        )
        u, ratio = proposal.even(_POINTS, rng)
        order = np.argsort(u[:, 0])
        return self._integral(u[order], ratio[order] / _POINTS)

    def _drawn(self, integral: _Integral, level: float) -> _Integral:
        """The integral on fewer points, under each draw of the parameters."""
        terms = integral.terms(level)
        wanted = terms if terms.any() else np.ones(len(terms))
        chance = 0.3 / len(terms) + 0.7 * wanted / wanted.sum()
        picks = systematic_picks(chance, _POINTS_PER_DRAW, np.random.default_rng(2))
        weight = 1 / (_POINTS_PER_DRAW * chance[picks])
        if terms.any():
            weight *= terms.sum() / (weight @ terms[picks])
        u, draws = integral.u[picks], self._parameter_draws
        parts = zip(np.hsplit(draws[:, :-1], 2), self._model.bases(u), strict=True)
        location, scale = self._model.in_units(*(drawn @ basis.T for drawn, basis in parts))
        return _Integral(u, weight * integral.weight[picks], location, scale, draws[:, -1:])

    @cached_property
    def _parameter_draws(self) -> Floats:
        """Normal about the fit, with the penalised information as precision (Wahba, 1983)."""
        size = np.sqrt(np.diag(self._fit.precision))
        values, axes = np.linalg.eigh(self._fit.precision / np.outer(size, size))
        known = values > 1e-13 * values[-1]  # a constant may pass from one spline to another
        normal = np.random.default_rng(3).standard_normal((_DRAWS // 2, known.sum()))
        offsets = normal / np.sqrt(values[known]) @ axes[:, known].T / size
        fitted = [*np.moveaxis(self._model.coefficients, 2, 0).ravel(), self._model.family.shape]
        return np.array(fitted) + np.vstack([offsets, -offsets])

    def _highest_runs_p_value(self) -> float:
        """Poisson's test of the runs above the level that the model expects ten of them to pass.

        Residuals are pooled over all inputs. This looks only where the extremes come from.
        """
        level = self._level(self._at_runs, _HIGHEST_RUNS)
        count = int(np.sum(self._y > level))
        at_least = special.pdtrc(count - 1, _HIGHEST_RUNS) if count else 1.0
        return float(min(1.0, 2 * special.pdtr(count, _HIGHEST_RUNS), 2 * at_least))

    def _unvisited(self, integral: _Integral, level: float) -> float:
        terms = integral.terms(level)
        outside = (integral.u < self._u.min(axis=0)) | (integral.u > self._u.max(axis=0))
        return float(terms[outside.any(axis=1)].sum() / terms.sum()) if terms.any() else 0.0


def _ends(confidence: float) -> tuple[float, float]:
    return (1 - confidence) / 2, (1 + confidence) / 2
