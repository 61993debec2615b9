"""A result claims no more than its runs show, whatever the outputs are like."""

import math

import numpy as np
import pytest
from scipy import stats

from raysis import Exceedance, Noise, Quantile, SetupError, Study
from raysis.methods import SIS2, XSIS, Auto, CrudeMC

TWO = {"a": stats.norm(), "b": stats.norm()}
SURE = 0.9999


def run(simulator, target, budget=300, inputs=TWO, method=None, **running):
    study = Study(simulator, inputs, target, seed=1, method=method)
    return study.run(budget, executor="inline", **running)


def holds(result, threshold, truth):
    estimate = result.poe(threshold, confidence=SURE)
    return estimate.low <= truth <= estimate.high


@pytest.mark.parametrize("inputs", [TWO, TWO | {"z": Noise(3)}], ids=["steered", "split"])
def test_with_no_exceedance_the_upper_end_is_no_lower_than_crude_runs_would_give(inputs):
    result = run(lambda x, rng: x["a"], Exceedance(50), 600, inputs)
    assert result.estimate.high == result.diagnostics.unseen_poe >= 3 / 600


def test_a_jump_that_one_run_met_by_luck_does_not_lower_that_end():
    calm = run(lambda x, rng: x["a"], Exceedance(50), 600)
    lucky = calm.runs.a[-20:].max()
    result = run(lambda x, rng: 100 if x["a"] == lucky else x["a"], Exceedance(50), 600)
    assert 0 < result.estimate.value < 1e-9
    assert result.estimate.high == calm.estimate.high


def test_every_result_says_how_probable_an_unmet_mechanism_could_be():
    result = run(lambda x, rng: x["a"], Exceedance(6), 600)
    assert result.estimate.high < 1e-8 < 3 / 600 < result.diagnostics.unseen_poe
    assert f"no run met, with a probability of up to {result.diagnostics.unseen_poe:.2g}" in str(
        result
    )


def test_a_mechanism_as_probable_as_that_bound_is_seldom_missed():
    bound = run(lambda x, rng: x["a"], Exceedance(6), 100).diagnostics.unseen_poe
    edge, repeats = stats.norm.ppf(0.5 + bound / 2), 20
    studies = (
        Study(lambda x, rng: x["a"], TWO, Exceedance(6), seed=seed) for seed in range(repeats)
    )
    missed = sum((each.run(100, executor="inline").runs.a.abs() > edge).all() for each in studies)
    assert missed <= stats.binom.ppf(SURE, repeats, 0.025)


@pytest.mark.parametrize("inputs", [TWO, TWO | {"z": Noise(3)}], ids=["steered", "split"])
def test_a_margin_clipped_at_zero(inputs):
    def margin(x, rng):
        return max(0, 3 - x["a"])

    strict = run(margin, Exceedance(0, tail="lower"), 600, inputs)
    assert "Set inclusive" in strict.warnings["ties_at_threshold"]
    result = run(margin, Exceedance(0, tail="lower", inclusive=True), 600, inputs)
    assert holds(result, 0, stats.norm.sf(3))
    assert result.estimate.low > 0 == result.poe(0, inclusive=False).value
    assert "ties_at_threshold" not in result.warnings
    assert "y <= 0" in str(result)


def test_ties_by_rounding_are_warned_of_and_inclusive_must_be_a_flag():
    result = run(lambda x, rng: 0.1 * round(x["a"]), Exceedance(0.3))
    assert "rounding" in result.warnings["ties_at_threshold"]
    with pytest.raises(SetupError, match="inclusive must be True or False"):
        Exceedance(0, inclusive="no")


@pytest.mark.parametrize("wild", [math.inf, 1e30, 1e10, 9999])
@pytest.mark.parametrize("safe_side", [False, True])
def test_an_infinity_or_a_sentinel_costs_little_precision(wild, safe_side):
    def simulator(x, rng):
        y = x["a"] + x["b"]
        return -wild if safe_side and y < 0 else wild if y > 5 else y

    result = run(simulator, Exceedance(4.9))
    assert holds(result, 4.9, stats.norm.sf(4.9 / 2**0.5))
    assert result.estimate.precision < 0.5
    assert set(result.runs.status) == {"ok"}


@pytest.mark.parametrize(
    ("method", "inputs"),
    [(m, TWO) for m in (Auto(), CrudeMC(), SIS2(pilot=100), XSIS(pilot=100, round_size=100))]
    + [(Auto(), TWO | {"z": Noise(3)})],
    ids=["auto", "crude", "sis2", "xsis", "split"],
)
def test_infinite_outputs_in_every_method_and_in_the_folder(method, inputs, tmp_path):
    def simulator(x, rng):
        return (
            math.inf if x["a"] > 2.5 else -math.inf if x["b"] < 0 else x["a"] + 0.1 * rng.normal()
        )

    truth = stats.norm.sf(2.5) + (stats.norm.sf(1.5 / np.hypot(1, 0.1)) - stats.norm.sf(2.5)) / 2
    study = Study(simulator, inputs, Exceedance(1.5), seed=1, method=method, path=tmp_path)
    study.run(600, executor="inline")
    result = Study.open(tmp_path).result
    assert holds(result, 1.5, truth)
    assert "Infinite outputs" in result.notes[0]
    result.report(tmp_path / "report.html")


def test_a_quantile_among_infinite_outputs_is_infinite():
    result = run(lambda x, rng: math.inf if x["a"] > 2 else x["a"], Quantile(1e-3))
    assert result.estimate.value == math.inf
    assert "the level is infinite" in result.warnings["beyond_reach"]


def test_a_precision_that_was_not_reached_is_warned_of():
    def noisy(x, rng):
        return x["a"] + rng.normal()

    short = run(noisy, Exceedance(4), precision=0.01)
    assert "short of the ±1% asked for. About" in short.warnings["precision_not_reached"]
    enough = run(noisy, Exceedance(4), 5000, precision=0.4)
    assert enough.estimate.precision <= 0.4
    assert "precision_not_reached" not in enough.warnings


def test_few_exceedances_are_not_said_to_be_worth_many_runs():
    result = run(lambda x, rng: x["a"] + 3 * rng.normal(), Quantile(1e-6))
    assert result.estimate.high == math.inf
    assert (result.diagnostics.crude_runs, "Worth" in str(result)) == (0, False)
