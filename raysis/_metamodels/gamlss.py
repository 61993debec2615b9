"""GAMLSS (Rigby and Stasinopoulos, 2005): a normal or GEV output whose location and log scale are
sums of one spline for each input, and whose shape is constant."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg

from raysis._core.arrays import Floats
from raysis._metamodels.families import GEV, Family, Normal
from raysis._metamodels.smoother import Smoother, knots_for, spline

SHAPES = -0.45, 0.6  # maximum likelihood is irregular from −0.5 down
_LOG_SCALES = -12.0, 12.0  # in units of the outputs' standard deviation
_RUNS_PER_SEGMENT = 12
_MOST_SEGMENTS = 48
_EDGE_RUNS = 12
_CHOOSING_CYCLES = 15  # after these the smoothness is held, so that the fit cannot oscillate
_MOST_CYCLES = 40
_SETTLED = 0.01
_HALVINGS = 0.5 ** np.arange(12)


@dataclass(frozen=True)
class Gamlss:
    family: Family
    knots: Floats
    """A row per input."""
    edges: Floats
    """Two rows. The scale is level beyond them, where a few runs could drive it to zero."""
    coefficients: Floats
    """By input, then by basis function, then location and log scale, of (y − centre) / spread."""
    centre: float
    spread: float

    def location_and_scale(self, x: Floats) -> tuple[Floats, Floats]:
        location = map(spline, self.knots, self.coefficients[..., 0], x.T)
        log_scale = map(spline, self.knots, self.coefficients[..., 1], x.clip(*self.edges).T)
        return self.in_units(np.sum(list(location), axis=0), np.sum(list(log_scale), axis=0))

    def in_units(self, location: Floats, log_scale: Floats) -> tuple[Floats, Floats]:
        scale = np.exp(np.clip(log_scale, *_LOG_SCALES))
        return self.centre + self.spread * location, self.spread * scale

    def bases(self, x: Floats) -> list[Floats]:
        """Of the location and the log scale: a row per point, a column per basis function."""
        identity = np.eye(self.coefficients.shape[1])
        return [
            np.hstack([spline(k, identity, c) for k, c in zip(self.knots, part.T, strict=True)])
            for part in (x, x.clip(*self.edges))
        ]

    def to_json(self) -> dict[str, Any]:
        return {
            "shape": self.family.shape,
            "knots": self.knots.tolist(),
            "edges": self.edges.tolist(),
            "coefficients": self.coefficients.tolist(),
            "centre": self.centre,
            "spread": self.spread,
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Gamlss:
        family = Normal() if saved["shape"] is None else GEV(saved["shape"])
        knots, edges, coefficients = (
            np.array(saved[k]) for k in ("knots", "edges", "coefficients")
        )
        return cls(family, knots, edges, coefficients, saved["centre"], saved["spread"])


@dataclass(frozen=True)
class Fit:
    model: Gamlss
    criterion: float
    """−2 log likelihood plus the cost of the effective parameters: by default, the BIC."""
    precision: Floats
    """Penalised information about the location's coefficients, the log scale's, then the shape."""


def fit_gamlss(
    x: Floats, y: Floats, family: str | None, *, cost: float | None = None, evenness: float = 0.5
) -> Fit:
    """Fit "normal" or "gev", or the better of the two. The outputs must not all be equal.

    `cost` is charged per effective parameter; the default, log n, makes the criterion the BIC.
    The default `evenness` of the knots suits runs that are spread evenly, as a pilot's are.
    """
    fitting = _Backfitting(x, y, np.log(len(y)) if cost is None else cost, evenness)
    fits = [fitting.run()]
    if family != "normal":
        fitting.start_gev()
        fits.append(fitting.run())
    return fits[-1] if family else min(fits, key=lambda fit: fit.criterion)


@dataclass(frozen=True)
class _State:
    family: Family
    predictors: Floats
    """Two rows: the location and the log scale at each run."""
    y: Floats

    @property
    def scale(self) -> Floats:
        return np.exp(self.predictors[1].clip(*_LOG_SCALES))

    @property
    def z(self) -> Floats:
        return (self.y - self.predictors[0]) / self.scale

    def deviance(self) -> float:
        return 2 * float(np.sum(np.log(self.scale) - self.family.log_density(self.z)))


class _Backfitting:
    """Fisher scoring of one spline at a time, halving any step that does not improve the fit."""

    def __init__(self, x: Floats, y: Floats, cost: float, evenness: float) -> None:
        runs, dimension = x.shape
        affordable = min(runs // _RUNS_PER_SEGMENT, 2 * _MOST_SEGMENTS) // dimension
        segments = int(np.clip(affordable, 1, _MOST_SEGMENTS))
        self._knots = np.array([knots_for(column, segments, evenness) for column in x.T])
        outer = min(_EDGE_RUNS, runs // 20)
        self._edges = np.sort(x, axis=0)[[outer, -1 - outer]]
        parts = x, x.clip(*self._edges)
        self._smoothers = [list(map(Smoother, self._knots, part.T)) for part in parts]
        self._coefficients = np.zeros((dimension, segments + 3, 2))
        self._centre, self._spread, self._cost = float(y.mean()), float(y.std()), cost
        self._state = _State(Normal(), np.zeros((2, runs)), (y - self._centre) / self._spread)

    def run(self) -> Fit:
        criterion = np.inf
        for cycle in range(_MOST_CYCLES):
            information = self._state.family.information()
            cost = self._cost if cycle < _CHOOSING_CYCLES else None
            for part in range(2):
                for column in range(len(self._knots)):
                    self._improve_spline(part, column, information[part, part], cost)
                if isinstance(self._state.family, Normal):
                    self._shift_log_scale(0.5 * np.log(np.mean(self._state.z**2) + 1e-12))
            if isinstance(self._state.family, GEV):
                self._improve_shape(self._state.family, information[2, 2])
            criterion, before = self._state.deviance() + self._cost * self._freedom(), criterion
            if abs(criterion - before) < _SETTLED:
                break
        coefficients = self._coefficients.copy()
        model = Gamlss(
            self._state.family, self._knots, self._edges, coefficients, self._centre, self._spread
        )
        return Fit(
            model, criterion + 2 * len(self._state.y) * np.log(self._spread), self._precision()
        )

    def start_gev(self) -> None:
        """From the normal fit, as a Gumbel distribution wide enough for its lowest residual."""
        self._shift_log_scale(np.log(max(0.8, -self._state.z.min() / 4)))
        self._state = replace(self._state, family=GEV(0.0))

    def _improve_spline(
        self, part: int, column: int, information: float, cost: float | None
    ) -> None:
        state, smoother = self._state, self._smoothers[part][column]
        unit = state.scale if part == 0 else np.ones(len(state.y))
        old = self._coefficients[column, :, part]
        working = smoother.basis @ old + unit * state.family.scores(state.z)[part] / information
        step = smoother.fit(working, information / unit**2, cost) - old
        change = np.outer(np.arange(2) == part, smoother.basis @ step)
        to_beat = state.deviance() + old @ smoother.penalty @ old
        for length in _HALVINGS:
            new = old + length * step
            trial = replace(state, predictors=state.predictors + length * change)
            if trial.deviance() + new @ smoother.penalty @ new <= to_beat:
                self._state, self._coefficients[column, :, part] = trial, new
                return

    def _improve_shape(self, family: GEV, information: float) -> None:
        step = family.scores(self._state.z)[2].mean() / information
        to_beat = self._state.deviance()
        for length in _HALVINGS:
            shape = float(np.clip(family.shape + length * step, *SHAPES))
            trial = replace(self._state, family=GEV(shape))
            if trial.deviance() <= to_beat:
                self._state = trial
                return

    def _shift_log_scale(self, shift: float) -> None:
        log_scale = self._state.predictors[1]
        shift = max(shift, min(_LOG_SCALES[0] - log_scale.max(), 0.0))
        self._coefficients[0, :, 1] += shift  # the basis functions of one input sum to one
        predictors = np.array([self._state.predictors[0], log_scale + shift])
        self._state = replace(self._state, predictors=predictors)

    def _freedom(self) -> float:
        """Every spline holds a constant, which counts once for the location and once for scale."""
        splines = sum(each.freedom - 1 for part in self._smoothers for each in part)
        return splines + 2 + isinstance(self._state.family, GEV)

    def _precision(self) -> Floats:
        information = self._state.family.information()
        location, scale = (np.hstack([each.basis for each in part]) for part in self._smoothers)
        parts = [location / self._state.scale[:, None], scale, np.ones((len(scale), 1))]
        size = range(len(information))
        blocks = [[information[i, j] * (parts[i].T @ parts[j]) for j in size] for i in size]
        penalties = [each.penalty for part in self._smoothers for each in part]
        shape = np.zeros((len(information) - 2,) * 2)
        return np.block(blocks) + linalg.block_diag(*penalties, shape)
