"""Which estimator reads a study's rounds for each of its targets."""

from collections.abc import Sequence
from dataclasses import replace

from raysis._core.estimate import Estimate
from raysis._core.rounds import Round
from raysis._core.targets import Targets
from raysis._estimates.estimator import Estimator, OnFailure
from raysis._estimates.independent import IndependentEstimator
from raysis._estimates.mean import MeanEstimator
from raysis._estimates.splitting.estimator import SplittingEstimator
from raysis._estimates.splitting.weights import Ladders

Estimates = dict[str, Estimate]
"""Of the targets that have one yet."""


class Estimators:
    def __init__(self, targets: Targets, on_failure: OnFailure, *, splits: bool) -> None:
        self._targets, self._on_failure, self.splits = targets, on_failure, splits
        self._ladders = Ladders(targets.tails) if splits else None
        self._own: dict[str, Estimator] = {}

    def new(self, name: str, other_output: str | None = None) -> Estimator:
        """For a target, or for an output that its runs were not aimed at.

        It takes rounds as `Round.for_target` gives them.
        """
        target = self._targets[name]
        asked = replace(target, output=other_output) if other_output else target
        if not target._is_of_tail:
            return MeanEstimator(asked, self._on_failure)
        if self._ladders:
            return SplittingEstimator(asked, self._on_failure, self._ladders, name)
        return IndependentEstimator(asked, self._on_failure, steered=not other_output)

    def update(self, rounds: Sequence[Round]) -> Estimates:
        """Add the next rounds, and estimate every target."""
        self._own = self._own or {name: self.new(name) for name in self._targets}
        estimates = {}
        for name, target in self._targets.items():
            own = [whole.for_target(name, target.output) for whole in rounds]
            if estimate := self._own[name].update(own):
                estimates[name] = estimate
        return estimates

    def hopeful(self, name: str) -> Estimate:
        """A target's latest estimate, without the allowance for failed runs."""
        return self._own[name].if_no_failure_exceeded(self._targets[name])
