"""A time-domain stand-in for ten minutes of the NREL 5 MW turbine. Never use it for design.

`simulate` takes `wind_speed` (m/s) and the `Noise` input `turbulence`, which it adds to a study by
itself. It returns `root_moment`, the largest flapwise root moment of the three blades, in kN·m. A
rigid rotor turns in Kaimal turbulence under torque and pitch control, and each blade has one flap
mode. Outside 3 to 25 m/s the loads are those at the nearer end.

`design_loads` is the same rotor with more outputs: `flap` (that moment), `hub_tilt` and `hub_yaw`
(the largest magnitudes of the blades' moments summed about those axes), `rotor_speed` (its maximum)
and the damage-equivalent loads `flap_del` (m = 10) and `hub_tilt_del` (m = 4), at 1 Hz. Only `flap`
is calibrated.

Calibrated, by least squares on OpenFAST v4.1.2 runs of the land-based turbine (class B turbulence,
shear exponent 0.2): the aerodynamic torque, on the time series of 14 runs; and the lift, a gain on
the gusts and the flap damping, on the means, standard deviations and maxima of 40. The stall level
is chosen so that the tail is near the published one, which came from an older FAST: 15,000 kN·m at
a POE of 1e-3 and 15,589 at 1e-4, for Rayleigh wind with a mean of 10 m/s. That leaves ten-minute
maxima up to 8% above OpenFAST's in strong wind. They are about 12% below in light wind.

Assumed: the form of every equation, Gaussian wind along the axis only and below 0.5 Hz, a rigid
tower, and so the whole tail beyond a POE of 1e-4.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import raysis
from raysis import SetupError
from raysis._core.suggest import unknown
from simulators import _rotor
from simulators._fatigue import equivalent_load

__all__ = ["design_loads", "simulate"]

_LANES = 16
_DURATION_S = _rotor.STEPS * _rotor.STEP_S
_BLADES = ["flap_1", "flap_2", "flap_3"]
_UNITS = {"wind_speed": "m/s", "wind": "m/s", "rotor_speed": "rpm", "pitch": "deg"}
_UNITS |= dict.fromkeys([*_BLADES, "hub_tilt", "hub_yaw"], "kN·m")
_FLAP = "flapwise root moment of the three blades"


def _output(meaning: str, signals: list[str], take: str, wohler: int | None = None) -> Any:
    facts = {"meaning": meaning, "signals": signals, "take": take, "wohler": wohler}
    return facts | {"unit": _UNITS[signals[0]]}


_OUTPUTS = {
    "flap": _output(f"largest {_FLAP}", _BLADES, "max"),
    "hub_tilt": _output("largest magnitude of the hub's tilting moment", ["hub_tilt"], "absmax"),
    "hub_yaw": _output("largest magnitude of the hub's yawing moment", ["hub_yaw"], "absmax"),
    "rotor_speed": _output("highest rotor speed", ["rotor_speed"], "max"),
    "flap_del": _output("damage-equivalent range (m = 10, 1 Hz)", _BLADES, "del", 10),
    "hub_tilt_del": _output("damage-equivalent range (m = 4, 1 Hz)", ["hub_tilt"], "del", 4),
}


class _StandIn(raysis.Vectorised):
    @property
    def own_inputs(self) -> dict[str, Any]:
        return {"turbulence": raysis.Noise(_rotor.NORMALS)}

    @property
    def about(self) -> dict[str, Any]:
        return {
            "name": "a rigid 5 MW rotor",
            "stand_in": True,
            "state_duration": _DURATION_S,
            "outputs": _OUTPUTS | {"root_moment": _OUTPUTS["flap"]},
            "units": _UNITS,
            "context": ["wind", "rotor_speed", "pitch"],
        }

    def check(self, inputs: Mapping[str, object]) -> None:
        _refuse_other_inputs(inputs)

    def governing_run(
        self, x: Mapping[str, Any], rng: np.random.Generator
    ) -> tuple[dict[str, float], dict[str, Any], None]:
        signals = _signals({name: np.array([each]) for name, each in x.items()})
        series = {name: each[:, 0] for name, each in signals.items()}
        return self(x, rng), {"time": _rotor.STEP_S * np.arange(_rotor.STEPS), **series}, None


def _refuse_other_inputs(names: Collection[str]) -> None:
    for name in names:
        if name not in ("wind_speed", "turbulence"):
            raise SetupError(f"rotor stand-in: {unknown('input', name, ['wind_speed'])}")
    if "wind_speed" not in names:
        raise SetupError("rotor stand-in: it needs an input named 'wind_speed'")


def _steps(x: Mapping[str, Any]) -> Iterator[_rotor.Step]:
    """Padded to whole vector registers, so that a run meets the same instructions in any batch."""
    _refuse_other_inputs(x)
    if np.shape(x.get("turbulence", ()))[1:] != (_rotor.NORMALS,):
        raise SetupError(f"rotor stand-in: each run needs {_rotor.NORMALS} normals as 'turbulence'")
    runs = len(x["wind_speed"])
    padded = np.arange(runs + -runs % _LANES) % runs
    wind_speed = np.clip(x["wind_speed"], 3, 25).astype(np.float32)[padded]
    return _rotor.steps(wind_speed, np.asarray(x["turbulence"], np.float32)[padded])


def _largest_moment(x: Mapping[str, Any], rngs: Sequence[object]) -> dict[str, Any]:
    steps = _steps(x)
    largest = next(steps).moments.copy()
    for step in steps:
        np.maximum(largest, step.moments, out=largest)
    return {"root_moment": largest.max(axis=0)[: len(x["wind_speed"])].astype(float)}


def _signals(x: Mapping[str, Any]) -> dict[str, NDArray[np.float32]]:
    """By step and run."""
    fields = zip(*_steps(x), strict=True)
    whole = _rotor.Step(*(np.array(each)[..., : len(x["wind_speed"])] for each in fields))
    return {
        **{name: whole.moments[:, blade] for blade, name in enumerate(_BLADES)},
        "hub_tilt": (whole.moments * whole.cos).sum(axis=1),
        "hub_yaw": (whole.moments * whole.sin).sum(axis=1),
        "wind": whole.wind,
        "rotor_speed": whole.speed * np.float32(30 / np.pi),
        "pitch": np.degrees(whole.pitch),
    }


def _design_loads(x: Mapping[str, Any], rngs: Sequence[object]) -> dict[str, Any]:
    signals, loads = _signals(x), {}
    for name, about in _OUTPUTS.items():
        by_run = np.array([signals[each].T for each in about["signals"]]).swapaxes(0, 1)
        if about["wohler"]:
            loads[name] = [equivalent_load(run, about["wohler"], _DURATION_S) for run in by_run]
        else:
            sizes = np.abs(by_run) if about["take"] == "absmax" else by_run
            loads[name] = sizes.max(axis=(1, 2)).tolist()
    return loads


simulate = _StandIn(_largest_moment, batch=2000)
design_loads = _StandIn(_design_loads, batch=256)
