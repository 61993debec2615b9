"""The integer seed handed to an external program."""

import numpy as np

# Fits a signed 32-bit integer. TurbSim's RanLux maps seeds outside 1..this onto ones inside.
LARGEST_SEED = 2_147_483_562


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, LARGEST_SEED, endpoint=True))
