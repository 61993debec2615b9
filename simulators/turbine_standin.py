"""A fast stand-in for ten minutes of the NREL 5 MW turbine. It is not a turbine model.

Use it to try raysis without OpenFAST, never for design. Each output is a ten-minute maximum with
a Gumbel distribution, whose location and scale follow the wind speed.

Calibrated: the seven coefficients of each output, by maximum likelihood on 17 OpenFAST v4.1.2
runs of the land-based turbine (4 to 24 m/s, class B turbulence, shear exponent 0.2). So few runs
give the shape of the load curve and its scatter, and say nothing of the tail. They recorded the
root moment over all blades, and the tip deflection of blade 1.

Assumed: the Gumbel form, independent noise in the two outputs, and every effect of
`turbulence_intensity`, `shear` and `vertical_angle`. `roughness` is accepted and has no effect,
as in TurbSim's default profile. Outside 3 to 25 m/s the loads are those at the nearer end.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raysis import SetupError
from raysis._core.suggest import unknown

__all__ = ["exceedance", "simulate"]

_Array = NDArray[np.float64]

_INPUTS = ("wind_speed", "turbulence_intensity", "shear", "vertical_angle", "roughness")
_KNEE = 8  # how sharply the load turns from the below-rated branch to the above-rated one


@dataclass(frozen=True)
class _LoadCurve:
    """A power law below rated wind speed and a parabola above it, joined by a soft minimum."""

    at_10: float
    exponent: float
    at_18: float
    slope: float
    curvature: float
    scatter_below: float
    scatter_above: float

    def gumbel(self, wind_speed: _Array) -> tuple[_Array, _Array]:
        """Location and scale under the conditions of the calibration."""
        below = self.at_10 * (wind_speed / 10) ** self.exponent
        offset = wind_speed - 18
        above = self.at_18 * (1 + self.slope * offset + self.curvature * offset**2)
        location = (below**-_KNEE + above**-_KNEE) ** (-1 / _KNEE)
        share = (location / below) ** _KNEE
        return location, location * (share * self.scatter_below + (1 - share) * self.scatter_above)


_CURVES = {
    "root_moment": _LoadCurve(11950, 1.184, 11020, -0.03167, 0.005484, 0.06548, 0.02039),
    "tip_deflection": _LoadCurve(6.720, 1.123, 4.947, -0.06803, 0.007008, 0.05700, 0.02809),
}


def simulate(x: Mapping[str, float], rng: np.random.Generator) -> dict[str, float]:
    """One run of the stand-in: `root_moment` in kN·m and `tip_deflection` in m.

    `x` needs `wind_speed` (m/s), and may hold `turbulence_intensity` (a fraction), `shear` (a
    power-law exponent), `vertical_angle` (degrees) and `roughness` (m).
    """
    return {name: float(rng.gumbel(*_gumbel(curve, x))) for name, curve in _CURVES.items()}


def exceedance(
    x: Mapping[str, ArrayLike], threshold: ArrayLike, output: str = "root_moment"
) -> _Array:
    """The stand-in's exact s(x) = P(output > threshold | x), for arrays of inputs."""
    if output not in _CURVES:
        raise SetupError(f"turbine stand-in: {unknown('output', output, _CURVES)}")
    location, scale = _gumbel(_CURVES[output], x)
    reduced = (np.asarray(threshold, dtype=float) - location) / scale
    return np.asarray(-np.expm1(-np.exp(-np.maximum(reduced, -50))))


def _gumbel(curve: _LoadCurve, x: Mapping[str, ArrayLike]) -> tuple[_Array, _Array]:
    """Location and scale at `x`: the calibrated curve, times the assumed effects."""
    for name in x:
        if name not in _INPUTS:
            raise SetupError(f"turbine stand-in: {unknown('input', name, _INPUTS)}")
    if "wind_speed" not in x:
        raise SetupError("turbine stand-in: it needs an input named 'wind_speed'")
    given = {name: np.asarray(x[name], dtype=float) for name in x}
    wind_speed = np.clip(given["wind_speed"], 3, 25)
    location, scale = curve.gumbel(wind_speed)

    class_b = 0.14 * (0.75 * wind_speed + 5.6) / wind_speed
    turbulence = np.maximum(given.get("turbulence_intensity", class_b), 0) / class_b
    profile = np.exp(
        0.15 * (given.get("shear", 0.2) - 0.2) + 0.003 * given.get("vertical_angle", 0)
    )
    return location * (0.7 + 0.3 * turbulence) * profile, scale * (0.2 + 0.8 * turbulence) * profile


vars(simulate)["about"] = {
    "name": "fitted load curves of a 5 MW turbine",
    "stand_in": True,
    "outputs": {"root_moment": {"unit": "kN·m"}, "tip_deflection": {"unit": "m"}},
    "units": {"wind_speed": "m/s", "vertical_angle": "deg", "roughness": "m"},
}
