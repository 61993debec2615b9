"""Which estimator reads a study's rounds for each of its targets."""

from collections.abc import Sequence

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
        self._on_failure, self.splits = on_failure, splits
        self._own: dict[str, Estimator] = {}
        self._adopt(targets)

    def _adopt(self, targets: Targets) -> None:
        self._targets, self._ladders = targets, Ladders(targets.tails) if self.splits else None

    def new(self, name: str, other_output: str | None = None) -> Estimator:
        """For a target, or for an output that its runs were not aimed at.

        It takes rounds as `Round.for_target` gives them.
        """
        target = self._targets[name]
        asked = target._about(other_output)
        if not target._is_of_tail:
            return MeanEstimator(asked, self._on_failure)
        if self._ladders:
            return SplittingEstimator(asked, self._on_failure, self._ladders, name)
        return IndependentEstimator(asked, self._on_failure, steered=not other_output)

    def update(self, rounds: Sequence[Round]) -> Estimates:
        """Add the next rounds, and estimate every target."""
        if not self._own:
            self._adopt(self._targets.with_spreads(self._targets.spreads(rounds)))
            self._own = {name: self.new(name) for name in self._targets}
        estimates = {}
        for name, target in self._targets.items():
            own = [whole.for_target(name, target) for whole in rounds]
            if estimate := self._own[name].update(own):
                estimates[name] = estimate
        return estimates

    def hopeful(self, name: str) -> Estimate:
        """A target's latest estimate, without the allowance for failed runs."""
        return self._own[name].if_no_failure_exceeded(self._targets[name])
