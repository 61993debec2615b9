"""What splitting estimates, against exact values."""

import numpy as np
import pytest
from scipy import stats

from raysis import Exceedance, Noise, Quantile, RaysisWarning, RunFailed, SetupError, Vectorised
from raysis.methods import Auto, CrudeMC, SubsetSimulation
from raysis.methods._auto.steps import step_law
from tests.noisy import INPUTS, LEVEL, POE, flat, run, study

SURE = 0.9999
BOTH = pytest.mark.parametrize("method", [Auto(), SubsetSimulation()], ids=lambda each: each.name)


def holds(estimate, truth):
    """An open interval would hold anything, and so would a POE's that runs from 0 or to 1."""
    is_closed = np.isfinite([estimate.low, estimate.high]).all()
    is_closed &= estimate.low != 0 and (estimate.high != 1 or truth > 0.1)
    return is_closed and estimate.low <= truth <= estimate.high


@BOTH
def test_a_poe_is_unbiased_and_its_error_is_as_large_as_it_says(method):
    simulator = Vectorised(lambda x, rngs: 0.6 * x["x"] + 0.8 * x["z"].sum((1, 2)) / np.sqrt(20))
    truth, repeats = 1e-3, 64
    target = Exceedance(stats.norm.isf(truth))
    found = [run(simulator, target, 1500, method=method, seed=k).estimate for k in range(repeats)]
    values = np.array([each.value for each in found]) / truth
    assert abs(values.mean() - 1) < 3.5 * stats.sem(values) < 0.2
    assert sum(holds(each, truth) for each in found) >= stats.binom.ppf(1 - SURE, repeats, 0.95)
    claimed = np.mean([(np.log(each.value / each.low) / 1.96) ** 2 for each in found])
    least, most = np.array(stats.chi2.interval(SURE, repeats - 1)) / (repeats - 1)
    assert least < np.var(np.log(values), ddof=1) / claimed < most


@BOTH
def test_the_whole_curve_holds_the_truth_and_is_the_sum_of_the_weights(method):
    result = run(method=method, budget=1500)
    assert np.isfinite([result.estimate.low, result.estimate.high]).all()
    assert holds(result.quantile(POE, confidence=SURE), LEVEL)
    assert result.runs.weight.sum() == pytest.approx(1)
    for level in (0, 1.5, 3, 4):
        estimate = result.poe(level, confidence=SURE)
        assert holds(estimate, stats.norm.sf(level))
        assert result.runs.query("y > @level").weight.sum() == pytest.approx(estimate.value)
    curve = result.curve().query("poe > 0")
    assert curve.poe.is_monotonic_decreasing
    assert ((curve.low <= curve.poe) & (curve.poe <= curve.high)).all()
    assert curve.poe.min() < POE


def test_a_range_that_takes_over_far_out_is_found():
    """Above x = 1.5 the output is usually lower, and scatters four times as much."""

    def simulator(x, rng):
        t = x["z"].sum() / np.sqrt(20)
        return 4 * t - 9 if x["x"] > 1.5 else t

    share, level = stats.norm.sf(1.5), 8
    truth = share * stats.norm.sf((level + 9) / 4) + (1 - share) * stats.norm.sf(level)
    result = run(simulator, Quantile(truth), 2500)
    assert holds(result.quantile(truth, confidence=SURE), level)
    assert result.estimate.low > stats.norm.isf(truth)  # what the other range alone would give


def test_a_lower_tail_mirrors_the_upper():
    upper, lower = run().estimate, run(lambda x, rng: -flat(x, rng), Quantile(POE, tail="lower"))
    assert (-lower.estimate.value, -lower.estimate.high) == (upper.value, upper.low)


def test_noise_of_one_normal_needs_no_other_input():
    result = run(lambda x, rng: x["z"][0], inputs={"z": Noise(1)})
    assert holds(result.quantile(POE, confidence=SURE), LEVEL)


@BOTH
def test_tied_outputs(method):
    result = run(lambda x, rng: np.floor(2 * flat(x, rng)), Exceedance(6.5), method=method)
    assert holds(result.poe(6.5, confidence=SURE), stats.norm.sf(3.5))
    assert result.estimate.low > 0


def test_a_simulator_may_also_use_rng():
    result = run(lambda x, rng: 0.96 * flat(x, rng) + 0.28 * rng.normal(), budget=1500)
    assert holds(result.quantile(POE, confidence=SURE), LEVEL)


def test_a_method_that_does_not_split_draws_noise_afresh():
    result = run(target=Quantile(0.1), method=CrudeMC())
    assert holds(result.quantile(0.1, confidence=SURE), stats.norm.isf(0.1))
    assert "parent" not in result.runs


