import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from raysis import RaysisWarning, SetupError, contours
from raysis._inputs.joint import Inputs
from raysis._inputs.tables import inputs_from_tables
from raysis.contours._conditional import _negative_log_likelihood
from raysis.contours._marginal import MARGINALS
from raysis.contours._serial import blended_resample, correlation_time

TRUE_HS = stats.weibull_min(1.5, scale=2)


@pytest.mark.parametrize(
    ("marginal", "truth"),
    [
        ("exponentiated_weibull", stats.exponweib(4, 0.8, scale=0.5)),
        ("weibull", stats.weibull_min(1.285, loc=0.701, scale=2.259)),
    ],
)
def test_a_marginal_is_recovered_from_its_exact_quantiles(marginal, truth):
    table = MARGINALS[marginal](truth.ppf((np.arange(50_000) + 0.5) / 50_000))
    fitted = getattr(stats, table.pop("distribution"))(**table)
    assert fitted.isf([0.5, 1e-6]) == pytest.approx(truth.isf([0.5, 1e-6]), rel=1e-3)


@pytest.mark.parametrize("family", ["lognormal", "weibull"])
def test_the_likelihoods_gradient(family):
    x, y = np.random.default_rng(0).uniform(0.5, 2, (2, 30))
    rest = x, np.log(x), np.log(y), x / x.sum(), family
    at = np.array([0.4, 0.6, 0.9, -1, -0.5, 0.7])
    numeric = optimize.approx_fprime(at, lambda p: _negative_log_likelihood(p, *rest)[0])
    np.testing.assert_allclose(_negative_log_likelihood(at, *rest)[1], numeric, atol=1e-5)


def assert_standard_normal(scores):
    """A fit to the same data lies nearer than the truth does, so this test is on the safe side."""
    assert stats.kstest(scores, "norm").pvalue > 1e-3


def test_waves_are_fitted(record):
    data = record()
    model = contours.fit(data)
    u = Inputs(model.inputs).to_normal(data)
    assert_standard_normal(u[:, 1])
    assert_standard_normal(u[data["hs"] > 4, 1])
    assert not model.warnings


def test_wave_height_given_wind_is_weibull():
    rng = np.random.default_rng(1)
    wind = 9 * rng.weibull(2.1, 5000)
    hs = (0.6 + 0.02 * wind**1.9) * rng.weibull(1 / (0.2 + 0.3 * np.exp(-0.1 * wind)))
    model = contours.fit({"WVHT": hs, "Wind Speed (m/s)": wind, "other": hs})
    assert "hs given wind_speed: weibull" in repr(model)
    assert_standard_normal(Inputs(model.inputs).to_normal(model.data)[:, 1])


@pytest.mark.parametrize("marginal", list(MARGINALS))
def test_a_fit_by_season_is_the_mixture_of_its_parts_and_can_be_saved(record, tmp_path, marginal):
    data = record(2920)
    winter = data.index.month.isin([12, 1, 2])
    data.loc[winter] = data.loc[winter] * [2, 1.5] + [0.3, 0]
    model = contours.fit(data, by="season", marginal=marginal)
    model.save(tmp_path / "inputs.toml")
    tables = tomllib.loads((tmp_path / "inputs.toml").read_text(encoding="utf-8"))["inputs"]
    u = np.array([[0.0, 0.0], [4.5, -1.0], [-4.5, 2.0]])
    saved = Inputs(inputs_from_tables(tables)).from_normal(u)
    np.testing.assert_array_equal(saved["tz"], Inputs(model.inputs).from_normal(u)["tz"])

    joint = total = 0
    for first, second in zip(tables["hs"]["mixture"], tables["tz"]["mixture"], strict=True):
        share, _ = first.pop("weight"), second.pop("weight")
        given = inputs_from_tables({"hs": first, "tz": second})["tz"](hs=saved["hs"])
        density = share * getattr(stats, first.pop("distribution"))(**first).pdf(saved["hs"])
        joint, total = joint + density * given.cdf(saved["tz"]), total + density
    np.testing.assert_allclose(joint / total, stats.norm.cdf(u[:, 1]), rtol=1e-6)


def test_sectors_are_centred_on_north(record):
    data = record(1200).assign(direction=np.tile([350, 10, 180, 999], 300))
    model = contours.fit(data, by="direction", sectors=2)
    assert [part["weight"] for part in model.inputs["hs"].spec()["mixture"]] == [2 / 3, 1 / 3]
    assert "300 states" in model.warnings["no_group"]


def test_gaps_codes_repeats_and_order_make_no_difference(record, tmp_path):
    clean = record(1000)
    gaps = record(1006).iloc[1000:].copy()
    gaps["hs"] = [99.0, 999, -999, np.nan, 0, 1]
    gaps.iloc[-1, 1] = 99.0
    pd.concat([gaps, clean[::-1], clean[:3]]).to_csv(tmp_path / "dirty.csv")
    with pytest.warns(RaysisWarning, match="6 of 1,009 rows.*missing-value code"):
        model = contours.fit(tmp_path / "dirty.csv")
    np.testing.assert_array_equal(model.data, clean)


