"""The extreme-value extrapolation to the 50-year level, with a right model and with wrong ones."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from benchmarks.papers.figures import covers, mean, percentage, table
from benchmarks.papers.replay import replays
from raysis import Quantile, truncated
from raysis.methods import SIS2, Auto, CrudeMC
from simulators import turbine_standin

POE, BUDGET, FIRST_SEED = 3.8e-7, 2500, 3000
WIND = {"wind_speed": truncated(stats.rayleigh(scale=7.979), 3, 25)}
SPEEDS = np.linspace(3, 25, 4001)
CHANCES = stats.rayleigh(scale=7.979).pdf(SPEEDS) * np.r_[0.5, np.ones(len(SPEEDS) - 2), 0.5]


@dataclass(frozen=True)
class Loads:
    """The turbine stand-in's root moment, with its Gumbel noise swapped for a mixture of others."""

    parts: tuple
    shares: tuple = (1.0,)

    def __call__(self, x, rng):
        location, scale = self._curve(x)
        noises = [part.rvs(len(location), random_state=rng) for part in self.parts]
        return location + scale * np.choose(
            rng.choice(len(noises), len(scale), p=self.shares), noises
        )

    def truth(self):
        location, scale = self._curve({"wind_speed": SPEEDS})

        def excess(level):
            s = np.dot(self.shares, [part.sf((level - location) / scale) for part in self.parts])
            return s @ CHANCES / CHANCES.sum() - POE

        return optimize.brentq(excess, 1e4, 1e6)

    @staticmethod
    def _curve(x):
        return turbine_standin._gumbel(turbine_standin._CURVES["root_moment"], x)


GUMBEL = stats.gumbel_r()
STANDIN = Loads((GUMBEL,))
CASES = [
    ("stand-in (Gumbel)", STANDIN, Auto(), 50),
    ("stand-in (Gumbel)", STANDIN, CrudeMC(), 100),
    ("stand-in (Gumbel)", STANDIN, SIS2(), 30),
    ("GEV, shape 0.1", Loads((stats.genextreme(-0.1),)), CrudeMC(), 30),
    ("GEV, shape −0.1", Loads((stats.genextreme(0.1),)), CrudeMC(), 30),
    ("wrong: normal", Loads((stats.norm(),)), CrudeMC(), 30),
    ("wrong: Student-t, 5 df", Loads((stats.t(5),)), CrudeMC(), 20),
    ("wrong: lognormal, σ = 0.3", Loads((stats.lognorm(0.3, -3, 3),)), CrudeMC(), 20),
    (
        "wrong: 2% of runs 3 times as wide",
        Loads((GUMBEL, stats.gumbel_r(0, 3)), (0.98, 0.02)),
        CrudeMC(),
        20,
    ),
    (
        "wrong: 0.01% of runs 3 times as wide",
        Loads((GUMBEL, stats.gumbel_r(0, 3)), (0.9999, 1e-4)),
        CrudeMC(),
        20,
    ),
]


def tables(repeats):
    rows = []
    for name, loads, method, usual in CASES:
        truth, seeds = loads.truth(), range(FIRST_SEED, FIRST_SEED + repeats(usual))
        studies = replays(loads, WIND, Quantile(POE), method, BUDGET, seeds)
        found = [result.extrapolate() for result, _ in studies]
        rows.append(
            [
                name,
                type(method).__name__,
                len(found),
                mean([100 * (each.value / truth - 1) for each in found], 1),
                mean([50 * (each.high - each.low) / truth for each in found], 1),
                percentage([covers(each, truth) for each in found]),
                percentage([not each.usable for each in found]),
                percentage([not (each.warnings or covers(each, truth)) for each in found]),
            ]
        )
    header = ["noise", "runs by", "repeats", "bias", "half-width", "covers", "withheld"]
    yield table("The 50-year level from 2,500 runs (%)", [*header, "misses, unwarned"], rows)
