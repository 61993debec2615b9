"""How a study's numbers were reached, in one paragraph."""

from collections.abc import Iterator

from raysis._core.durations import in_words
from raysis._results.overview import Overview

_STEERED = (
    "The runs were placed by stochastic importance sampling: a metamodel chose the conditions "
    "that bear most on the answer, and each run's weight undoes that choice. A poor metamodel "
    "therefore widens the interval, but does not bias a probability or a mean."
)
_SPLIT = (
    "Extremes were reached by splitting, also called subset simulation (Au and Beck, 2001). The "
    "runs with the highest outputs were made again with their random inputs slightly changed, and "
    "a change was kept only if the output stayed high. Level by level, that climbs to rare "
    "outputs, and the probability is the product of the shares that passed each level."
)
_CRUDE = "The runs' conditions were drawn just as they occur (crude Monte Carlo)."
_PUBLISHED = (
    "The runs were placed by {name}, a published form of stochastic importance sampling: the "
    "conditions that bear most on the answer are run more often, and weights undo that."
)
_FAILURES = {
    "bound": "Failed runs are not dropped: the intervals allow for their having been extreme.",
    "exceed": "Failed runs are counted as extreme.",
}


def method_paragraph(overview: Overview) -> str:
    return " ".join(_sentences(overview))


def _sentences(overview: Overview) -> Iterator[str]:
    each = [summary.analysis for summary in overview.summaries.values()]
    analysis = overview.leading.analysis
    ledger, seconds = analysis.shared_ledger, analysis.about.state_duration
    shared = f", which serve all {len(each)} targets" * (len(each) > 1)
    yield f"The results rest on {ledger.counted:,} runs of the simulator{shared}."
    if seconds:
        yield f"A probability is for {in_words(seconds)} in conditions drawn from the inputs."
    if not analysis.has_estimate:
        return
    has_means = any(not one.target._is_of_tail for one in each)
    if analysis.splits:
        yield _SPLIT
    elif analysis.method == "auto":
        yield _STEERED
    else:
        yield _CRUDE if analysis.equally_weighted else _PUBLISHED.format(name=analysis.method)
    if has_means and analysis.splits:
        yield "Means come from independent runs of their own, steered and weighted."
    if has_means and analysis.method == "auto":
        yield "A mean is the metamodel's own, corrected by what the runs show it to miss."
    if any(one.failures for one in each):
        yield _FAILURES.get(analysis.manifest["on_failure"], _FAILURES["bound"])
    if modelled := [load.target for load in overview.loads if load.basis == "extrapolated"]:
        yield f"The runs do not reach {', '.join(modelled)}, where a fitted tail stands for them."
