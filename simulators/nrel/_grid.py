"""The points and time steps at which TurbSim makes wind, as its routine CreateGrid lays them."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from raysis import SetupError
from simulators.nrel._fields import InputFile

SAME_M = 1e-4  # TurbSim takes lengths this near for equal
_FFT_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23)


@dataclass(frozen=True, eq=False)
class Grid:
    """Points across the wind, in metres: the rectangle row by row, then the hub, then the tower.

    The order is TurbSim's. With fixed amplitudes, it is part of the wind's law.
    """

    rows: int
    columns: int
    width: float
    height: float
    hub_height: float
    y: NDArray[np.float64]
    z: NDArray[np.float64]
    hub: int
    tower: tuple[int, ...]

    @classmethod
    def read(cls, wind: InputFile, *, with_tower: bool) -> Self:
        rows, columns = _count(wind, "NumGrid_Z"), _count(wind, "NumGrid_Y")
        width, height, hub_height = map(wind.positive, ("GridWidth", "GridHeight", "HubHt"))
        bottom = hub_height + min(width, height) / 2 - height
        if bottom < -SAME_M:
            raise SetupError(
                f"{wind.name}: with this GridHeight and HubHt, the grid is underground"
            )
        bottom, rise = max(bottom, SAME_M), height / (rows - 1)
        points = [
            (y, bottom + row * rise)
            for row in range(rows)
            for y in np.linspace(-width / 2, width / 2, columns)
        ]

        def on_axis(z: float) -> int:
            for index, point in enumerate(points):
                if math.dist(point, (0, z)) <= SAME_M:
                    return index
            points.append((0, z))
            return len(points) - 1

        hub = on_axis(hub_height)
        below = int((bottom - SAME_M) / rise) if with_tower else 0
        tower = tuple(on_axis(bottom - level * rise) for level in range(below + 1)) if below else ()
        y, z = np.array(points).T
        return cls(rows, columns, width, height, hub_height, y, z, hub, tower)

    def __len__(self) -> int:
        return len(self.y)

    def distances(self) -> NDArray[np.float64]:
        return np.hypot(self.y - self.y[:, None], self.z - self.z[:, None])

    def within(self, radius: float) -> NDArray[np.bool_]:
        """The points that near the hub, which always include the hub's own."""
        return np.hypot(self.y, self.z - self.hub_height) <= radius


def steps_in_period(wind: InputFile, hub_speed: float) -> int:
    """How many time steps TurbSim makes: even, and with small factors only."""
    seconds = wind.positive("AnalysisTime")
    if wind.word("UsableTime") != "ALL":
        seconds = max(seconds, wind.positive("UsableTime") + wind.number("GridWidth") / hub_speed)
    half = math.ceil(round(seconds / wind.positive("TimeStep"), 6) / 2)
    if half < 2:
        raise SetupError(f"{wind.name}: TimeStep is too long for AnalysisTime to hold any gust")
    while not _has_small_factors(half):
        half += 1
    return 2 * half


def _has_small_factors(number: int) -> bool:
    for prime in _FFT_PRIMES:
        while number % prime == 0:
            number //= prime
    return number == 1


def _count(wind: InputFile, name: str) -> int:
    count = wind.number(name)
    if count < 2 or not count.is_integer():
        raise SetupError(f"{wind.name}: {name} is {wind.text(name)}, not a whole number from 2 up")
    return int(count)
