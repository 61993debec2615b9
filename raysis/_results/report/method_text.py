"""How a study's numbers were reached, in one paragraph. Every sentence must hold for this study."""

from collections.abc import Iterator

import numpy as np

from raysis._core.durations import in_words
from raysis._results.analysis import Analysis
from raysis._results.overview import Overview

_STEERED = (
    "The runs were placed by adaptive stochastic importance sampling: after a broad pilot, a "
    "metamodel fitted to the runs so far chose the conditions that bear most on the answer, and "
    "each run's weight undoes that choice. A poor metamodel therefore costs precision, but does "
    "not bias a probability or a mean."
)
_NEVER_STEERED = (
    "The runs were drawn by importance sampling from a broad distribution of the conditions, "
    "which each run's weight undoes. No metamodel was fitted to steer them."
)
_SPLIT = (
    "Extremes were reached by splitting, in the form of a sequential Monte Carlo sampler with "
    "Markov chain moves. After a pilot of independent runs, each round chose earlier runs as "
    "parents and made them again with their random inputs changed. The choice follows each move's "
    "chance of acceptance, and favours more extreme outputs from round to round. The rounds are "
    "pooled by the balance heuristic of multiple importance sampling, with a correction so that as "
    "much probability moves up as down. A probability is then the sum of the weights of the runs "
    "that pass the level. The interval allows for the dependence among runs of common descent."
)
_SUBSET = (
    "Extremes were reached by subset simulation (Au and Beck, 2001). After a first level of "
    "independent runs, the most extreme runs of each level began the Markov chains of the next: "
    "they were made again with their random inputs changed, and a move was kept only if the "
    "output still passed that level. The probability is the product of the shares that passed "
    "each level. The interval allows for the dependence among runs of common descent."
)
_CRUDE = "The runs' conditions were drawn just as they occur (crude Monte Carlo)."
_PUBLISHED = (
    "The runs were placed by {name}, a published form of stochastic importance sampling: "
    "{how}. Each run's weight undoes that choice."
)
_KERNELS = "kernel regressions on {pairs}, refitted in each round, chose the conditions to run"
_HOW_PLACED = {
    "sis": "a metamodel fixed one density of conditions, and the number of runs at each",
    "sis2": "a metamodel fixed one density of conditions, and each was run once",
    "adaptive_sis": "in each round a metamodel chose the conditions, and the runs at each",
    "wamk_sis": _KERNELS.format(pairs="pairs of inputs"),
    "xsis": _KERNELS.format(pairs="the pairs of inputs that cross-validation picked"),
}


def method_paragraph(overview: Overview) -> str:
    return " ".join(_sentences(overview))


def _sentences(overview: Overview) -> Iterator[str]:
    each = [summary.analysis for summary in overview.summaries.values()]
    analysis = overview.leading.analysis
    yield from _about_runs(each, analysis)
    if not any(one.has_estimate for one in each):
        return
    yield from _about_placing(analysis)
    if any(one.target._limit_states for one in each):
        yield (
            "A system's limit states are joined into one margin, which is above zero just when "
            "the system fails."
        )
    if means := [one for one in each if not one.target._is_of_tail]:
        yield from _about_means(means, analysis)
    yield from _about_failures([one for one in each if one.failures])
    if modelled := [load.target for load in overview.loads if load.basis == "extrapolated"]:
        yield f"The runs do not reach {', '.join(modelled)}, where a fitted tail stands for them."


def _about_runs(each: list[Analysis], analysis: Analysis) -> Iterator[str]:
    ledger, seconds = analysis.shared_ledger, analysis.about.state_duration
    shared = f", made for {len(each)} targets together" * (len(each) > 1)
    yield f"The results rest on {ledger.counted:,} runs of the simulator{shared}."
    if (studies := len(analysis.manifest.get("seeds", []))) > 1:
        yield f"They are pooled from {studies} independent studies, each made as follows."
    if seconds:
        what = "A probability is for" if analysis.target._is_of_tail else "Each run stands for"
        yield f"{what} {in_words(seconds)} in conditions drawn from the inputs."
    if analysis.windows != 1:
        yield "The runs are shorter windows, whose probability is converted as noted below."


def _about_placing(analysis: Analysis) -> Iterator[str]:
    designs = [whole.plan.design for whole in analysis.ledger.rounds]
    if analysis.method == "subset_simulation":
        yield _SUBSET
    elif analysis.splits:
        yield _SPLIT
    elif analysis.method == "crude_mc" or not analysis.manifest["definition"]["inputs"]:
        yield _CRUDE
        if analysis.method == "crude_mc" and any(np.bincount(d.unit).max() > 1 for d in designs):
            yield "Conditions were run several times each, with different seeds."
    elif analysis.method == "auto":
        notes = [plan.design.notes for plan in analysis.shared_ledger.plans]
        notes += [portion.notes for each in notes for portion in (each.by_target or {}).values()]
        yield _STEERED if any(each.belief for each in notes) else _NEVER_STEERED
    else:
        yield from _about_published(analysis)


def _about_published(analysis: Analysis) -> Iterator[str]:
    how = _HOW_PLACED.get(analysis.method, "some conditions were run more often than they occur")
    yield _PUBLISHED.format(name=analysis.method, how=how)
    pilots = (whole.plan for whole in analysis.ledger.rounds if not whole.plan.design.share)
    if pilot := sum(map(len, pilots)):
        yield f"Of the runs, {pilot:,} are a pilot that trains the metamodel and has no weight."
    if any(each.excluded for each in analysis.groundwork):
        yield "Conditions to which the metamodel gives no chance were never run, and count as safe."
    if analysis.convention.self_normalised:
        yield "The weights are scaled to sum to one, which adds a small bias."
    if analysis.convention.approximation:
        yield "The value is the last step of a stochastic approximation, and no weighted quantile."


def _about_means(means: list[Analysis], leading: Analysis) -> Iterator[str]:
    if leading.splits:
        yield "Means come from independent runs of their own, and not from the chains."
    controlled = [any(w.plan.design.notes.control for w in one.ledger.rounds) for one in means]
    if any(controlled):
        which = "A mean" if all(controlled) else "Where its output could be modelled, a mean"
        yield f"{which} is a metamodel's own, corrected by what the runs show it to miss."


def _about_failures(failed: list[Analysis]) -> Iterator[str]:
    exceed = any(one.manifest["on_failure"] == "exceed" for one in failed)
    if any(one.target._is_of_tail for one in failed):
        yield (
            "Failed runs are counted as passing the level."
            if exceed
            else "Failed runs are not dropped: the interval allows for their passing the level."
        )
    if any(not one.target._is_of_tail for one in failed):
        yield (
            "In a mean, a failed run is counted as the largest output seen."
            if exceed
            else "In a mean, a failed run is taken as ordinary, and the interval has no upper end."
        )
