"""Which estimator reads a study's rounds."""

from dataclasses import replace

from raysis._core.targets import Target
from raysis._estimates.estimator import Estimator, OnFailure
from raysis._estimates.independent import IndependentEstimator
from raysis._estimates.splitting.estimator import SplittingEstimator


def estimator_for(
    target: Target, on_failure: OnFailure, *, splits: bool, other_output: str | None = None
) -> Estimator:
    """For the study's own target, or for an output that its runs were not aimed at."""
    asked = replace(target, output=other_output) if other_output else target
    if splits:
        return SplittingEstimator(asked, on_failure, climbed=target)
    return IndependentEstimator(asked, on_failure, steered=not other_output)
