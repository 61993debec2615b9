"""Reasons to doubt an estimate that rests on chains. docs/splitting.md lists them."""

from raysis._core.targets import Target
from raysis._estimates.splitting.estimator import SplittingEstimator

_STALLED_BELOW = 0.08  # acceptance: a chain then moves about once in a quarter of a ladder
_FEW_ANCESTORS = 2.0
_BRIEF_AND_RARE_BELOW = 0.05


def how_far(estimator: SplittingEstimator) -> str:
    """A sentence for chains that stopped short of the target."""
    chains, target = estimator.chains(estimator.target), estimator.target
    if chains.arrived:
        return ""
    sample = estimator.sample
    level = sample.quantile(chains.reached_poe, 0.95).value
    poe = min(max(chains.reached_poe, sample.weight[sample.y >= level].sum()), 1)  # allows for ties
    return f" The chains got as far as {target._sign * level:.6g}, with a POE of about {poe:.1e}."


def about_chains(estimator: SplittingEstimator, target: Target, windows: float) -> dict[str, str]:
    chains, found = estimator.chains(target), {}
    if chains.stuck:
        found["stalled_chains"] = (
            "The chains have stopped climbing: no move finds a higher output. It may have a cap, "
            "or be flat here, or higher runs may be failing."
        )
    elif chains.acceptance < _STALLED_BELOW:
        found["stalled_chains"] = (
            f"Only {chains.acceptance:.0%} of the latest moves were accepted, so the chains hardly "
            "explore and the estimate may understate the risk. The output should be a smooth "
            "function of the Noise, and take little from rng."
        )
    if 0 < chains.ancestors < _FEW_ANCESTORS:
        found["few_ancestors"] = (
            f"The estimate descends from {chains.ancestors:.1f} effective ancestors, too few to be "
            "sure of its error. A larger budget would add an independent ladder."
        )
    if windows > 1 and estimator.poe(target) > _BRIEF_AND_RARE_BELOW:
        found["window_bound"] = (
            "Exceedances of this level are not rare, so a state would often have several. The "
            "POE converted from windows counts each, and overstates the risk."
        )
    return found
