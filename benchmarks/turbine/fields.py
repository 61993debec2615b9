"""Wind fields from TurbSim and from raysis, as read back from their .bts files."""

import struct
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulators.nrel._fields import InputFile
from simulators.nrel._noise_wind import NoiseWind


class Field(NamedTuple):
    """`wind` is by component, step and point: the grid's rows from the bottom, then the tower."""

    wind: NDArray[np.float64]
    counts: tuple[int, ...]  # rows, columns, tower points
    geometry: tuple[float, ...]  # dz, dy, dt, hub speed, hub height, lowest row
    seconds: float  # to make and write it


def edited(wind: InputFile, **changes: str | float) -> InputFile:
    copy = InputFile(wind.name, str(wind))
    for name, value in changes.items():
        copy.set(name, value)
    return copy


def turbsim_field(turbsim: str, wind: InputFile, seed: int) -> Field:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "wind.inp"
        path.write_text(str(edited(wind, RandSeed1=seed, WrADFF=True)))
        started = time.perf_counter()
        subprocess.run([turbsim, path], check=True, capture_output=True)
        return _read_bts(path.with_suffix(".bts"), time.perf_counter() - started)


def our_field(maker: NoiseWind, wind: InputFile, normals: NDArray[np.float64]) -> Field:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "wind.bts"
        started = time.perf_counter()
        maker.stretch(wind, normals).write(path)
        return _read_bts(path, time.perf_counter() - started)


def whole_period(wind: InputFile) -> NoiseWind:
    return NoiseWind(wind, wind.number("AnalysisTime") + 1e4, with_tower=False)


def turbsims_normals(turbsim: str, wind: InputFile, seed: int) -> NDArray[np.float64]:
    """A vector with the phases that TurbSim draws from `seed`, read off a wind without coherence.

    A hub that is off the grid is not in the file, so its phases stay unknown.
    """
    maker = whole_period(wind)
    grid, plain = maker.grid, dict.fromkeys(["SCMod1", "SCMod2", "SCMod3"], "NONE")
    field = turbsim_field(turbsim, edited(wind, VFlowAng=0, HFlowAng=0, **plain), seed)
    waves = np.ones((3, len(maker.lines), len(grid)), complex)
    written = [*range(grid.rows * grid.columns), *grid.tower]
    waves[:, :, written] = np.fft.rfft(field.wind, axis=1)[:, 1:-1]
    return np.r_[1, 0, waves.view(float).ravel()]


def _read_bts(path: Path, seconds: float) -> Field:
    content = path.read_bytes()
    header = struct.Struct("<h4i12fi")
    _, rows, columns, tower, steps, *floats, described = header.unpack_from(content)
    packed = np.frombuffer(content, "<i2", offset=header.size + described).reshape(steps, -1, 3)
    wind = (packed - np.array(floats[7::2])) / np.array(floats[6::2])
    return Field(np.moveaxis(wind, 2, 0), (rows, columns, tower), tuple(floats[:6]), seconds)
