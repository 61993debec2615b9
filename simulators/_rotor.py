"""The rotor stand-in's equations. `rotor_standin` says what was calibrated and what assumed."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

_Array = NDArray[np.float32]

STEP_S = 0.25
STEPS = 2400
_START_UP_STEPS = 120
_LINES = 300  # up to 0.5 Hz
_HARMONICS = (0, 1, 1, 2, 2)  # of the wind round the rotor: its mean, then cosines and sines
NORMALS = 2 + 2 * len(_HARMONICS) * _LINES

_RADIUS_M = 63.0
_LENGTH_SCALE_M = 340.2
_INERTIA = 43_780.0  # t·m², with the generator's
_RATED_SPEED = 1.2671  # rad/s
_RATED_POWER_KW = 5296.6

# Calibrated
_TORQUE = (-2846, 30_145, 59_085, -2675, -36_716, -20_636)
_LIFT_BY_INFLOW, _LIFT_BY_PITCH, _LIFT_BY_PITCH_SQUARED = 44_240, -23_520, -14_610
_GUST_GAIN = 1.15
_FLAP_DAMPING = 0.28
_STALL = 14_000

# Assumed
_FLAP_RAD_S = 4.2
_SHEAR = 0.085  # how much faster the mean wind is at an upright blade, as a fraction


class Step(NamedTuple):
    """By run. The first three are by blade and run."""

    moments: _Array
    """Flapwise, at the root, in kN·m."""
    cos: _Array
    sin: _Array
    """Of the azimuth, which is zero for an upright blade."""
    wind: _Array
    speed: _Array
    pitch: _Array


def steps(wind_speed: _Array, normals: _Array) -> Iterator[Step]:
    """Those after the start-up."""
    wind = _wind(wind_speed, normals[:, 2:])
    rotor = _Rotor(wind[0][-_START_UP_STEPS])
    blades = np.arange(3, dtype=np.float32)[:, None] * (2 * np.pi / 3)
    azimuth = np.arctan2(normals[:, 1].copy(), normals[:, 0].copy()) + blades
    last, before = _flap_recursion()
    moments = earlier = np.zeros_like(azimuth)
    for step in range(-_START_UP_STEPS, STEPS):
        mean, cos_1, sin_1, cos_2, sin_2 = (harmonic[step] for harmonic in wind)
        rotor.advance(mean)
        azimuth += STEP_S * rotor.speed
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        at_blade = (mean - cos_2) + sin * sin_1 + cos * (cos_1 + 2 * cos_2 * cos + 2 * sin_2 * sin)
        steady = _steady_moment(at_blade, rotor.speed, rotor.pitch)
        moments, earlier = last * moments + before * earlier + (1 - last - before) * steady, moments
        if step >= 0:
            yield Step(moments, cos, sin, mean, rotor.speed, rotor.pitch)


def _wind(wind_speed: _Array, normals: _Array) -> list[_Array]:
    """The Fourier coefficients, round the rotor, of the wind that a blade feels, by step and run.

    The spectrum and coherence are those of IEC 61400-1 edition 3, annex B, in class B.
    """
    frequency = np.arange(1, _LINES + 1, dtype=np.float32)[:, None] / (STEPS * STEP_S)
    sigma, seconds = 0.14 * (0.75 * wind_speed + 5.6), _LENGTH_SCALE_M / wind_speed
    spectrum = 4 * sigma**2 * seconds / (1 + 6 * frequency * seconds) ** (5 / 3)
    amplitude = _GUST_GAIN * np.sqrt(spectrum / (4 * STEPS * STEP_S))
    decay = 12 * np.sqrt((frequency / wind_speed) ** 2 + (0.12 / _LENGTH_SCALE_M) ** 2)
    amplitudes = [amplitude * share for share in _shares(np.log(decay))]
    waves = normals.copy().view(np.complex64).reshape(len(normals), len(_HARMONICS), _LINES)
    lines = np.zeros((STEPS // 2 + 1, len(normals)), np.complex64)
    wind = []
    for index, harmonic in enumerate(_HARMONICS):
        np.multiply(waves[:, index].T, amplitudes[harmonic], out=lines[1 : _LINES + 1])
        lines[0] = (wind_speed, _SHEAR * wind_speed, 0, 0, 0)[index]
        wind.append(fft.irfft(lines, axis=0, norm="forward"))
    return wind


def _shares(log_decay: _Array) -> Iterator[_Array]:
    """Each harmonic's amplitude over a point's, where the coherence is exp(−decay × distance)."""
    for coefficients in _share_polynomials():
        log_share = np.zeros_like(log_decay)
        for coefficient in coefficients:
            log_share *= log_decay
            log_share += coefficient
        yield np.exp(log_share)


@cache
def _share_polynomials() -> list[list[float]]:
    """Log share against log decay, from the coherence between two blades at every angle."""
    radius = np.linspace(0.25, 0.95, 24) * _RADIUS_M
    weight = radius**1.5 / np.sum(radius**1.5)
    angle = (np.arange(128)[:, None, None] + 0.5) * np.pi / 128
    inner = radius[:, None]
    distance = np.sqrt(radius**2 + inner**2 - 2 * radius * inner * np.cos(angle))
    decays = np.geomspace(0.004, 2, 16)
    coherence = np.array([np.exp(-decay * distance) @ weight @ weight for decay in decays])
    variances = [(2 if n else 1) * coherence @ np.cos(n * angle.ravel()) / 128 for n in range(3)]
    return [np.polyfit(np.log(decays), np.log(v) / 2, 4).tolist() for v in variances]


class _Rotor:
    """Speed (rad/s) and pitch (rad) under the baseline controller of Jonkman et al. (2009).

    Its constants are those of OpenFAST's DISCON.F90, brought to the slow shaft.
    """

    def __init__(self, wind: _Array) -> None:
        self.speed = self._measured = np.clip(0.12 * wind, 0.73, _RATED_SPEED)
        self.pitch = 0.105 * np.sqrt(np.maximum(wind - 11.4, 0))
        self._integral = self.pitch * (1 + self.pitch / 0.11)

    def advance(self, wind: _Array) -> None:
        surplus = _aerodynamic_torque(wind, self.speed, self.pitch) - self._generator_torque()
        self.speed = self.speed + STEP_S / _INERTIA * surplus
        self._measured = self.speed + 0.675 * (self._measured - self.speed)  # cut off at 0.25 Hz
        error = self._measured - _RATED_SPEED
        self._integral = np.maximum(self._integral + 0.7827 * STEP_S * error, 0)
        wanted = np.maximum(1.826 * error + self._integral, 0) / (1 + self.pitch / 0.11)
        most = 0.1396 * STEP_S
        self.pitch = np.minimum(np.maximum(wanted, self.pitch - most), self.pitch + most)

    def _generator_torque(self) -> _Array:
        """In kN·m. The switch to constant power at 1° of pitch is spread over 2°, to be smooth."""
        speed = self._measured
        rated = _RATED_POWER_KW / speed
        optimal = np.minimum(8673 * np.maximum(speed - 0.7233, 0), 2128.6 * speed * speed)
        unpitched = np.minimum(np.maximum(optimal, 37_025 * (speed - 1.1404)), rated)
        return unpitched + (rated - unpitched) * np.minimum(self.pitch / 0.035, 1)


def _aerodynamic_torque(wind: _Array, speed: _Array, pitch: _Array) -> _Array:
    """In kN·m: the speed squared, times a quadratic in the pitch and the inflow ratio."""
    inflow, c = wind / (_RADIUS_M * speed), _TORQUE
    by_inflow = inflow * (c[1] + c[2] * inflow + c[5] * pitch)
    return speed * speed * (c[0] + by_inflow + pitch * (c[3] + c[4] * pitch))


def _steady_moment(wind: _Array, speed: _Array, pitch: _Array) -> _Array:
    """In kN·m: lift in proportion to the angle of attack, which levels off towards stall."""
    by_pitch = pitch * (_LIFT_BY_PITCH + _LIFT_BY_PITCH_SQUARED * pitch)
    lift = _LIFT_BY_INFLOW / _RADIUS_M / speed * wind + by_pitch
    stalled = np.square(np.square(lift * (1 / _STALL)))
    return speed * speed * lift / np.sqrt(np.sqrt(1 + stalled))


def _flap_recursion() -> tuple[float, float]:
    """The weights of the last two steps in a damped oscillator's next one."""
    pole = np.exp(_FLAP_RAD_S * STEP_S * (1j * np.sqrt(1 - _FLAP_DAMPING**2) - _FLAP_DAMPING))
    return float(2 * pole.real), float(-(abs(pole) ** 2))
