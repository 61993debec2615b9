import json

import numpy as np
import pytest
from scipy import stats

from benchmarks.papers.extrapolation import POE, SPEEDS, STANDIN, WIND
from benchmarks.papers.replay import replays
from raysis import Estimate, Exceedance, Quantile, RaysisWarning, SetupError, Study
from raysis._estimates.extreme_value import ExtremeValueModel
from raysis._inputs.joint import Inputs
from raysis.methods import CrudeMC
from simulators import turbine_standin

INPUTS = {"a": stats.norm(), "b": stats.norm()}


def exact_poe(level):
    """Of a + b/2 + Gumbel noise."""
    x, weight = np.polynomial.hermite_e.hermegauss(80)
    return weight @ stats.gumbel_r.sf(level - 1.25**0.5 * x) / weight.sum()


def gumbel(x, rng):
    return x["a"] + x["b"] / 2 + rng.gumbel()


def run(simulator=gumbel, target=None, budget=1500, **options):
    study = Study(simulator, INPUTS, target or Quantile(1e-7), method=CrudeMC(), seed=1, **options)
    return study.run(budget, executor="inline")


@pytest.fixture(scope="module")
def result():
    return run()


def test_it_stands_beside_an_estimate_that_stays_open_ended(result):
    found, summary = result.extrapolate(), result.to_dict()
    assert not isinstance(found, Estimate)
    assert result.estimate.high == np.inf
    assert "Extrapolation" not in str(result).splitlines()[0]
    assert str(found) in str(result)
    assert str(found).startswith("Extrapolation (from a model, not sampled)")
    assert summary["estimate"]["value"] == result.estimate.value < found.value
    assert summary["extrapolation"]["value"] == found.value


def test_levels_and_probabilities_agree_with_each_other_and_with_the_truth(result):
    level = result.extrapolate(poe=exact_poe(14), confidence=0.99)
    assert level.low < 14 < level.high
    for end in ("value", "low", "high"):
        poe = result.extrapolate(threshold=getattr(level, end), confidence=0.99)
        opposite = {"value": poe.value, "low": poe.low, "high": poe.high}[end]
        assert opposite == pytest.approx(exact_poe(14), rel=0.25)


def test_the_lower_tail_mirrors_the_upper(result):
    lower = run(lambda x, rng: -gumbel(x, rng), Quantile(1e-7, tail="lower")).extrapolate()
    upper = result.extrapolate()
    assert (lower.value, lower.low, lower.high) == (-upper.value, -upper.high, -upper.low)


def test_it_is_offered_for_no_exceedances_and_not_when_the_runs_can_answer():
    offered = run(target=Exceedance(16.0), budget=600).to_dict()
    assert offered["estimate"]["value"] == 0 < offered["extrapolation"]["high"]
    answered = run(target=Quantile(0.1), budget=300)
    assert answered.to_dict()["extrapolation"] is None
    assert "xtrapolation" not in str(answered)


def test_the_interval_on_the_turbine_stand_in_has_the_right_centre_and_width():
    truth = STANDIN.truth()
    density = stats.rayleigh(scale=7.979).pdf(SPEEDS)
    s = turbine_standin.exceedance({"wind_speed": SPEEDS}, truth)
    assert density @ s / density.sum() == pytest.approx(POE, rel=1e-3)
    studies = replays(STANDIN, WIND, Quantile(POE), CrudeMC(), 2500, range(5000, 5012))
    found = [each.extrapolate() for each, _ in studies]
    scores = [(each.value - truth) / ((each.high - each.low) / 3.92) for each in found]
    assert abs(np.mean(scores)) < 4 / np.sqrt(12)
    assert stats.chi2(12).ppf(1e-4) < np.sum(np.square(scores)) < stats.chi2(12).isf(1e-4)
    assert sum(not each.usable for each in found) <= stats.binom(12, 0.05).isf(1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_gaps_between_steered_runs_do_not_inflate_the_level(seed):
    rng = np.random.default_rng(seed)
    u = np.r_[rng.normal(0.3, 0.2, 2350), rng.uniform(-6, 6, 40), rng.normal(0, 1, 60)][:, None]
    y = STANDIN(Inputs(WIND).from_normal(u), rng)
    level = ExtremeValueModel(u, y).quantile(POE, 0.95).estimate.value
    assert level == pytest.approx(STANDIN.truth(), rel=4 * 0.045)  # its measured spread


@pytest.mark.parametrize(
    "simulator",
    [
        lambda x, rng: x["a"] + rng.standard_t(3),
        lambda x, rng: x["a"] + rng.gumbel() + 8 * (rng.random() < 0.05),
        lambda x, rng: 3 * x["a"] * x["b"] + rng.gumbel(),
    ],
    ids=["heavy tails", "two mechanisms", "an interaction"],
)
def test_a_wrong_model_is_rejected_and_its_number_withheld(simulator):
    result = run(simulator)
    with pytest.warns(RaysisWarning, match="poor_fit"):
        assert not result.extrapolate().usable
    assert "withheld" in str(result)
    assert result.to_dict()["extrapolation"]["value"] is None


def test_normal_noise_is_told_from_the_bounded_gev_that_mimics_it():
    rng = np.random.default_rng(0)
    u = rng.normal(size=(10_000, 1))
    fit = ExtremeValueModel(u, u[:, 0] + rng.normal(size=10_000)).goodness
    assert fit.p_values["normal_rival"] < 0.01


def test_a_level_beyond_the_models_end_is_not_given_as_zero_plus_or_minus_zero():
    bounded = stats.genextreme(0.3)
    found = run(lambda x, rng: bounded.ppf(rng.random()), Exceedance(1e3), 400).extrapolate()
    assert found.value == 0 < found.high
    assert {"beyond_model", "bounded_tail"} <= found.warnings.keys()


def test_failed_runs_are_named():
    result = run(lambda x, rng: np.nan if x["a"] < -2 else gumbel(x, rng), budget=400)
    assert "failed_runs" in result.extrapolate().warnings


@pytest.mark.parametrize(
    ("simulator", "budget", "message"),
    [
        (gumbel, 100, "needs at least 200 runs"),
        (lambda x, rng: 1.0, 300, "every run gave the same output"),
        (lambda x, rng: x["a"] + x["b"], 300, "hardly varies"),
    ],
)
def test_runs_that_cannot_carry_a_model_are_refused(simulator, budget, message):
    result = run(simulator, budget=budget)
    with pytest.raises(SetupError, match=message):
        result.extrapolate()
    assert "No extrapolation is offered: " in str(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"poe": 1e-5, "threshold": 3}, "not both"),
        ({"poe": 2}, "poe must be"),
        ({"confidence": 95}, "confidence must be"),
        ({"output": "z"}, "unknown output"),
    ],
)
def test_bad_arguments_are_named(result, arguments, message):
    with pytest.raises(SetupError, match=message):
        result.extrapolate(**arguments)


def test_status_gives_it_from_the_folder_alone(tmp_path, cli):
    result = run(lambda x, rng: gumbel(x, rng), budget=400, path=tmp_path / "study")
    shown = json.loads(cli("status", "study", "--json").stdout)
    assert shown["estimate"]["high"] is None
    assert shown["extrapolation"]["value"] == pytest.approx(result.extrapolate().value)
