"""Reasons to doubt an estimate that rests on chains. docs/splitting.md lists them."""

from raysis._core.targets import Target
from raysis._estimates.splitting.estimator import SplittingEstimator
from raysis._estimates.splitting.lost_ranges import lost_ranges
from raysis._estimates.splitting.mixing import STALLED_BELOW
from raysis._results.analysis import Analysis

SLOW_FROM = 0.5
"""The slowness from which a summary speaks of it."""
_FEW_ANCESTORS = 2.0
_BRIEF_AND_RARE_BELOW = 0.05
_MOST_NAMED = 3
_ONLY_THE_PILOT = "Only the pilot's independent runs bound the upper end."


def how_far(estimator: SplittingEstimator) -> str:
    """A sentence for chains that stopped short of the target, unless they stalled on the way."""
    chains, target, sample = estimator.chains(estimator.target), estimator.target, estimator.sample
    if chains.arrived or sample.stalled:
        return ""
    level = min(sample.quantile(chains.reached_poe, 0.95).value, sample.last_diverse_level)
    poe = min(max(chains.reached_poe, sample.weight[sample.y >= level].sum()), 1)  # allows for ties
    return f" The chains got as far as {target._sign * level:.6g}, with a POE of about {poe:.1e}."


def about_chains(
    analysis: Analysis, estimator: SplittingEstimator, target: Target, needed: str
) -> dict[str, str]:
    """`needed` is a sentence on the runs that would close the interval, or nothing."""
    chains, found = estimator.chains(target), {}
    if chains.stuck:
        found["stalled_chains"] = (
            "The chains have stopped climbing: no move finds a higher output. It may have a cap, "
            f"or be flat here, or higher runs may be failing. {_ONLY_THE_PILOT}"
        )
    elif chains.acceptance < STALLED_BELOW:
        found["stalled_chains"] = (
            f"Only {chains.acceptance:.0%} of the latest moves were accepted, so the chains hardly "
            f"explore and the estimate may understate the risk. {_ONLY_THE_PILOT} If the output "
            "is a smooth function of the Noise, and takes little from rng, a larger budget would "
            "add an independent ladder that may do better."
        )
    if chains.too_narrow and not estimator.sample.stalled:
        found["few_ancestors"] = (
            "The chains moved in small steps, and the runs at this level are all slight variations "
            "of one or two. Such an estimate usually understates the risk, so it gives no bound "
            f"on that side.{needed}"
        )
    elif 0 < chains.ancestors < _FEW_ANCESTORS:
        found["few_ancestors"] = (
            f"The estimate descends from {chains.ancestors:.1f} effective ancestors, too few to be "
            "sure of its error. A larger budget would add an independent ladder."
        )
    # Short of failure, a system's margin mixes its members' scales, and shows no trend.
    if analysis.is_steered(target.output) and not (
        estimator.sample.stalled or target._limit_states
    ):
        found |= _about_lost_ranges(analysis, estimator, target)
    if analysis.windows > 1 and estimator.poe(target) > _BRIEF_AND_RARE_BELOW:
        found["window_bound"] = (
            "Exceedances of this level are not rare, so a state would often have several. The "
            "POE converted from windows counts each, and overstates the risk."
        )
    return found | _about_members(estimator)


def _about_lost_ranges(
    analysis: Analysis, estimator: SplittingEstimator, target: Target
) -> dict[str, str]:
    named = [
        f"{each.name} {each.side} {each.value:.3g}"
        for each in lost_ranges(estimator.sample, estimator.level(target))
        if each.name not in analysis.form.categories
    ]
    if not named:
        return {}
    return {
        "lost_range": (
            f"The chains died out for {' and for '.join(named[:_MOST_NAMED])} while the share of "
            "the exceedances there was still rising, so the estimate may lack much of the risk. "
            "A larger budget has more chains; a study of that range alone would show its part."
        )
    }


def _about_members(estimator: SplittingEstimator) -> dict[str, str]:
    cuts, states = list(estimator.unclimbed()), estimator.target._limit_states
    if not cuts:
        return {}
    named = (" with ".join(states[k].output or "the output" for k in cut) for cut in cuts)
    listed = ", ".join(list(dict.fromkeys(named))[:_MOST_NAMED])
    return {
        "unclimbed_members": (
            f"No run failed by {listed}, and no chains climbed towards that, so the value leaves "
            "it out and the upper end allows for it. Auto climbs every member whose output keeps "
            "changing on the way to its threshold; return a margin in place of a flat output."
        )
    }
