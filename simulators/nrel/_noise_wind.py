"""A run's wind and starting azimuth, from its vector of standard normals."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raysis import SetupError
from simulators.nrel._bts import write_bts
from simulators.nrel._fields import InputFile
from simulators.nrel._grid import Grid, steps_in_period
from simulators.nrel._kaimal import Kaimal
from simulators.nrel._veers import Lines, velocities

_SPARE_S = 5  # the rotor has depth, so it meets the wind for longer than the run lasts
_SPARE_STEPS = 3  # for InflowWind's interpolation
_MATCHED_OVER_S = 2  # on each side of the start


@dataclass(frozen=True, eq=False)
class Stretch:
    """The wind of one run, in m/s by component, step and point.

    It is periodic, so the last steps are the wind that has passed just before the start.
    """

    wind: NDArray[np.float32]
    grid: Grid
    step_s: float
    hub_speed: float
    azimuth_deg: float

    def write(self, path: Path) -> None:
        write_bts(path, self.wind, self.grid, self.step_s, self.hub_speed)

    def speed_at_start(self, rotor_radius: float) -> float:
        """The speed along the turbine's axis, averaged over the rotor and a few seconds."""
        reach = int(_MATCHED_OVER_S / self.step_s)
        around = self.wind[0].take(np.arange(-reach, reach + 1), axis=0, mode="wrap")
        return float(around[:, self.grid.within(rotor_radius)].mean(dtype=float))


class NoiseWind:
    """Makes the wind of runs that last `seconds`, on the grid and period of a TurbSim file.

    The vector's first two normals give the azimuth, and the rest the turbulence.
    """

    def __init__(self, wind: InputFile, seconds: float, *, with_tower: bool) -> None:
        # Wind that is not periodic lasts longer in TurbSim when it is slower. One vector must serve
        # every speed, so the period is always that of the file's own speed.
        steps = steps_in_period(wind, Kaimal.read(wind).hub_speed)
        self._seconds = seconds
        self.grid = Grid.read(wind, with_tower=with_tower or wind.flag("WrADTWR"))
        self.lines = Lines.resolving(seconds + _SPARE_S, steps, wind.number("TimeStep"))
        self.size = 2 + 2 * 3 * len(self.lines) * len(self.grid)

    def stretch(self, wind: InputFile, normals: ArrayLike) -> Stretch:
        """`wind` is the TurbSim file with this run's inputs set."""
        vector = np.asarray(normals, dtype=float)
        if vector.shape != (self.size,):
            raise SetupError(
                f"OpenFAST: turbulence must be {self.size:,} standard normals, "
                f"not an array of shape {vector.shape}"
            )
        if not np.isfinite(vector).all():
            raise SetupError("OpenFAST: turbulence holds values that are not finite")
        law = Kaimal.read(wind)
        field = velocities(law, self.grid, self.lines, vector[2:], self._steps(law.hub_speed))
        azimuth = math.degrees(math.atan2(vector[1], vector[0])) % 360
        return Stretch(field, self.grid, self.lines.step_s, law.hub_speed, azimuth)

    def _steps(self, hub_speed: float) -> NDArray[np.int64]:
        """The run's steps, with TurbSim's margin of half the grid's width up and down the wind."""
        margin_s = max(self.grid.width / 2 / hub_speed, _MATCHED_OVER_S)
        margin = math.ceil(margin_s / self.lines.step_s) + _SPARE_STEPS
        ahead = math.ceil(self._seconds / self.lines.step_s) + margin
        if ahead + margin >= self.lines.steps:
            return np.arange(self.lines.steps)
        return np.r_[0:ahead, -margin:0]
