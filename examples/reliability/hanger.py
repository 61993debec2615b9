"""A stand-in for a structural model: a hanger on two ties, with its margins in mixed units."""

from collections.abc import Mapping

import numpy as np


def margins(x: Mapping[str, float], rng: np.random.Generator) -> dict[str, float]:
    return {
        "stress": 1e6 * (x["r"] - x["s"]),
        "cable": x["cable"] - x["s"],
        "strut": 1e-3 * (x["strut"] - x["s"]),
    }