def test_a_small_budget_says_how_far_it_got_and_what_would_do():
    climbing = study(target=Quantile(1e-12))
    short = climbing.run(150, executor="inline")
    assert short.estimate.high == np.inf
    assert "got as far as" in short.warnings["beyond_reach"]
    named = short.warnings["beyond_reach"].split("About ")[1].split()[0]
    enough = climbing.run(int(named.replace(",", "")), executor="inline")
    assert enough.estimate.high < np.inf
    assert holds(enough.quantile(1e-12, confidence=SURE), stats.norm.isf(1e-12))


def test_chains_under_a_cap_are_said_to_have_stalled():
    result = run(lambda x, rng: min(flat(x, rng), 2.5), Exceedance(3), 2000)
    assert result.estimate.value == 0
    assert "stalled_chains" in result.warnings
    assert "as far as" not in result.warnings["no_exceedances"]
    assert holds(result.poe(2.499), stats.norm.sf(2.499))


def test_chains_that_cannot_move_are_warned_of():
    result = run(lambda x, rng: rng.normal(), Quantile(1e-6), 2000)
    assert result.warnings.keys() >= {"stalled_chains"}


def test_another_output_is_bounded_by_the_pilot_alone():
    def two(x, rng):
        return {"y": flat(x, rng), "other": x["z"][0, 0] - x["z"][0, 1]}

    with pytest.warns(RaysisWarning) as caught:
        estimate = run(two, Quantile(POE, output="y")).poe(5.5, output="other")
    assert any("off_target" in str(each.message) for each in caught)
    assert estimate.low <= stats.norm.sf(5.5 / np.sqrt(2)) < 0.01 < estimate.high < 0.2


def breaks_above(limit):
    def simulator(x, rng):
        if (y := flat(x, rng)) > limit:
            raise RunFailed("diverged")
        return y

    return simulator


@BOTH
def test_a_failed_proposal_is_not_taken_for_a_rejected_one(method):
    """Every run above the threshold fails. Taken as rejected, they would show it impossible."""
    result = run(breaks_above(3.5), Exceedance(3.6), method=method)
    assert result.estimate.value == 0
    assert "failed_runs" in result.warnings
    assert result.estimate.high > stats.norm.sf(3.6)
    assert run(breaks_above(3.5), method=method).estimate.high == np.inf


@BOTH
def test_failed_proposals_can_count_as_exceedances(method):
    result = run(breaks_above(3.5), Exceedance(3.6), method=method, on_failure="exceed")
    assert holds(result.poe(3.6, confidence=SURE), stats.norm.sf(3.5))
    assert result.estimate.low > 0


class Windowed:
    windows = 60

    def __call__(self, x, rng):
        return flat(x, rng)


@BOTH
def test_a_states_poe_is_that_of_a_window_times_their_number(method):
    result = run(Windowed(), Quantile(1e-3), 2500, method=method)
    assert holds(result.quantile(1e-3, confidence=SURE), stats.norm.isf(1e-3 / 60))
    assert result.runs.query("y > 4").weight.sum() == pytest.approx(result.poe(4).value)
    assert "60" in result.notes[0]
    with pytest.warns(RaysisWarning, match="window_bound"):
        assert result.poe(0).value == 1


def test_what_splitting_cannot_use_is_refused():
    with pytest.raises(SetupError, match="only splitting converts"):
        study(Windowed(), method=CrudeMC())
    with pytest.raises(SetupError, match="cannot use earlier_runs"):
        study(earlier_runs="absent.csv")
    with pytest.raises(SetupError, match="too small"):
        run(budget=5)
    result = run(budget=200)
    with pytest.raises(SetupError, match="samples the tail itself"):
        result.extrapolate(poe=1e-9)
    with pytest.raises(SetupError, match="needs independent runs"):
        result.quantile(0.01, interval="batching")


def test_subset_simulation_takes_ordinary_inputs_alone():
    inputs = {"x": INPUTS["x"], "w": stats.norm()}
    result = run(
        lambda x, rng: 0.6 * x["x"] + 0.8 * x["w"], inputs=inputs, method=SubsetSimulation()
    )
    assert holds(result.quantile(POE, confidence=SURE), LEVEL)


def test_on_a_narrow_ridge_the_inputs_step_shrinks_with_the_noises():
    def steps(noise):
        return np.array(step_law(depth=12, noise=noise, inputs=-1.0))[:, 0]

    assert steps(0.7)[1] == steps(0.1)[1] == -1
    assert steps(-0.2)[1] < steps(-0.2)[0]
    assert steps(-0.9) - steps(-0.2) == pytest.approx([-0.7, -0.7])
