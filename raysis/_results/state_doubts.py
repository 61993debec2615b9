"""Naming the states that the inputs declare, and that too few runs have been in."""

from raysis._core.notes import Untried
from raysis._core.targets import Target
from raysis._results.analysis import Analysis

_NOTICEABLE = 0.02  # of the POE


def about_states(analysis: Analysis, target: Target) -> dict[str, str]:
    """The warning, if those states could change the answer."""
    untried = analysis.estimator(target.output).untried
    if untried is None or not _could_matter(analysis, target, untried):
        return {}
    effect = "allows for it" if target._is_of_tail else "has no upper end"
    advice = "Auto tries every state if its budget is several times their number"
    return {"untried_states": f"{_in_words(untried)}, and the interval {effect}. {advice}."}


def note_on_states(analysis: Analysis) -> list[str]:
    """For states that are too rare to earn the warning."""
    target = analysis.target
    untried = analysis.estimator(target.output).untried if analysis.has_estimate else None
    if untried is None or _could_matter(analysis, target, untried):
        return []
    return [f"{_in_words(untried)}, which is too little to matter here."]


def _could_matter(analysis: Analysis, target: Target, untried: Untried) -> bool:
    if not target._is_of_tail:
        return True
    poe = analysis.estimator(target.output).poe(target)
    return untried.probability * analysis.windows > _NOTICEABLE * poe


def _in_words(untried: Untried) -> str:
    others = untried.count - len(untried.names)
    listed = " or ".join(untried.names) + f", or any of {others:,} other states" * bool(others)
    return (
        f"No run, or next to none, had {listed}. The value says little or nothing of that "
        f"probability of {untried.probability:.2g}"
    )
