"""The report's terms, each explained once, under the first passage that uses it."""

import re

# By term: how it is recognised, and what it means.
_TERMS = {
    "Return period": (
        r"return period",
        "the mean time between exceedances of the value, with the inputs distributed as below.",
    ),
    "POE": (r"\bPOE\b", "probability of exceedance: the chance that the output passes a level."),
    "95% interval": (
        r"95% interval",
        "a range made so as to hold the true value in 95 studies of 100. It allows for the limited "
        "number of runs, not for errors in the simulator or in the inputs' distributions.",
    ),
    "Sampled": (
        r"\bsampled\b",
        "the value is read from the runs themselves, and not from a curve fitted beyond them.",
    ),
    "Extrapolated": (
        r"extrapolat",
        "read from an extreme-value curve, fitted to the runs and continued beyond them. It is "
        "only as good as that curve, and so is its interval.",
    ),
    "Beyond reach": (
        r"beyond.reach",
        "the runs do not come near enough to the level to bound it on both sides.",
    ),
    "Mean at power m": (
        r"at power",
        "the m-th root of the mean of the output's m-th power, over all conditions.",
    ),
    "Damage-equivalent range": (
        r"damage-equivalent",
        "the constant load range that, repeated at the stated frequency, does the same fatigue "
        "damage as the run, by rainflow counting and an S-N curve of Wöhler exponent m. Its mean "
        "at power m is that of the whole time in these conditions.",
    ),
    "Design value": (
        r"design value",
        "the value multiplied or divided by the partial safety factor, whichever is more severe: a "
        "highest value rises, a lowest value falls, and a mean grows in size. No other number in "
        "this report holds a factor.",
    ),
    "Reliability index": (
        r"reliability index",
        "the number of standard deviations beyond which a normal variable has this probability.",
    ),
    "Share of failure": (
        r"share of failure",
        "the part of the system's failures in which this member fails. Several may fail at once.",
    ),
    "Design point": (
        r"design point",
        "the likeliest inputs that fail, one set for each separate region of failure. A model "
        "fitted to the runs finds it, and the probability does not depend on it.",
    ),
    "FORM index": (
        r"form index",
        "the design point's distance from the medians, in standard deviations. It is the "
        "reliability index that the region would have if its edge were flat.",
    ),
    "Weight": (
        r"\bweight",
        "the probability that a run stands for. Conditions that were run more often than they "
        "occur get smaller weights.",
    ),
    "Metamodel": (
        r"metamodel",
        "a quick approximation of the simulator, usually a statistical model fitted to runs.",
    ),
    "Round": (r"\brounds?\b", "a set of runs that are planned together."),
    "Markov chain": (
        r"markov chain",
        "a sequence of runs, each of which is a random change to the one before.",
    ),
    "Balance heuristic": (
        r"balance heuristic",
        "a run's weight is set by how likely all the rounds together were to produce it, and not "
        "by its own round alone.",
    ),
    "Ladder": (
        r"\bladder",
        "one climb from ordinary runs towards the level. Each starts from new independent runs.",
    ),
    "Effective ancestors": (
        r"ancestors",
        "how many runs of an earlier round the estimate descends from, counted by their shares.",
    ),
    "Effective number": (
        r"effective(?! ancestors)",
        "as many equally weighted runs would tell as much.",
    ),
    "Largest share": (
        r"largest share",
        "the part of the level's probability that the heaviest run carries.",
    ),
    "Pareto shape": (
        r"pareto shape",
        "how heavy the largest weights are. Above 0.7, the interval may be too narrow.",
    ),
    "Crude Monte Carlo": (
        r"crude monte carlo",
        "drawing every run's conditions just as they occur.",
    ),
    "Mechanism that no run met": (
        r"mechanism that no run met",
        "a separate way to an extreme output, such as a rare fault or a narrow resonance. No "
        "sampling study can exclude one. One likelier than the figure would have shown in these "
        "runs, with 95% confidence; knowledge of the physics must exclude the rarer ones.",
    ),
}

_IN_SPLITTING = {
    "Design point": (
        r"design point",
        "the weighted mean of the failing runs' inputs, taken in standard-normal space. It is "
        "typical of failure, but need not itself fail, and the probability does not depend on it.",
    ),
}


class Glossary:
    def __init__(self, *, splits: bool) -> None:
        self._left = _TERMS | (_IN_SPLITTING if splits else {})

    def new_in(self, passage: str) -> dict[str, str]:
        found = [k for k, (sign, _) in self._left.items() if re.search(sign, passage, re.I)]
        return {term: self._left.pop(term)[1] for term in found}
