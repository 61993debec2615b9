import numpy as np
import pytest
from scipy import stats

from raysis import Exceedance, Quantile, RaysisWarning, Study
from raysis._estimates.diagnostics import pareto_shape
from simulators.synthetic import linear

NORMAL = stats.norm()
ONE, TEN = {"x": NORMAL}, {f"x{i}": NORMAL for i in range(10)}
SURE = 0.9999  # the confidence at which a seeded test's interval must hold the truth


def run(simulator, inputs, target, budget=1000, seed=0, **options):
    return Study(simulator, inputs, target, seed=seed).run(budget, executor="inline", **options)


def of_linear(budget=1000, **options):
    return run(linear, linear.inputs, Exceedance(linear.threshold), budget, **options)


def test_unbiased_near_the_limit_and_honest_about_its_error():
    repeats, budget = 30, 600
    results = [of_linear(budget, seed=seed) for seed in range(repeats)]
    errors = np.array([result.estimate.value - linear.poe for result in results])
    variance = np.mean([linear.poe / result.diagnostics.crude_runs for result in results])
    assert abs(errors.mean()) < 4 * np.sqrt(variance / repeats)
    low, high = stats.chi2(repeats).ppf([1e-4, 1 - 1e-4])
    assert low < errors @ errors / variance < high
    assert variance * budget < 2.5 * linear.limit


AWKWARD = {
    "both tails of an input": (lambda x, rng: abs(x["x"]), ONE, 4.5, 2 * NORMAL.sf(4.5)),
    "failed or not": (lambda x, rng: 3 * x["x"] + rng.normal() > 12, ONE, 0.5, NORMAL.sf(3.7947)),
    "orders of magnitude": (
        lambda x, rng: np.exp(3 * x["x"] + rng.normal()),
        ONE,
        np.exp(12),
        NORMAL.sf(3.7947),
    ),
    "a rare fault": (
        lambda x, rng: x["x"] + 9 * x["fault"] + x["fixed"],
        {"x": NORMAL, "fault": stats.bernoulli(1e-4), "fixed": 1.0},
        9.0,
        1e-4 * NORMAL.sf(-1),
    ),
    "ten inputs, no noise": (lambda x, rng: sum(x.values()), TEN, 15.0, NORMAL.sf(15 / 10**0.5)),
    "a common event": (lambda x, rng: x["x"] + rng.normal(), ONE, -1.0, NORMAL.sf(-(0.5**0.5))),
}


@pytest.mark.parametrize(("simulator", "inputs", "level", "poe"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_simulators_get_a_useful_interval_around_the_truth(simulator, inputs, level, poe):
    result = run(simulator, inputs, Exceedance(level))
    sure = result.poe(level, confidence=SURE)
    assert sure.low < poe < sure.high
    assert result.estimate.precision < 0.6


def test_diagnostics_follow_from_the_table_of_runs():
    result = of_linear()
    weight = result.runs.weight[result.runs.y > linear.threshold]
    seen = result.diagnostics
    assert seen.exceedances == len(weight)
    assert seen.effective_exceedances == pytest.approx(weight.sum() ** 2 / (weight**2).sum())
    assert seen.largest_share == pytest.approx(weight.max() / weight.sum())


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_the_tail_index_is_the_pareto_shape(shape):
    weight = stats.genpareto(shape).rvs(40_000, random_state=0)
    assert abs(pareto_shape(weight) - shape) < 4 * (1 + shape) / np.sqrt(600)


def test_tied_weights_have_a_light_tail():
    for runs in range(1100, 1700, 20):
        heavy = int(3 * np.sqrt(runs))
        assert pareto_shape(np.repeat([1.0, 2.0], [runs - heavy, heavy])) < 0


@pytest.mark.parametrize(
    ("threshold", "warning", "value"), [(2, "no_exceedances", 0), (0, "all_exceedances", 1)]
)
def test_a_level_that_no_run_or_every_run_passes_gets_a_one_sided_interval(
    threshold, warning, value
):
    result = run(lambda x, rng: 1.0, ONE, Exceedance(threshold), 200)
    assert result.estimate.value == value
    assert 3 / 200 < result.estimate.high - result.estimate.low < 0.1
    assert warning in result.warnings


def test_a_budget_that_cannot_answer_says_so_and_what_would():
    result = run(lambda x, rng: x["x"] / 10 + rng.normal(), ONE, Quantile(1e-6), 300)
    assert result.estimate.high == np.inf
    assert "runs in all would do" in result.warnings["beyond_reach"]
    assert result.runs_needed(0.05) > 1e5


def test_far_levels_and_other_outputs_warn_and_still_hold_the_truth():
    def simulator(x, rng):
        return {"aimed": x["x0"] + rng.normal() / 10, "other": x["x1"]}

    result = run(simulator, TEN, Quantile(1e-5, output="aimed"))
    for output, level, poe in (("aimed", 2, NORMAL.sf(2 / 1.01**0.5)), ("other", 3, NORMAL.sf(3))):
        with pytest.warns(RaysisWarning) as caught:
            estimate = result.poe(level, output=output, confidence=SURE)
        assert any("off_target" in str(each.message) for each in caught)
        assert estimate.low < poe < estimate.high


def test_a_precision_stops_the_study_and_the_forecast_says_what_a_finer_one_takes(tmp_path):
    study = Study(linear, linear.inputs, Exceedance(linear.threshold), seed=0, path=tmp_path)
    first = study.run(3000, precision=0.2, executor="inline")
    assert first.complete
    assert first.estimate.precision <= 0.2
    assert len(first.runs) < 1500
    assert study.run(3000, precision=0.2, executor="inline").estimate == first.estimate
    second = study.run(first.runs_needed(0.1), executor="inline")
    # The forecast rests on a variance estimated from this many exceedances.
    error = 1 / np.sqrt(first.diagnostics.effective_exceedances)
    assert abs(np.log(second.estimate.precision / 0.1)) < 4 * error


def test_a_heavy_tail_hidden_below_a_jump_is_allowed_for_and_named():
    """Five sixths of this POE come from the noise at ordinary inputs, which few studies see."""

    def jumping(x, rng):
        return 10 * (x["a"] > 4) + rng.standard_t(5)

    noise, rare = stats.t(5), stats.norm.sf(4)
    truth = rare * noise.sf(-1) + (1 - rare) * noise.sf(9)
    results = [run(jumping, {"a": NORMAL}, Exceedance(9), seed=seed) for seed in range(6)]
    low = [result for result in results if result.estimate.value < truth / 3]
    assert low
    assert all(result.estimate.high > truth for result in low)
    assert all("output_gap" in result.warnings for result in low)
    assert "output_gap" in run(jumping, {"a": NORMAL}, Quantile(2e-5)).warnings
