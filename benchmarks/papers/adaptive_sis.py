"""Pan, Byon, Ko and Lam (2020), Tables 2 to 9: errors of the quantile with POE 1e-4."""

from functools import cache

import numpy as np
from scipy import special

from benchmarks.papers.figures import mean, standard_deviation, table
from benchmarks.papers.replay import normal_outputs, replays
from raysis import Quantile
from raysis._estimates.order_statistics import Ranked, upper_quantile
from raysis.methods import AdaptiveSIS
from simulators.synthetic import PROBLEMS

BUDGET, ROUNDS, REPEATS = 2500, 25, 60
A1, A2, NA, SA = "A-SIS₁", "A-SIS₂", "NA-SIS", "SA"
UPDATES = {A1: "quantile", A2: "quantile", NA: "none", SA: "stochastic_approximation"}
BASELINE = {"problem": "linear", "initial_threshold": 1, "beta": 0.1, "delta": 0.1}
BASELINE_STEP = {"step": 50, "step_decay": 0.5}


def schedule(shape):
    """The paper shows its round sizes only in a figure. These run between 40 and about 160."""
    shape = (shape - shape.min()) / (shape - shape.min()).sum()
    ends = np.round(np.cumsum(40 + shape * (BUDGET - 40 * ROUNDS))).astype(int)
    return tuple(np.diff(ends, prepend=0).tolist())


LINEAR, LOGARITHMIC = schedule(np.arange(ROUNDS)), schedule(np.log(np.arange(ROUNDS) + 1))

# By table: a label, its settings, and each method's published (sd, bias, MSE).
# fmt: off
TABLES = {
    "Table 2: the baseline": [
        ("", {}, {A1: (1.9, 0.5, 3.8), A2: (1.2, -0.9, 2.3), NA: (1.2, -3.3, 12.5),
                  SA: (1.6, 3.1, 12.0)}),
    ],
    "Table 3: the initial threshold": [
        ("θ₁ = 8", {"initial_threshold": 8, "step": 200},
         {A1: (1.8, 0.5, 3.5), A2: (1.4, -0.8, 2.5), NA: (1.2, -1.9, 5.1), SA: (3.6, 1.0, 13.9)}),
        ("θ₁ = 15", {"initial_threshold": 15, "step": 1000},
         {A1: (1.5, 0.4, 2.5), A2: (1.0, -0.9, 1.1), NA: (1.1, -1.3, 3.0), SA: (2.2, -1.5, 7.2)}),
    ],
    "Table 4: a Student-t metamodel": [
        ("df = 5", {"df": 5}, {A1: (1.4, 0.2, 1.8), A2: (1.1, -1.2, 2.7), SA: (1.8, 3.2, 13.1)}),
        ("df = 15", {"df": 15}, {A1: (1.9, 0.3, 3.5), A2: (1.2, -1.2, 2.8), SA: (1.5, 3.0, 11.3)}),
        ("df = 25", {"df": 25}, {A1: (1.7, 0.3, 2.9), A2: (1.0, -1.0, 2.1), SA: (1.9, 3.3, 14.0)}),
    ],
    "Table 5: β": [
        ("0.01", {"beta": 0.01}, {A1: (1.5, 0.0, 2.1), A2: (1.1, -1.4, 3.2), SA: (1.6, 3.2, 12.6)}),
        ("0.2", {"beta": 0.2}, {A1: (1.4, -0.1, 1.9), A2: (1.1, -1.2, 2.5), SA: (1.6, 3.3, 13.1)}),
    ],
    "Table 6: δ": [
        ("0.01", {"delta": 0.01},
         {A1: (0.6, -0.2, 0.5), A2: (0.6, -0.5, 0.7), SA: (0.9, 3.3, 11.9)}),
        ("0.2", {"delta": 0.2}, {A1: (1.9, -0.4, 3.6), A2: (1.1, -1.9, 4.9), SA: (2.3, 3.2, 15.6)}),
    ],
    "Table 7: the step of stochastic approximation": [
        (f"a = {a}, γ = {decay}", {"step": a, "step_decay": decay}, {SA: published})
        for (a, decay), published in {
            (25, 0.1): (0.7, -6.7, 44.8), (25, 0.5): (0.7, -7.0, 49.3),
            (25, 0.9): (0.8, -7.2, 51.8), (50, 0.1): (1.6, 3.1, 12.1),
            (50, 0.9): (1.7, 3.3, 13.7), (75, 0.1): (2.6, 14.0, 202.4),
            (75, 0.5): (2.6, 13.6, 192.5), (75, 0.9): (2.4, 13.6, 190.0),
        }.items()
    ],
    "Table 8: round sizes that vary": [
        ("linear, rising", {"round_size": LINEAR}, {A1: (1.2, -0.7, 1.9), A2: (0.9, -1.6, 3.3)}),
        ("linear, falling", {"round_size": LINEAR[::-1]},
         {A1: (1.7, 0.5, 3.1), A2: (1.1, -1.0, 2.0)}),
        ("logarithmic, rising", {"round_size": LOGARITHMIC},
         {A1: (1.0, -0.9, 1.7), A2: (0.8, -1.6, 3.2)}),
        ("logarithmic, falling", {"round_size": LOGARITHMIC[::-1]},
         {A1: (1.9, 0.5, 3.7), A2: (1.2, -0.9, 2.1)}),
    ],
    "Table 9: several inputs": [
        ("2 inputs", {"problem": "norm2", "step": 25},
         {A1: (3.3, -1.3, 12.4), A2: (2.3, -3.9, 20.3), NA: (1.5, -4.8, 25.4),
          SA: (1.2, -8.0, 65.8)}),
        ("3 inputs", {"problem": "norm3"},
         {A1: (3.1, -1.2, 10.8), A2: (2.6, -3.1, 15.9), NA: (1.8, -4.7, 25.5),
          SA: (2.8, 8.3, 76.7)}),
        ("5 inputs", {"problem": "norm5"},
         {A1: (2.8, -2.0, 11.8), A2: (2.0, -4.3, 21.9), NA: (2.8, -5.0, 32.5),
          SA: (2.7, 6.2, 45.9)}),
    ],
}
# fmt: on


