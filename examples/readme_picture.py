"""Draws the README's picture: python examples/readme_picture.py docs/overview.png"""

import sys

from matplotlib.figure import Figure
from scipy import stats

import raysis
from raysis import plots


def simulate(x, rng):
    """A stand-in: the highest wave of a sea state."""
    return {"wave height (m)": x["hs"] * rng.gumbel(1.8, 0.12)}


inputs = {"hs": stats.weibull_min(1.285, loc=0.701, scale=2.259)}
study = raysis.Study(simulate, inputs, raysis.Quantile(poe=1e-6), seed=1)
result = study.run(2500, executor="inline")

figure = Figure((10, 3.3), layout="constrained")
left, right = figure.subplots(1, 2)
plots.placement(result, "hs", left).set_title("Runs go where exceedance is in doubt")
plots.exceedance(result, right).set_title("The one-in-a-million level, from 2,500 runs")
figure.savefig(sys.argv[1], dpi=110)
print(result)
