"""Named reasons not to take an estimate at its word. docs/results.md lists them."""

from raysis._core.targets import Target
from raysis._core.targets.target import Reach
from raysis._estimates.diagnostics import FEW_EXCEEDANCES, Diagnostics
from raysis._estimates.interval_choice import Interval, IntervalRefused
from raysis._estimates.intervals import cliff, exceedances_to_settle
from raysis._estimates.splitting.estimator import SplittingEstimator
from raysis._results.analysis import Analysis
from raysis._results.chain_doubts import about_chains, how_far
from raysis._results.data_doubts import about_data
from raysis._results.mean_doubts import about_mean
from raysis._results.outlook import what_would_do
from raysis._results.state_doubts import about_states

_FAR_FACTOR = 10
_DOMINANT_SHARE = 0.25
_HEAVY_TAIL_INDEX = 0.7
_MUCH_EXCLUDED = 0.05


def doubts(analysis: Analysis, target: Target, interval: Interval | None = None) -> dict[str, str]:
    if not target._is_of_tail:
        return about_mean(analysis) | about_states(analysis, target) | about_data(analysis, target)
    refusal = {}
    if interval is None:
        interval = analysis.estimator(target.output).usual_interval(target)
        if reason := _refusal(analysis, target, interval):
            refusal = {"interval_refused": f"{reason}. The log interval stands in its place."}
            interval = Interval("log")
    found = _about_support(analysis, target, interval) | refusal | _about_design(analysis, target)
    found |= about_states(analysis, target) | about_data(analysis, target)
    curve = analysis.estimator(target.output).curve
    found |= target._about_ties(lambda level: float(curve.above(level).poe))
    if _is_off_target(analysis, target):
        widened = ", and its interval is widened" * (interval.name == "log")
        found["off_target"] = (
            "The runs were aimed at another level or output, so few of them bear on this "
            f"one{widened}. A study aimed at it would do better."
        )
    if interval.name == "jackknife":
        found["jackknife"] = (
            "The jackknife under-covers: its variance is not consistent for a quantile, so "
            "this interval holds the truth far less often than it says, and its centre can "
            "be far off."
        )
    return found


def _is_off_target(analysis: Analysis, target: Target) -> bool:
    if analysis.splits:  # chains pass every level on their way
        return not analysis.is_steered(target.output)
    return analysis.distance(target) > _FAR_FACTOR and not analysis.equally_weighted


def _refusal(analysis: Analysis, target: Target, interval: Interval) -> str | None:
    if interval.name != "log":
        try:
            analysis.estimate(target, interval=interval)
        except IntervalRefused as error:
            return str(error)
    return None


def _about_design(analysis: Analysis, target: Target) -> dict[str, str]:
    found = {}
    level = analysis.convention.design_level
    if level is not None and analysis.estimator(target.output).is_below_design(target):
        found["below_design_threshold"] = (
            f"The runs were aimed at passing {target._sign * level:.6g}, and steered away "
            "from inputs that bear on a milder level or another output. The value may "
            "understate the risk, and the interval is widened for that."
        )
    excluded = max((each.excluded or 0.0 for each in analysis.groundwork), default=0.0)
    if excluded > _MUCH_EXCLUDED:
        found["excluded_inputs"] = (
            f"The metamodel gives {excluded:.0%} of the inputs no chance of passing, and the "
            "estimate takes its word for that. A floor would have them sampled."
        )
    if analysis.convention.approximation and target == analysis.target:
        found["stochastic_approximation"] = (
            "The value is a baseline's, and depends on its step size more than on the runs. "
            "The interval is the sampled one, stretched to hold that value."
        )
    return found


def _about_support(analysis: Analysis, target: Target, interval: Interval) -> dict[str, str]:
    estimator = analysis.estimator(target.output)
    seen = analysis.diagnostics(target)
    is_own = target == analysis.target
    needed = what_would_do(analysis, None) if is_own else ""
    about_splitting = None
    if isinstance(estimator, SplittingEstimator):
        about_splitting = about_chains(analysis, estimator, target, needed)
        if is_own:
            needed = how_far(estimator) + needed * ("stalled_chains" not in about_splitting)
    everyone = seen.exceedances == len(estimator.curve) and analysis.convention.design_level is None
    reach = Reach(seen.exceedances == 0, everyone, estimator.bounds_quantile, needed)
    if unanswered := target._out_of_reach(reach):
        return unanswered | (about_splitting or {})
    if about_splitting is not None:
        return about_splitting | _too_few(seen, interval)
    found = _too_few(seen, interval)
    if not found and seen.largest_share > _DOMINANT_SHARE:
        found["dominant_run"] = (
            f"One run carries {seen.largest_share:.0%} of the estimate: the metamodel did not "
            "expect it to exceed. More runs would explore its region."
        )
    wanted = exceedances_to_settle(estimator.curve.shortfall)
    if interval.name == "log" and FEW_EXCEEDANCES <= seen.effective_exceedances < wanted:
        found["sparse_runs"] = (
            "The runs are too few for the metamodel to learn so many inputs. The value may be far "
            "too low, so the interval's upper end is one that needs no model."
        )
    if interval.name == "log" and cliff(estimator.curve, estimator.poe(target)):
        stance = target._stance_on_gap
        found["output_gap"] = (
            "The outputs jump to this level from a far likelier group of inputs, whose runs "
            f"are too few to show that they never pass it. The interval {stance}."
        )
    if (seen.tail_index or 0) > _HEAVY_TAIL_INDEX and seen.largest_share > 0.05:
        found["heavy_weights"] = (
            f"The weights are heavy-tailed (Pareto shape {seen.tail_index:.2f}), so the "
            "interval may be too narrow."
        )
    return found


def _too_few(seen: Diagnostics, interval: Interval) -> dict[str, str]:
    if seen.effective_exceedances >= FEW_EXCEEDANCES:
        return {}
    advice = "quote the interval, not the value"
    if interval.name != "log":
        advice = f"with so few, {interval.name} covers too seldom: use the log interval"
    return {
        "few_exceedances": (
            f"The estimate rests on {seen.effective_exceedances:.1f} effective exceedances; "
            f"{advice}."
        )
    }