def tables(repeats):
    header = ["setting", "method", "repeats", "sd", "bias", "MSE", "paper: sd, bias, MSE"]
    for title, cases in TABLES.items():
        rows = []
        for label, settings, methods in cases:
            for name, published in methods.items():
                errors = _errors(name, settings, repeats)
                found = standard_deviation(errors), mean(errors), mean(errors**2, 1)
                rows.append([label, name, len(errors), *found, ", ".join(map(str, published))])
        yield table(title, header, rows)


def _errors(name, settings, repeats):
    settings = BASELINE | BASELINE_STEP | settings | {"update": UPDATES[name]}
    if name != SA:
        settings |= BASELINE_STEP
    # Stochastic approximation hardly varies beside its bias, so it needs fewer repeats.
    count = repeats(REPEATS // 4 if name == SA else REPEATS)
    return _both_errors(count, **settings)[:, int(name == A1)]


@cache
def _both_errors(count, problem, df=None, **settings):
    """Columns: the study's own estimate, and A-SIS₁'s from the same runs."""
    problem = PROBLEMS[problem]

    def student(x, threshold):
        location, scale = problem.moments(x)
        return special.stdtr(df, (location - threshold) / scale)

    method = AdaptiveSIS(metamodel=student if df else problem.s, inputs_per_round=30, **settings)
    target = Quantile(problem.poe)
    studies = replays(normal_outputs(problem), problem.inputs, target, method, BUDGET, range(count))
    estimates = []
    for result, rounds in studies:
        runs = Ranked.of([(whole.plan.design, whole.values(None)) for whole in rounds])
        estimates.append([result.estimate.value, upper_quantile(runs, problem.poe)])
    return np.array(estimates) - problem.threshold
