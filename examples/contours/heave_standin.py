"""A stand-in for a floater's largest heave in three hours. It models no real structure."""

import math

NATURAL_PERIOD = 12.0
DAMPING = 0.25


def simulate(x, rng):
    ratio = NATURAL_PERIOD / x["tz"]
    deviation = x["hs"] / 4 / math.hypot(1 - ratio**2, 2 * DAMPING * ratio)
    waves = 3 * 3600 / x["tz"]
    # The largest of that many Rayleigh amplitudes.
    return deviation * math.sqrt(-2 * math.log(-math.expm1(-rng.exponential() / waves)))


simulate.about = {"stand_in": True}
