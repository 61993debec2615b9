"""Choe, Lam and Byon (2018), Table 1: how often the central-limit interval holds the POE."""

from benchmarks.papers.figures import covers, percentage, table
from benchmarks.papers.replay import normal_outputs, replays
from raysis import Exceedance
from raysis.methods import GAMLSS, SIS
from simulators.synthetic import cannamela_minus, cannamela_plus

PILOT = 600
PROBLEMS = {"+1": cannamela_plus, "−1": cannamela_minus}
PUBLISHED = {
    ("+1", 1000): (89, 94),
    ("+1", 10_000): (89, 94),
    ("+1", 100_000): (90, 95),
    ("−1", 1000): (87, 92),
    ("−1", 10_000): (89, 95),
    ("−1", 100_000): (90, 95),
}
REPEATS = {1000: 300, 10_000: 100, 100_000: 40}


def tables(repeats):
    rows = []
    for (delta, runs), published in PUBLISHED.items():
        problem = PROBLEMS[delta]
        methods = {"GAMLSS": SIS(metamodel=GAMLSS("normal"), pilot=PILOT)}
        if runs == 1000:
            methods["exact s"] = SIS(metamodel=problem.s, pilot=0)
        for name, method in methods.items():
            seeds = range(repeats(REPEATS[runs]))
            hits = _hits(problem, method, runs + method.pilot, seeds)
            found = [percentage(each) for each in zip(*hits, strict=True)]
            rows.append(
                [delta, runs, name, len(seeds), found[0], published[0], found[1], published[1]]
            )
    header = ["δ", "n", "metamodel", "repeats", "90% covers", "paper", "95% covers", "paper"]
    yield table("Table 1: coverage (%)", header, rows)


def _hits(problem, method, budget, seeds):
    target = Exceedance(problem.threshold)
    studies = replays(normal_outputs(problem), problem.inputs, target, method, budget, seeds)
    return [
        [covers(result.poe(problem.threshold, confidence=c), problem.poe) for c in (0.9, 0.95)]
        for result, _ in studies
    ]
