import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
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
        ("shifted_exponentiated_weibull", stats.exponweib(4, 0.8, loc=0.5, scale=0.5)),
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
    model = contours.fit(data, by="season", marginal=marginal, conditional="lognormal")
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


def test_a_nearly_empty_sector_is_fitted_with_its_neighbour(record):
    data = record(1200).assign(direction=np.repeat([0, 90, 180, 270], [600, 5, 250, 345]))
    model = contours.fit(data, by="direction", sectors=4)
    weights = [part["weight"] for part in model.inputs["hs"].spec()["mixture"]]
    assert weights == pytest.approx(np.array([600, 255, 345]) / 1200)
    assert "the sector about 090° (5 states)" in model.warnings["small_groups"]


@pytest.mark.parametrize(
    "header", ["Wind speed at 90 m (m/s)", "U90", "windSpeed_hub", "Mean wind, 10 min", "ws100m"]
)
def test_the_wording_of_a_header_changes_no_number(record, header):
    hs, wind = record(400).to_numpy().T
    plain = contours.fit({"Hs (m)": hs, "Wind speed (m/s)": wind})
    worded = contours.fit({"Hs (m)": hs, header: wind})
    u = np.array([[4.0, 1.0]])
    assert list(Inputs(worded.inputs).from_normal(u).values()) == list(
        Inputs(plain.inputs).from_normal(u).values()
    )
    assert "guessed_order" not in worded.warnings


def test_an_order_that_had_to_be_guessed_is_put_as_a_question(record):
    data = record(400).set_axis(["hs", "Vento"], axis=1)
    assert "Is that the right way round?" in contours.fit(data).warnings["guessed_order"]
    assert "guessed_order" not in contours.fit(data, columns=["Vento", "hs"]).warnings


@pytest.mark.parametrize("columns", [["hs", "level"], ["level", "hs"]])
def test_signed_values_are_fitted(record, columns):
    data = record(3000)[["hs"]]
    data["level"] = (0.1 * data["hs"] + np.random.default_rng(1).normal(-0.2, 0.3, 3000)).round(2)
    data.iloc[7, 1] = -999
    model = contours.fit(data, columns=columns)
    assert len(model.data) == 2999
    assert "poor_fit" not in model.warnings
    for scores in Inputs(model.inputs).to_normal(model.data).T:
        assert_standard_normal(scores)
    band = model.contour(poe=0.01, method="iform", resamples=39, seed=0).band
    assert band.outer["level"].min() < model.data["level"].quantile(0.01) < 0


def test_a_record_that_turns_half_hourly_keeps_its_length_and_its_balance(record):
    hourly = record(8766).set_axis(pd.date_range("2001", periods=8766, freq="h"))
    dense = 2 * record(17_532, seed=1).set_axis(pd.date_range("2003", periods=17_532, freq="30min"))
    model = contours.fit(pd.concat([hourly, dense]), conditional="lognormal")
    assert len(model.data) == 2 * 8766
    contour = model.contour(return_period="50 years", method="iform", resamples=0)
    assert "25 times as long as the record (2 years)" in contour.warnings["short_record"]


def test_compare_and_plot_take_what_fit_took(record, tmp_path):
    raw = record(1000).set_axis(["WVHT (m)", "Wave period (s)"], axis=1)
    raw.iloc[5] = 99.0
    raw.to_csv(file := tmp_path / "site.csv", sep=";", decimal=",")
    model = contours.fit(file)
    contour = model.contour(poe=0.01, method="iform", resamples=0)
    for data in (file, str(file), [file], raw, raw.set_axis(model.data.columns, axis=1)):
        assert contour.compare(data).equals(contour.compare(model.data))
    assert contour.adjusted().plot(Figure().subplots(), data=file).collections
    with pytest.raises(SetupError, match="unknown column 'hs'"):
        contour.compare({"a": [1.0], "b": [2.0]})
    (raw * np.nan).to_csv(file, sep=";", na_rep="99,00")
    with pytest.raises(SetupError, match="no row has usable values"):
        contour.compare(file)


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
        (lambda d: d.assign(tz=np.arange(len(d)) % 360 + 0.5), {}, "'tz' holds directions"),
        (lambda d: d.rename(columns={"tz": "MWD"}), {}, "'MWD' holds directions"),
        (lambda d: d.rename(columns={"tz": "Waves (degT)"}), {}, "by='Waves .*sectors=8"),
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
