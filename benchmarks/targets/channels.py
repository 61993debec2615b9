"""Simulators of several outputs. Each is a standard normal, so every answer is exact."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

import raysis

_NORMALS = 40


@dataclass
class Channels:
    """A row of `directions` holds an output's weights on two inputs, then on the randomness."""

    directions: Any
    poe: float
    budget: int
    own_budget: int
    """Of the study of one target that it is measured against."""
    goal: float
    """For its MSE over that study's."""
    noise: bool = False
    """Whether the randomness is a `Noise` input."""
    means: int = 0
    """How many of the outputs, from the last, are asked for their mean square."""

    @property
    def targets(self) -> dict[str, Any]:
        """Quantiles, with every third a probability."""
        count, targets = len(self.directions), {}
        for j in range(count):
            name = f"y{j}"
            if j >= count - self.means:
                targets[name] = raysis.Mean(power=2, output=name)
            elif j % 3 == 2:
                targets[name] = raysis.Exceedance(self.level, output=name)
            else:
                targets[name] = raysis.Quantile(self.poe, output=name)
        return targets

    @property
    def level(self) -> float:
        return -float(special.ndtri(self.poe))

    def truth(self, target: Any) -> float:
        return {"quantile": self.level, "probability": self.poe, "mean": 1.0}[target._noun]

    def error(self, target: Any, value: float) -> float:
        """In the log of the POE, or of the mean."""
        if target._noun == "quantile":
            return float(special.log_ndtr(-value) - np.log(self.poe))
        return float(np.log(max(value / self.truth(target), 1e-3)))

    def study(self, targets: Any, seed: int) -> raysis.Study:
        inputs = {"a": stats.norm(), "b": stats.norm()}
        inputs |= {"z": raysis.Noise(_NORMALS)} if self.noise else {}
        return raysis.Study(raysis.Vectorised(self.simulate, 1000), inputs, targets, seed=seed)

    def simulate(self, x: Any, rngs: Any) -> dict[str, Any]:
        directions = self.directions / np.linalg.norm(self.directions, axis=1, keepdims=True)
        count = directions.shape[1] - 2
        z = x["z"][:, :count] if self.noise else [rng.standard_normal(count) for rng in rngs]
        outputs = directions @ np.column_stack([x["a"], x["b"], z]).T
        return {f"y{j}": y for j, y in enumerate(outputs)}


def _fan(angles: Any, reach: float, own: float) -> Any:
    """Outputs that face these ways among the inputs. `own` is the share of noise that each has."""
    angles, count = np.radians(angles), len(angles)
    shared = np.full(count, np.sqrt(1 - own))
    facing = [reach * np.cos(angles), reach * np.sin(angles), shared]
    return np.column_stack([*facing, np.sqrt(own) * np.eye(count)])


_APART, _CLOSE = [0, 90, 180, 270], np.linspace(-10, 10, 10)

CHANNELS = {
    "four_regions": Channels(_fan(_APART, 3, 1), 1e-4, 2400, 600, 1),
    "ten_related": Channels(_fan(_CLOSE, 3, 0.1), 1e-4, 1000, 1000, 2),
    "tail_and_mean": Channels(_fan([0, 120], 3, 1), 1e-4, 1200, 600, 1, means=1),
    "noise_three_regions": Channels(_fan([0, 120, 240], 0.5, 1), 1e-5, 4500, 1500, 1, noise=True),
    "noise_ten_related": Channels(_fan(_CLOSE, 0.5, 0.03), 1e-5, 1500, 1500, 2, noise=True),
    "noise_and_mean": Channels(_fan([0, 120], 1, 1), 1e-5, 3000, 1500, 1, noise=True, means=1),
}
