"""The distribution of standardised residuals: as observed in the body, fitted in the tail."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from raysis._arrays import Floats

_TAIL_SHARE = 0.2
_BODY = np.array([0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 1 - _TAIL_SHARE])
_EXCESSES = np.concatenate([np.linspace(0, 6, 31), np.geomspace(6.5, 1e4, 60)])
_SCALES = np.geomspace(0.4, 1.7, 14)[:, None]
_PARETO_SHAPES = np.array([0.1, 0.2, 0.35, 0.55])[:, None, None]
_CURVATURES = np.array([0.45, 0.25, 0.1, 0.0])[:, None, None]  # a normal's is 0.42
_LOG_PRIOR = np.log([0.3, 0.3, 0.15, 0.1, 0.06, 0.04, 0.03, 0.02])[:, None]


@dataclass(frozen=True)
class ResidualLaw:
    residuals: Floats
    log_survival: Floats

    def survival(self, residual: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(residual, self.residuals, self.log_survival, left=0.0)))


def residual_law(residuals: Floats) -> ResidualLaw:
    """Average tails from normal through exponential to Pareto, each by how well it fits."""
    trust = len(residuals) / (len(residuals) + 30)
    spread = np.abs(residuals).mean() * np.sqrt(np.pi / 2) + 1e-9
    body = trust * np.quantile(residuals, _BODY) + (1 - trust) * spread * special.ndtri(_BODY)
    excess = residuals[residuals > body[-1]] - body[-1]
    unit = (excess.sum() + 3 * 0.56 * spread) / (len(excess) + 3)  # a normal's mean excess
    hazard, total = _hazards(excess / unit)
    fit = (np.log(hazard) - total).sum(axis=2) + _LOG_PRIOR
    tail = -np.tensordot(special.softmax(fit), _hazards(_EXCESSES)[1])
    return ResidualLaw(
        np.concatenate([body[:-1], body[-1] + unit * _EXCESSES]),
        np.concatenate([np.log1p(-_BODY[:-1]), np.log(_TAIL_SHARE) + tail]),
    )


def _hazards(excess: Floats) -> tuple[Floats, Floats]:
    """Hazard and cumulative hazard, by shape, scale and excess."""
    t = excess / _SCALES
    hazard = np.concatenate([1 + _CURVATURES * t, 1 / (1 + _PARETO_SHAPES * t)]) / _SCALES
    total = [t + 0.5 * _CURVATURES * t**2, np.log1p(_PARETO_SHAPES * t) / _PARETO_SHAPES]
    return hazard, np.concatenate(total)