def test_several_files_are_joined(record, tmp_path):
    data = record(600)
    data[:300].to_csv(tmp_path / "a.csv")
    data[300:].to_csv(tmp_path / "b.csv", sep=";", decimal=",")
    np.testing.assert_array_equal(contours.fit([tmp_path / "b.csv", tmp_path / "a.csv"]).data, data)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda d: d[:50], {}, "too little data: 50 states"),
        (lambda d: d * np.nan, {}, "no row has usable values"),
        (lambda d: d.assign(hs=1.5), {}, "cannot fit hs: it has only 1 distinct"),
        (lambda d: d.assign(tz=3 * d["hs"]), {}, "cannot fit tz: it is a function"),
        (lambda d: d.assign(hs=d["hs"].mask(d["hs"] > 6, 88.8)), {}, "value 88.8"),
        (lambda d: d[:500], {"by": "season"}, "Mar–May: too little data"),
        (lambda d: d.reset_index(drop=True), {"by": "month"}, "needs the time"),
        (lambda d: d.set_axis(d.index.normalize()), {}, "the time of another row"),
        (lambda d: d.assign(wd=np.arange(len(d)) % 360), {"by": "wd"}, "number of sectors"),
        (lambda d: d, {"columns": ["hs", "tzz"]}, "did you mean 'tz'"),
        (lambda d: d, {"marginal": "weibul"}, "did you mean 'weibull'"),
        (lambda d: d.set_axis(["p", "q"], axis=1).assign(r=1), {}, "give the two columns"),
    ],
)
def test_bad_data_names_its_cause(record, change, options, cause):
    with pytest.raises(SetupError, match=cause):
        contours.fit(change(record(1000)), **options)


def test_data_far_beyond_a_contour_are_reported_but_one_storm_is_not(record):
    data, true_tz = record(), contours.fit(record()).inputs["tz"]
    low = contours.iform({"hs": stats.weibull_min(1.5, scale=1.3), "tz": true_tz}, poe=1e-4)
    with pytest.warns(RaysisWarning, match="above the highest hs"):
        counts = low.compare(data)
    outside = len(data) * stats.chi(2).sf(stats.norm.isf(1e-4))
    assert counts.loc["outside", "expected"] == pytest.approx(outside, rel=0.03)

    data.iloc[100:120] = 12.0, 24.0
    right = contours.iform({"hs": TRUE_HS, "tz": true_tz}, poe=1e-5)
    with warnings.catch_warnings(action="error"):
        assert right.compare(data).loc["above the highest hs", "observed"] >= 20


def test_a_tail_that_the_model_cannot_follow_is_reported(record):
    data = record()
    data["hs"] = np.exp(data["hs"] / 1.5)
    model = contours.fit(data, marginal="weibull")
    assert "poor_fit" in model.warnings
    assert "below_record" in model.contour(poe=1.6e-4, method="iform", resamples=0).warnings


def test_a_blended_resample_keeps_distribution_and_correlation(record):
    scores = stats.norm.ppf(TRUE_HS.cdf(record(60_000, 0.8)["hs"]))
    # The estimate's relative error is about √(4 × 14 lags / 60,000); the cut-off loses 5% more.
    assert correlation_time(scores) == pytest.approx(1.8 / 0.2, rel=0.05 + 4 * 0.03)
    blended = blended_resample(scores, 300, np.random.default_rng(0))[1]
    assert_standard_normal(blended[::40])
    assert np.corrcoef(blended[1:], blended[:-1])[0, 1] == pytest.approx(0.8, abs=0.015)


def test_the_band_holds_the_truth_and_widens_with_serial_correlation(record):
    widths = []
    for phi in (0.0, 0.95):
        model = contours.fit(record(6000, phi))
        contour = model.contour(poe=1e-3, method="iform", resamples=39, seed=0)
        low, high = contour.band.inner["hs"].max(), contour.band.outer["hs"].max()
        assert abs(contour.vertices["hs"].max() - TRUE_HS.isf(1e-3)) < high - low
        widths.append(high - low)
    assert widths[1] > 1.5 * widths[0]


def test_the_state_duration_is_the_time_step_or_must_be_given(record):
    options = {"return_period": "50 years", "method": "iform", "resamples": 0}
    contour = contours.fit(record(1000)).contour(**options)
    assert contour.poe == pytest.approx(3 / (50 * 8766))
    assert "short_record" in contour.warnings
    with pytest.raises(SetupError, match="give a state duration"):
        contours.fit(record(1000).reset_index(drop=True)).contour(**options)
