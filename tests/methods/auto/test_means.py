import numpy as np
import pytest
from scipy import stats

from raysis import Mean, Noise, SetupError, Study, Vectorised, methods
from tests.channels import assert_near

X = {"x": stats.norm()}
lognormal = Vectorised(lambda x, rngs: np.exp(0.4 * x["x"] + [0.1 * r.normal() for r in rngs]))


def exact(power):
    return np.exp(power * 0.17 / 2)


def run(simulator, target, budget=200, inputs=X, seed=1, **options):
    return Study(simulator, inputs, target, seed=seed, **options).run(budget, executor="inline")


def test_a_steered_mean_is_unbiased_and_its_interval_is_of_the_right_size():
    found = [run(lognormal, Mean(power=4), 120, seed=seed).estimate for seed in range(16)]
    moments = np.array([each.value for each in found]) ** 4
    assert abs(moments.mean() - exact(4) ** 4) < 4 * stats.sem(moments)
    missed = sum(not each.low <= exact(4) <= each.high for each in found)
    assert missed <= stats.binom.isf(1e-3, len(found), 0.05)
    crude_error = exact(4) * np.sqrt(np.expm1(16 * 0.17) / 120) / 4
    assert np.std([each.value for each in found]) < crude_error / 3


def test_crude_runs_give_the_sample_mean_and_about_students_interval():
    result = run(lambda x, rng: x["x"] - 0.1, Mean(), method=methods.CrudeMC())
    y, found = result.runs.y, result.estimate
    assert found.value == pytest.approx(y.mean())
    assert found.high - found.low == pytest.approx(2 * 1.97 * stats.sem(y), rel=0.05)


@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_high_powers_of_any_unit_do_not_overflow(unit):
    result = run(lambda x, rng: unit * lognormal(x, rng), Mean(power=10))
    assert_near(result.estimate, unit * exact(10))


def test_the_mean_of_yes_or_no_is_steered_to_where_it_is_in_doubt():
    result = run(lambda x, rng: float(x["x"] + 0.5 * rng.normal() > 2.5), Mean(), 400)
    assert_near(result.estimate, stats.norm.sf(2.5 / np.sqrt(1.25)))
    assert result.diagnostics.crude_runs > 2 * 400


@pytest.mark.parametrize(
    ("simulator", "law", "truth"),
    [
        (
            lambda x, rng: max(x["x"] - 3.3, 0),
            stats.norm(),
            stats.norm.expect(lambda x: x - 3.3, lb=3.3),
        ),
        (
            lambda x, rng: min(x["x"] + 3.3, 0),
            stats.norm(),
            stats.norm.expect(lambda x: x + 3.3, ub=-3.3),
        ),
        (lambda x, rng: x["x"], stats.lognorm(2.8), np.exp(2.8**2 / 2)),
        (lambda x, rng: x["x"], stats.pareto(1.4), 3.5),
    ],
    ids=["loss", "gain", "lognormal", "pareto"],
)
def test_a_mean_that_lives_in_a_tail_is_covered(simulator, law, truth):
    for seed in range(2):
        found = run(simulator, Mean(), 300, {"x": law}, seed).estimate
        assert_near(found, truth)
        assert found.precision < 0.5


@pytest.mark.parametrize(
    "simulator",
    [lambda x, rng: max(x["x"] - 2.2, 0), lambda x, rng: np.exp(3.5 * x["x"]), lambda x, rng: 0.0],
    ids=["few", "heavy", "none"],
)
def test_crude_runs_that_have_not_met_a_means_tail_leave_it_open(simulator):
    result = run(simulator, Mean(), method=methods.CrudeMC())
    assert result.estimate.high == np.inf
    assert any("open" in text for text in result.warnings.values())


def test_a_mean_of_noise_alone():
    result = run(lambda x, rng: x["z"].sum(), Mean(power=2), inputs={"z": Noise(9)})
    assert_near(result.estimate, 3)


@pytest.mark.parametrize(
    ("simulator", "power", "warning"),
    [
        (lambda x, rng: 2.0, 1, "no_spread"),
        (lambda x, rng: x["x"] + 1, 2.5, "negative_outputs"),
        (lambda x, rng: np.inf if x["x"] > 2 else x["x"], 1, "no_mean"),
    ],
)
def test_a_mean_that_cannot_be_trusted_says_so(simulator, power, warning):
    assert warning in run(simulator, Mean(power=power), 120).warnings


@pytest.mark.parametrize("power", [0, -1, np.nan, 1e3, "4"])
def test_a_bad_power_is_refused(power):
    with pytest.raises(SetupError, match="power"):
        Mean(power=power)
