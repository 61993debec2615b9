"""Repeated studies against exact values. Each tolerance is four standard errors."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.papers import __main__ as papers
from benchmarks.papers.replay import normal_outputs, replays
from raysis import Exceedance, Quantile
from raysis.methods import SIS, SIS2, AdaptiveSIS, CrudeMC
from simulators.synthetic import cannamela_plus, linear, wiggly_5_percent

GRID = np.linspace(-7, 7, 70001)


def results(problem, target, method, budget, repeats):
    simulate = normal_outputs(problem)
    return [r for r, _ in replays(simulate, problem.inputs, target, method, budget, range(repeats))]


def assert_mean(values, expected):
    assert np.mean(values) == pytest.approx(expected, abs=4 * stats.sem(values))


def assert_covers(estimates, truth):
    covered = np.mean([each.low <= truth <= each.high for each in estimates])
    assert covered >= 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(estimates))


def mean_over_x(values):
    return np.trapezoid(stats.norm.pdf(GRID) * values, GRID)


def exact_variances():
    """Runs × variance on the wiggly problem."""
    s, p = wiggly_5_percent.s({"x": GRID}, wiggly_5_percent.threshold), 0.05
    steering = np.sqrt(s + 0.1)
    return [
        (CrudeMC(), p * (1 - p)),
        (CrudeMC(replications=4), mean_over_x(s * (1 - s)) + 4 * (mean_over_x(s**2) - p**2)),
        (SIS2(metamodel=wiggly_5_percent.s, round_size=400), mean_over_x(np.sqrt(s)) ** 2 - p**2),
        (
            SIS2(metamodel=wiggly_5_percent.s, round_size=400, floor=0.1),
            mean_over_x(steering) * mean_over_x(s / steering) - p**2,
        ),
    ]


@pytest.mark.parametrize(("method", "variance"), exact_variances())
def test_mean_variance_and_reported_variance_are_the_exact_ones(method, variance):
    level = wiggly_5_percent.threshold
    found = results(wiggly_5_percent, Exceedance(level), method, 400, 100)
    estimates = [each.poe(level, interval="central_limit") for each in found]
    values = np.array([each.value for each in estimates])
    assert_mean(values, 0.05)
    assert_mean(400 * (values - 0.05) ** 2, variance)
    assert_mean([400 * ((each.high - each.value) / 1.959964) ** 2 for each in estimates], variance)


def test_sis_covers_at_its_own_threshold_and_above():
    found = results(linear, Exceedance(linear.threshold), SIS(metamodel=linear.s), 1000, 50)
    for level in (linear.threshold, 20.0):
        estimates, truth = [each.poe(level) for each in found], stats.norm.sf(level / 26**0.5)
        assert_mean([each.value for each in estimates], truth)
        assert_covers(estimates, truth)


@pytest.mark.parametrize(
    "method",
    [
        SIS(metamodel=lambda x, threshold: 0.01 + 0.3 * (x["x"] > 0)),
        AdaptiveSIS(metamodel=cannamela_plus.s, round_size=250),
        AdaptiveSIS(metamodel=cannamela_plus.s, round_size=250, self_normalised=True),
    ],
)
def test_a_wrong_or_floored_metamodel_leaves_no_bias(method):
    found = results(cannamela_plus, Exceedance(cannamela_plus.threshold), method, 1000, 50)
    assert_mean([each.estimate.value for each in found], 0.01)


def test_adaptive_sis_gives_what_a_separate_implementation_gave():
    method = AdaptiveSIS(metamodel=linear.s, initial_threshold=1)
    values = [each.estimate.value for each in results(linear, Quantile(1e-4), method, 2500, 20)]
    assert_mean(np.array(values) - linear.threshold, -1.06)
    assert_mean((np.array(values) - linear.threshold) ** 2, 2.29)


@pytest.mark.parametrize("method", [SIS2, SIS])
def test_quantile_intervals_cover(method):
    problem = wiggly_5_percent
    settings = method(metamodel=problem.s, threshold=3, round_size=2000)
    found = results(problem, Quantile(0.05), settings, 2000, 60)
    for name in ("log", "closed_form", "sectioning", "sectioning_batching"):
        estimates = [each.quantile(0.05, interval=name) for each in found]
        assert_covers(estimates, problem.threshold)
        spread = np.std([each.value for each in estimates])
        assert np.mean([each.high - each.low for each in estimates]) < 1.5 * 3.92 * spread


def test_the_benchmark_prints_its_tables_beside_the_papers(capsys):
    papers.main(["intervals", "--scale", "0.001"])
    printed = capsys.readouterr().out
    assert "Table III" in printed
    assert "0.083, 0.204, 98.6" in printed
