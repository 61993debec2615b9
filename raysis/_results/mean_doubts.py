"""Reasons to doubt a mean. docs/results.md lists them."""

import math

import numpy as np

from raysis._estimates.mean import MeanEstimator
from raysis._results.analysis import Analysis
from raysis._results.outlook import what_would_do

_FEW_TERMS = 30
_HEAVY_TAIL_INDEX = 0.7


def about_mean(analysis: Analysis) -> dict[str, str]:
    target, found = analysis.target, {}
    estimator = analysis.estimator(target.output)
    assert isinstance(estimator, MeanEstimator)
    assert target._power is not None
    wohler = analysis.about.output(analysis.output).wohler
    if wohler and wohler != target._power:
        found["wohler_mismatch"] = (
            f"{analysis.output} has the Wöhler exponent {wohler:g}, and the power here is "
            f"{target._power:g}. Only with the same one is this the lifetime's equivalent load."
        )
    y = np.concatenate([whole.values(target.output) for whole in analysis.independent_rounds])
    if not target._power.is_integer() and (y < 0).any():
        found["negative_outputs"] = (
            f"{np.sum(y < 0)} outputs are negative, and have no power {target._power:g}. They are "
            "treated as failed runs."
        )
    seen = analysis.diagnostics(target)
    if not math.isfinite(analysis.estimate(target).value):
        found["no_mean"] = "Some outputs are infinite, or none is usable, so there is no mean."
    elif np.nanmin(y) == np.nanmax(y):
        found["no_spread"] = (
            f"Every run gave {np.nanmax(y):g}, which says nothing of outputs too rare to have "
            "been met, so the interval is open."
        )
    elif estimator.moment(target._power).rests_on_few:
        found["few_terms"] = (
            f"The mean rests on {seen.effective_exceedances:.1f} effective runs, which say nothing "
            f"of how large the next may be, so the interval is open.{what_would_do(analysis, None)}"
        )
    elif seen.effective_exceedances < _FEW_TERMS:
        found["few_terms"] = (
            f"The mean rests on {seen.effective_exceedances:.1f} effective runs, so it is more "
            "often low than high, and its interval may be too narrow."
        )
    elif (seen.tail_index or 0) > _HEAVY_TAIL_INDEX:
        found["heavy_terms"] = (
            f"A few runs lie far from what was expected of them (Pareto shape "
            f"{seen.tail_index:.2f}), so the interval may be too narrow."
        )
    return found
