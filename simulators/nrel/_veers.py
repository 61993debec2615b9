"""Turbulence as a smooth function of independent standard normals, by Veers' method (1988).

As in TurbSim, each point adds to each spectral line a wave of fixed amplitude and uniform phase,
and the Cholesky factor of the line's coherence matrix mixes the points. The phase is that of a
complex normal, so nearby normals give a nearby wind.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg.lapack import spotrf
from threadpoolctl import ThreadpoolController

from raysis import RunFailed
from simulators.nrel._grid import Grid
from simulators.nrel._kaimal import Kaimal

_MERGED_ABOVE_HZ = 0.25
_NEGLIGIBLE_COHERENCE = 1e-3
_LEAST_COHERENCE = 1e-10  # less would lead to denormal numbers, which are slow


@dataclass(frozen=True, eq=False)
class Lines:
    """The spectral lines of a wind that repeats after `steps` steps of `step_s` seconds.

    Line i stands for the harmonics from `edges[i]` up to, but without, `edges[i + 1]`. The first
    `single` lines are one harmonic each. The mean and the Nyquist frequency have no line.
    """

    steps: int
    step_s: float
    edges: NDArray[np.int64]
    single: int

    @classmethod
    def resolving(cls, seconds: float, steps: int, step_s: float) -> Self:
        """Lines of which the fast ones are merged, as far as they do not repeat in `seconds`."""
        period, nyquist = steps * step_s, steps // 2
        merged = max(1, int(period / seconds))
        first_merged = nyquist if merged == 1 else min(nyquist, 1 + int(_MERGED_ABOVE_HZ * period))
        edges = np.r_[1:first_merged, first_merged:nyquist:merged, nyquist]
        return cls(steps, step_s, edges, first_merged - 1)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def period_s(self) -> float:
        return self.steps * self.step_s

    @property
    def harmonics(self) -> NDArray[np.int64]:
        return (self.edges[:-1] + self.edges[1:] - 1) // 2

    def variances(self, law: Kaimal, component: int) -> NDArray[np.float64]:
        frequency = np.arange(self.steps // 2) / self.period_s
        return np.add.reduceat(law.spectrum(component, frequency) / self.period_s, self.edges[:-1])


def velocities(
    law: Kaimal, grid: Grid, lines: Lines, normals: NDArray[np.float64], steps: NDArray[np.int64]
) -> NDArray[np.float32]:
    """The wind in m/s at the given time steps, by component, step and point.

    `normals` has two for each component, line and point.
    """
    pairs = normals.reshape(3, len(lines), len(grid), 2)
    wind = np.empty((3, len(steps), len(grid)), np.float32)
    # Threads would slow these small matrices down, and could change the last digit.
    with _thread_pools().limit(limits=1, user_api="blas"):
        for component in range(3):
            series = _turbulence(law, component, grid, lines, pairs[component])
            np.take(series, steps, axis=0, out=wind[component], mode="wrap")
        wind[0] += (law.hub_speed * law.profile.ratio(grid.z, grid.hub_height)).astype(np.float32)
        if law.uptilt_deg or law.skew_deg:
            return np.tensordot(law.rotation().astype(np.float32), wind, 1)
    return wind


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _turbulence(
    law: Kaimal, component: int, grid: Grid, lines: Lines, pairs: NDArray[np.float64]
) -> NDArray[np.float32]:
    """One whole period of one component, by step and point."""
    waves = _unit_waves(pairs, lines.single)
    if coherence := law.coherence[component]:
        _mix(waves, grid, coherence.decay_per_m(lines.harmonics / lines.period_s, law.hub_speed))
    variances = lines.variances(law, component)
    waves *= np.sqrt(variances / 2).astype(np.float32)[:, None]
    if law.scaling:
        # Over the whole period, the harmonics of a merged line would have all of their variance.
        slow = 2 * (np.abs(waves[: lines.single]) ** 2).sum(axis=0, dtype=float)
        sigma = np.sqrt(slow + variances[lines.single :].sum())
        waves *= law.sigma[component] / (sigma[grid.hub] if law.scaling == 1 else sigma)
    coefficients = np.zeros((lines.steps // 2 + 1, len(grid)), np.complex64)
    coefficients[lines.harmonics] = waves
    return fft.irfft(coefficients, axis=0, norm="forward")


def _unit_waves(pairs: NDArray[np.float64], single: int) -> NDArray[np.complex64]:
    """Complex amplitudes of mean square 1.

    A merged line is a sum of many waves with independent phases, so it is left normal. A fixed
    amplitude there would thin the tails.
    """
    waves = pairs.astype(np.float32, order="C").view(np.complex64)[..., 0]
    moduli = np.abs(waves[:single])
    if not moduli.all():  # zero has no phase, so it is given one
        waves[:single][moduli == 0] = moduli[moduli == 0] = 1
    waves[:single] *= 1 / moduli
    waves[single:] *= np.float32(np.sqrt(0.5))
    return waves


def _mix(waves: NDArray[np.complex64], grid: Grid, decay_per_m: NDArray[np.float64]) -> None:
    """Give each line the coherence exp(−decay × distance), in place."""
    distances, which = np.unique(grid.distances().round(9), return_inverse=True)
    parts = waves.view(np.float32).reshape(*waves.shape, 2)
    for line in np.flatnonzero(decay_per_m * distances[1] < -np.log(_NEGLIGIBLE_COHERENCE)):
        coherence = np.exp(-decay_per_m[line] * distances).clip(_LEAST_COHERENCE).astype(np.float32)
        factor, failed = spotrf(coherence.take(which).T, lower=True, overwrite_a=True)
        if failed:
            raise RunFailed("the wind's coherence is too near 1 to be factorised: raise InCDec")
        parts[line] = factor @ parts[line]
