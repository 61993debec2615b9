"""Pan, Ko and Byon (2020), Tables I to III: six 95% intervals for a quantile."""

from functools import cache

from benchmarks.papers.figures import covers, mean, percentage, table
from benchmarks.papers.replay import normal_outputs, replays
from raysis import Quantile, SetupError
from raysis.methods import SIS2
from simulators.synthetic import wiggly, wiggly_5_percent, wiggly_10_percent

TRUTH = {each.poe: each.threshold for each in (wiggly_10_percent, wiggly_5_percent, wiggly)}
REPEATS = {500: 300, 1000: 300, 5000: 120}
BATCHED = "batching", "sectioning", "sectioning_batching"
NAMES = "closed_form", *BATCHED, "bootstrap", "jackknife"

# By table, then by (POE, runs, batches): the published (error, half-width, coverage) of NAMES.
# fmt: off
TABLES = {
    "Table I: 1,000 runs": {
        (0.1, 1000, 10): [(0.026, 2.691, 99.9), (0.091, 0.177, 92.4), (0.026, 0.555, 100.0),
                          (0.026, 0.177, 99.8), (0.006, 0.066, 100.0), (0.023, 0.006, 9.0)],
        (0.05, 1000, 10): [(-0.095, 1.831, 97.5), (0.083, 0.204, 98.6), (-0.095, 0.743, 100.0),
                           (-0.095, 0.204, 100.0), (-0.240, 0.150, 0.1), (-0.096, 0.002, 0.3)],
        (0.01, 1000, 10): [(-0.058, 0.810, 96.6), (0.240, 0.508, 97.7), (-0.058, 1.675, 98.9),
                           (-0.058, 0.508, 97.8), (-0.055, 0.018, 0.4), (-0.059, 0.003, 0.0)],
    },
    "Table II: other sample sizes": {
        (0.05, 500, 10): [(-0.144, 3.996, 95.9), (0.189, 0.490, 99.6), (-0.144, 1.667, 100.0),
                          (-0.144, 0.490, 94.8), (-0.303, 0.180, 0.0), (-0.148, 0.007, 1.1)],
        (0.05, 5000, 10): [(0.009, 10.636, 100.0), (0.045, 0.173, 100.0), (0.009, 0.526, 100.0),
                           (0.009, 0.173, 100.0), (-0.012, 0.000, 0.0), (0.006, 0.005, 15.8)],
    },
    "Table III: 20 batches": {
        (0.05, 1000, 20): [None, (0.240, 0.355, 94.7), (-0.095, 1.707, 100.0),
                           (-0.095, 0.355, 99.0), None, None],
    },
}
# fmt: on


def tables(repeats):
    header = ["POE", "n", "interval", "given", "error", "half-width", "covers (%)"]
    for title, cases in TABLES.items():
        rows = []
        for (poe, runs, batches), published in cases.items():
            results = _results(runs, repeats(REPEATS[runs]))
            for name, paper in zip(NAMES, published, strict=True):
                if paper:
                    interval = {"name": name, "batches": batches} if name in BATCHED else name
                    found = _figures(results, poe, interval)
                    rows.append([poe, runs, name, *found, ", ".join(map(str, paper))])
            if batches == 10:
                rows.append([poe, runs, "log", *_figures(results, poe, "log"), ""])
        yield table(title, [*header, "paper: error, half-width, covers"], rows)


@cache
def _results(runs, count):
    method = SIS2(metamodel=wiggly.s, threshold=3, round_size=runs)
    simulate, target = normal_outputs(wiggly), Quantile(0.05)
    return [
        each for each, _ in replays(simulate, wiggly.inputs, target, method, runs, range(count))
    ]


def _figures(results, poe, interval):
    given = []
    for result in results:
        try:
            given.append(result.quantile(poe, interval=interval))
        except SetupError:  # refused for these runs
            continue
    return (
        f"{len(given)}/{len(results)}",
        mean([(each.low + each.high) / 2 - TRUTH[poe] for each in given], 3),
        mean([(each.high - each.low) / 2 for each in given], 3),
        percentage([covers(each, TRUTH[poe]) for each in given]),
    )
