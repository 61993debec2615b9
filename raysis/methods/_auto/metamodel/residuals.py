"""The distribution of standardised residuals: as observed in the body, fitted in the tail."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special, stats

from raysis._core.arrays import Floats
from raysis.methods._auto import tuning

_BODY = np.array([0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 1 - tuning.TAIL_SHARE])
_EXCESSES = np.concatenate([np.linspace(0, 6, 41), np.geomspace(6.3, 1e4, 90)])  # of mean 1
_FAINTEST_LOG = -600.0
_NORMAL_MEAN_EXCESS = 0.56  # above its top fifth


@dataclass(frozen=True)
class ResidualLaw:
    """Several shapes of tail, each with a credence."""

    residuals: Floats
    log_survivals: Floats
    """A row per shape."""
    credence: Floats
    reach: float
    """Beyond this residual, the tail is an extrapolation that no run supports."""

    def survival(self, residual: Floats) -> Floats:
        return np.exp(np.interp(residual, self.residuals, self._log_survival, left=0.0))

    def pessimistic(self) -> ResidualLaw:
        """At each residual, the survival that only a little of the credence lies above."""
        order = np.argsort(self.log_survivals, axis=0, kind="stable")
        rank = (np.cumsum(self.credence[order], axis=0) < tuning.PESSIMISM).sum(axis=0)
        row = np.take_along_axis(self.log_survivals, order, axis=0)[rank, np.arange(len(rank))]
        return replace(self, log_survivals=row[None, :], credence=np.ones(1))

    def scaled(self, log_factor: Floats) -> ResidualLaw:
        """The law with its survival multiplied by a factor at each residual."""
        scaled = np.minimum(self.log_survivals + log_factor, 0)
        return replace(self, log_survivals=np.minimum.accumulate(scaled, axis=1))

    def supported(self) -> ResidualLaw:
        """The law without its extrapolated tail."""
        return self.scaled(np.where(self.residuals > self.reach, _FAINTEST_LOG, 0.0))

    def hedged(self, margin: Floats, weight: Floats) -> ResidualLaw:
        """The blend whose square root, as a tilt of weighted points, gives each shape its credence.

        Otherwise the heaviest tail would take nearly every run, however unlikely it was.
        """
        nearest = np.searchsorted(self.residuals, margin).clip(max=len(self.residuals) - 1)
        mass = np.bincount(nearest, weight, len(self.residuals))
        credence = self.credence / (np.exp(self.log_survivals / 2) @ mass + 1e-150)
        return replace(self, credence=credence / credence.sum())

    @cached_property
    def _log_survival(self) -> Floats:
        """Shapes are blended by their square roots, which are what runs are drawn by."""
        return 2 * np.log((self.credence @ np.exp(self.log_survivals / 2)).clip(1e-300, 1))


def residual_law(residuals: Floats) -> ResidualLaw:
    """Weigh tails from normal through exponential to Pareto, each by how well it fits."""
    trust = len(residuals) / (len(residuals) + 30)
    spread = np.abs(residuals).mean() * np.sqrt(np.pi / 2) + 1e-9
    body = trust * np.quantile(residuals, _BODY) + (1 - trust) * spread * special.ndtri(_BODY)
    excess = residuals[residuals > body[-1]] - body[-1]
    unit = (excess.sum() + 3 * _NORMAL_MEAN_EXCESS * spread) / (len(excess) + 3)
    log_survival, log_cell = _tails()
    fit = log_cell @ np.histogram(excess / unit, _EXCESSES)[0]
    fit[0] += np.log(tuning.NORMAL_ODDS)
    posterior = np.exp(fit - fit.max()) + 1e-200
    by_shape = posterior.sum(axis=1)
    tails = np.einsum("ks,kse->ke", posterior / by_shape[:, None], log_survival)
    return ResidualLaw(
        np.concatenate([body[:-1], body[-1] + unit * _EXCESSES]),
        np.hstack(
            [np.tile(np.log1p(-_BODY[:-1]), (len(tails), 1)), np.log(tuning.TAIL_SHARE) + tails]
        ),
        by_shape / by_shape.sum(),
        max(4.5 * spread, float(residuals.max())),
    )


@cache
def _tails() -> tuple[Floats, Floats]:
    """By shape and scale: the log survival of the excess, and its log probability by cell."""
    shapes = [
        (stats.norm, ()),
        *((stats.t, (freedom,)) for freedom in (25, 12, 7, 5, 4, 3, 2.2)),
        *((stats.gamma, (shape,)) for shape in (30, 5)),
        *((stats.genextreme, (-shape,)) for shape in (0, 0.1, 0.2, 0.35)),
    ]
    rows = []
    for family, shape in shapes:
        start = family.isf(tuning.TAIL_SHARE, *shape)
        mean = family.isf(tuning.TAIL_SHARE * (np.arange(200) + 0.5) / 200, *shape).mean() - start
        with np.errstate(divide="ignore"):
            rows.append(
                family.logsf(start + mean * _EXCESSES / tuning.TAIL_SCALES[:, None], *shape)
            )
    log_survival = np.maximum(np.array(rows) - np.log(tuning.TAIL_SHARE), _FAINTEST_LOG)
    return log_survival, np.log(np.maximum(-np.diff(np.exp(log_survival)), 1e-14))


@cache
def normal_law() -> ResidualLaw:
    residuals = np.linspace(-8, 34, 421)
    return ResidualLaw(residuals, special.log_ndtr(-residuals)[None, :], np.ones(1), np.inf)
