"""A simulator of several outputs, each exactly standard normal, that can give its time series."""

import numpy as np
from scipy import stats

from raysis import Exceedance, Mean, Noise, Quantile, Study

INPUTS = {"a": stats.norm(), "b": stats.norm()}
WITH_NOISE = INPUTS | {"z": Noise(10)}
LEVEL = stats.norm.isf(1e-3)
TARGETS = {
    "east": Quantile(1e-3, output="east", unit="kN", safety_factor=1.25),
    "south": Exceedance(-LEVEL, tail="lower", output="north"),
    "spread": Mean(power=2, output="north"),
}
TRUTH = {"east": LEVEL, "south": 1e-3, "spread": 1.0}


def channels(x, rng):
    own = x["z"][:2] if "z" in x else rng.normal(size=2)
    return {"east": 0.96 * x["a"] + 0.28 * own[0], "north": 0.96 * x["b"] + 0.28 * own[1]}


class Recording:
    """Its series peak at its outputs, at 3 s for east."""

    def __call__(self, x, rng):
        return channels(x, rng)

    def governing_run(self, x, rng):
        outputs, time = channels(x, rng), np.arange(6.0)
        series = {"east": outputs["east"] - abs(time - 3), "north": outputs["north"] + time}
        return outputs, {"time": time, **series}, bytes(100_000)


def study(simulator=channels, inputs=INPUTS, targets=TARGETS, **options):
    return Study(simulator, inputs, targets, **({"seed": 1} | options))


def assert_near(estimate, truth):
    """Within four of its own standard errors, on whichever side the truth lies."""
    end = estimate.high if truth > estimate.value else estimate.low
    assert np.isfinite(end)
    assert abs(truth - estimate.value) <= 4 / 1.96 * abs(end - estimate.value)
