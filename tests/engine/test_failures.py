import contextlib

import numpy as np
import pytest
from scipy import stats

from raysis import (
    CampaignStopped,
    Exceedance,
    Quantile,
    RaysisWarning,
    RunFailed,
    Study,
    Vectorised,
)

INPUTS = {"x": stats.norm()}


def run(simulator, budget=400, target=None, **options):
    study = Study(simulator, INPUTS, target or Exceedance(2.5), seed=1, **options)
    return study.run(budget, executor="inline")


def healthy(x, rng):
    return x["x"] + 0.3 * rng.normal()


def breaks_at_extremes(x, rng):
    y = healthy(x, rng)
    if y > 2.9:
        raise RunFailed("diverged", log="step 7: NaN")
    return y


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "returned nothing"),
        (float("nan"), "returned NaN"),
        (np.ma.masked, "a masked value"),
        ("12", "not one number"),
        ([1, 2], "not one number"),
        ({}, "no outputs"),
        (ZeroDivisionError("oops"), "ZeroDivisionError: oops"),
        (SystemExit(3), "SystemExit: 3"),
    ],
)
def test_a_campaign_whose_runs_all_fail_stops_early_with_the_cause(returned, message):
    calls = []

    def simulator(x, rng):
        calls.append(x)
        if isinstance(returned, BaseException):
            raise returned
        return returned

    with pytest.raises(CampaignStopped, match=f"runs all failed.*{message}"):
        run(simulator)
    assert len(calls) < 100


@pytest.mark.parametrize(
    ("output", "message"), [(None, r"several outputs \(load, tip\)"), ("lod", "mean 'load'")]
)
def test_a_target_that_names_no_output_costs_one_run(output, message):
    calls = []
    with pytest.raises(CampaignStopped, match=message):
        run(
            lambda x, rng: calls.append(x) or {"load": 1, "tip": 2},
            99,
            Quantile(0.1, output=output),
        )
    assert len(calls) == 1


def test_a_folder_of_nothing_but_failures_takes_the_mended_study(tmp_path):
    with pytest.raises(CampaignStopped):
        run(lambda x, rng: None, path=tmp_path)
    assert run(healthy, path=tmp_path).estimate == run(healthy).estimate


def test_a_retry_repeats_the_same_run():
    seen = set()

    def fails_once(x, rng):
        y = healthy(x, rng)
        if y not in seen:
            seen.add(y)
            raise OSError("licence server busy")
        return y

    result = run(fails_once)
    assert result.estimate == run(healthy).estimate
    assert set(result.runs.attempts) == {2}


def test_failed_runs_stay_in_the_table_and_widen_the_interval(tmp_path):
    truth = stats.norm.sf(2.5 / np.hypot(1, 0.3))
    result = run(breaks_at_extremes, 1000, path=tmp_path)
    failed = result.runs[result.runs.status == "failed"]
    assert set(failed.cause) == {"diverged"}
    assert (tmp_path / "logs" / f"run-{failed.index[0]:06d}.log").read_text() == "step 7: NaN"
    assert result.estimate.value < 0.85 * truth < truth < result.poe(2.5, confidence=0.999).high
    assert result.warnings["failed_runs"].startswith(f"{len(failed)} of the runs failed")


def test_failed_runs_can_count_as_exceedances():
    estimate = run(breaks_at_extremes, 1000, on_failure="exceed").poe(2.5, confidence=0.9999)
    assert estimate.low < stats.norm.sf(2.5 / np.hypot(1, 0.3)) < estimate.high < 2 * estimate.low


def test_a_quantile_among_the_failed_runs_is_unbounded():
    assert run(breaks_at_extremes, target=Quantile(1e-4)).estimate.high == np.inf
    assert (
        run(breaks_at_extremes, target=Quantile(1e-4), on_failure="exceed").estimate.value == np.inf
    )


@pytest.mark.parametrize("on_failure", ["stop", "bound", "exceed"])
@pytest.mark.parametrize("runs", [80, 87])
def test_an_outage_stops_the_campaign_and_is_not_the_runs_failure(tmp_path, on_failure, runs):
    left = [runs]

    def until_the_licence_expires(x, rng):
        left[0] -= 1
        if left[0] < 0:
            raise OSError("licence expired")
        return healthy(x, rng)

    with pytest.raises(CampaignStopped, match=r"succeeded before now fails.*licence expired"):
        run(until_the_licence_expires, path=tmp_path, on_failure=on_failure)
    assert Study.open(tmp_path).result.to_dict()["runs"]["failed"] == 0
    left[0] = 1000
    mended = run(until_the_licence_expires, path=tmp_path, on_failure=on_failure)
    assert set(mended.runs.status) == {"ok"}
    assert mended.estimate == run(healthy).estimate
    assert not mended.warnings


def test_a_run_that_stopped_a_campaign_is_run_again_once_mended(tmp_path):
    with pytest.raises(CampaignStopped, match="on_failure is 'stop': diverged"):
        run(breaks_at_extremes, path=tmp_path, on_failure="stop")
    assert run(healthy, path=tmp_path, on_failure="stop").estimate == run(healthy).estimate


@pytest.mark.parametrize("seed", range(4))
def test_a_simulator_that_mostly_crashes_finishes(tmp_path, seed):
    """Whole rounds fail by chance, and often all of the first runs too."""

    def crashy(x, rng):
        return None if rng.random() < 0.9 else x["x"]

    for _ in range(3):
        with contextlib.suppress(CampaignStopped):
            Study(crashy, INPUTS, Exceedance(2), seed=seed, path=tmp_path).run(
                200, executor="inline"
            )
    result = Study.open(tmp_path).result
    assert result.complete
    sure = result.poe(2, confidence=0.9999)
    assert sure.low < stats.norm.sf(2) < sure.high


@pytest.mark.parametrize(
    "wrap", [np.ma.masked_greater, lambda y, top: list(np.ma.masked_greater(y, top))]
)
def test_masked_outputs_of_a_vectorised_simulator_fail(wrap):
    runs = run(Vectorised(lambda x, rngs: wrap(x["x"], 3)), 100).runs
    assert (runs.x > 3).any()
    assert (runs.status == "failed").equals(runs.x > 3)


def test_no_forecast_is_made_while_failures_hold_the_interval_open():
    result = run(breaks_at_extremes, 60, Quantile(1e-6))
    assert "No budget would do" in result.warnings["beyond_reach"]
    assert "crude" not in str(result)
    with pytest.warns(RaysisWarning, match="No budget would do"):
        result.runs_needed(0.01)


def test_retrying_keeps_what_still_fails_and_counts_its_attempts(tmp_path):
    limit = [2.9]

    def simulator(x, rng):
        y = healthy(x, rng)
        return None if y > limit[0] else y

    study = Study(simulator, INPUTS, Exceedance(2.5), seed=1, path=tmp_path)
    before = study.run(200, executor="inline").runs
    limit[0] = 3.3
    study.run(200, executor="inline", retry_failed=True)
    after = Study.open(tmp_path).result.runs
    assert after[["x", "seed", "weight"]].equals(before[["x", "seed", "weight"]])
    assert set(after.attempts[before.status == "failed"]) == {3, 4}
    assert set(after.attempts[after.status == "failed"]) == {4}
    assert after.y[after.attempts == 3].between(2.9, 3.3).all()
