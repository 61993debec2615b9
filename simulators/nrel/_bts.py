"""Writing a wind field as TurbSim's .bts file. The layout is that of its routine WrBinTURBSIM."""

import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simulators.nrel._grid import Grid

_PERIODIC = 8  # InflowWind then starts with the first step at the tower, whatever the wind speed
_DESCRIPTION = b"IEC Kaimal turbulence made by raysis."
_PACKED_REACH = 32_000  # short of int16's, so that rounding cannot overflow
_LEAST_REACH = 0.1  # m/s


def write_bts(
    path: Path, wind: NDArray[np.float32], grid: Grid, step_s: float, hub_speed: float
) -> None:
    """`wind` is in m/s, by component, step and point."""
    on_grid = grid.rows * grid.columns
    packed = np.empty((wind.shape[1], on_grid + len(grid.tower), 3), "<i2")
    packing = []
    for component, speeds in enumerate(wind):
        low, high = speeds.min(), speeds.max()
        slope = np.float32(_PACKED_REACH / max((high - low) / 2, _LEAST_REACH))
        offset = -slope * (low + high) / 2
        whole = np.rint(speeds * slope + offset)
        packed[:, :on_grid, component] = whole[:, :on_grid]
        packed[:, on_grid:, component] = whole[:, list(grid.tower)]
        packing += [slope, offset]
    counts = grid.rows, grid.columns, len(grid.tower), len(packed)
    spacing = grid.height / (grid.rows - 1), grid.width / (grid.columns - 1), step_s
    placing = hub_speed, grid.hub_height, grid.z[0]
    with path.open("wb") as file:
        file.write(struct.pack("<h4i12f", _PERIODIC, *counts, *spacing, *placing, *packing))
        file.write(struct.pack("<i", len(_DESCRIPTION)) + _DESCRIPTION)
        file.write(packed.data)
