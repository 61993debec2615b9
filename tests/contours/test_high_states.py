"""The default model of the second input, on seas made to trouble a power law and on real ones."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import optimize, stats

from raysis import contours
from raysis._inputs.joint import Inputs
from raysis._inputs.tables import inputs_from_tables
from raysis.contours._breaking import Breaking
from raysis.contours._cells import Grid
from raysis.contours._choice import FORMS, fitted
from raysis.contours._plane import Plane
from raysis.contours._record import read_record
from raysis.contours._tabulated import TabulatedPlane

HS = stats.weibull_min(1.5, scale=2)
FIFTY_YEARS = {"poe": 1 / 438_300, "resamples": 0, "seed": 0}


def sea(period, count=20_000, name="tz"):
    rng = np.random.default_rng(0)
    hs = HS.rvs(count, rng)
    return pd.DataFrame({"hs": hs, name: period(hs, rng)})


def levelling(hs, rng):
    """The period climbs steeply among calm states, and no further in storms."""
    return (6 + 8 * np.tanh(hs**2 / 6)) * rng.lognormal(0, 0.1, len(hs))


def two_systems(hs, rng):
    wind_sea = rng.random(len(hs)) < 0.3
    return np.where(wind_sea, 2 + 3 * np.sqrt(hs), 15) * rng.lognormal(0, 0.08, len(hs))


def assert_follows_the_highest(model):
    first, second = model.data.columns
    top, vertices = model.data.nlargest(50, first), model.contour(**FIFTY_YEARS).vertices
    assert (
        top[second].min() <= vertices[second][vertices[first].idxmax()] <= 1.1 * top[second].max()
    )
    assert 0.25 <= np.mean(Inputs(model.inputs).to_normal(top)[:, 1] < 0) <= 0.75


@pytest.mark.parametrize("buoy", ["44007.txt", "46023.csv", "46025.csv", "46042_tp_1996.csv"])
def test_a_real_contour_peaks_among_its_highest_states_and_near_its_longest(metocean, buoy):
    model = contours.fit(metocean / f"ndbc_{buoy}")
    assert_follows_the_highest(model)
    yearly = model.contour(poe=1 / 8766, method="iform", resamples=0)
    assert yearly.vertices.iloc[:, 1].max() < 1.15 * model.data.iloc[:, 1].max()
    assert not model.warnings | yearly.warnings


def test_a_period_that_levels_off_is_followed_and_the_power_law_is_warned_of():
    model = contours.fit(data := sea(levelling))
    assert_follows_the_highest(model)
    assert "beyond_record" not in model.contour(**FIFTY_YEARS, method="iform").warnings
    named = contours.fit(data, conditional="lognormal")
    assert "misses_storms" in named.warnings
    assert "beyond_record" in named.contour(**FIFTY_YEARS, method="iform").warnings


@pytest.mark.parametrize("by", [None, "side"])
def test_swell_and_wind_sea_each_keep_their_share_and_the_model_can_be_saved(tmp_path, by):
    data = sea(two_systems, 6000)
    model = contours.fit(data.assign(side=np.tile(["a", "b"], 3000)), by=by)
    in_the_gap = model.inputs["tz"](hs=2.0).cdf([8.5, 11.0])
    # About 2,000 states bear on that height, so the share's standard error is 0.01.
    np.testing.assert_allclose(in_the_gap, 0.3, atol=0.04)
    assert stats.kstest(Inputs(model.inputs).to_normal(data)[:, 1], "norm").pvalue > 1e-3
    model.save(tmp_path / "inputs.toml")
    tables = tomllib.loads((tmp_path / "inputs.toml").read_text(encoding="utf-8"))["inputs"]
    u = np.array([[0.0, 0.0], [8, -8], [-8, 8]])
    saved = Inputs(inputs_from_tables(tables)).from_normal(u)["tz"]
    np.testing.assert_array_equal(saved, Inputs(model.inputs).from_normal(u)["tz"])


@pytest.mark.parametrize(("name", "limits"), [("tz", (6, 12, 10, 15)), ("tp", (8, 15, 15, 25))])
@pytest.mark.parametrize("method", ["direct", "isorm"])
def test_no_contour_or_band_is_steeper_than_waves_can_be(name, limits, method):
    def wind_sea(hs, rng):
        return np.sqrt(0.64 * limits[3] * hs) * (1 + rng.lognormal(-2, 0.8, len(hs)))

    model = contours.fit(sea(wind_sea, 1000, name))
    contour = model.contour(poe=1e-8, method=method, resamples=0, seed=0)
    for outline in (contour.vertices, *([contour.band.outer] if contour.band else [])):
        hs, period = outline.to_numpy().T
        limit = np.interp(period, limits[:2], 1 / np.array(limits[2:]))
        assert 0.85 < np.max(2 * np.pi * hs / (9.81 * period**2) / limit) < 1.001


@pytest.mark.parametrize(("name", "limits"), [("tz", (6, 12, 10, 15)), ("tp", (8, 15, 15, 25))])
def test_the_breaking_limit_is_the_standards_to_a_hundredth(name, limits):
    period = np.linspace(1, 20, 400)
    hs = np.interp(period, limits[:2], 1 / np.array(limits[2:])) * 9.81 * period**2 / (2 * np.pi)
    record = read_record(sea(levelling, 300, name) * [1, 2], None, None, None, {})
    ratio = Breaking.of(record).shortest(hs) / period
    assert 1 - 1e-5 < ratio.min() <= ratio.max() < 1.01


def test_the_cut_side_of_a_contour_can_be_simulated():
    def steepness(x, rng):
        return x["hs"] / x["tz"] ** 2

    data = sea(lambda hs, rng: np.sqrt(7.5 * hs) * (1 + rng.lognormal(-2, 0.8, len(hs))), 1000)
    contour = contours.fit(data).contour(poe=1e-6, resamples=0, seed=0)
    found = contour.simulate(steepness, points=20, replications=1, executor="inline", seed=0)
    assert 2 * np.pi / 9.81 * found.response == pytest.approx(1 / 10, rel=0.01)


def test_a_record_beyond_that_limit_is_fitted_and_its_units_are_questioned():
    data = sea(two_systems, 2000) * [3.28, 1]
    model = contours.fit(data)
    assert "metres" in model.warnings["steep_record"]
    assert np.isfinite(Inputs(model.inputs).to_normal(data)[:, 1]).mean() > 0.998


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_each_form_is_saved_as_it_was_judged_and_stops_changing_beyond_the_record(form):
    grid = Grid(sea(two_systems, 1000).to_numpy())
    model = fitted(form, grid, grid.cells())
    parts = [table | {"weight": odds} for odds, table in model.tables("x", 0.0, None)]
    law = inputs_from_tables({"x": {"distribution": "expon"}, "y": {"mixture": parts}})["y"]
    x, y = np.array([0.5, 2, 2, 5]), np.array([4.0, 6.5, 15, 14])
    density = (law(x=x).cdf(y + 1e-5) - law(x=x).cdf(y - 1e-5)) / 2e-5
    np.testing.assert_allclose(density, np.exp(model.log_density(x, y)), rtol=2e-3)
    far, farther = (law(x=k * grid.states[:, 0].max()).from_normal(np.array(2.0)) for k in (2, 20))
    assert far == pytest.approx(farther, rel=0.005)


@given(st.sampled_from([("lognormal",), ("lognormal", "normal")]), st.integers(0, 99))
def test_the_scores_are_the_slopes_of_the_log_density(families, seed):
    rng = np.random.default_rng(seed)
    grid = Grid(rng.uniform(1, 2, (12, 2)))
    model = fitted(families, grid, grid.cells())
    basis, y = model._basis(grid.states[:1, 0]), grid.states[:1, 1]
    at = rng.normal(0, 0.1, model.parameters.shape)
    numeric = optimize.approx_fprime(
        at.ravel(), lambda p: model._scores(p.reshape(at.shape), basis, y)[0][0]
    )
    exact = (model._scores(at, basis, y)[1] @ basis.T).ravel()
    np.testing.assert_allclose(exact, numeric, rtol=1e-4, atol=1e-4)


def test_the_table_behind_a_band_draws_the_models_own_contour():
    inputs = contours.fit(sea(levelling, 2000)).inputs
    exact = Plane(inputs).circle(4.5)
    error = np.abs(TabulatedPlane(inputs).circle(4.5) - exact) / np.ptp(exact, axis=0)
    assert error.mean() < 0.002


def test_a_plot_marks_each_storm_outside_and_keeps_its_legend_clear_of_the_curves(record):
    data = record(3000, 0.9)
    model, figure = contours.fit(data), Figure(layout="constrained")
    data.iloc[[500, 501, 502, 2000]] = [[14, 30], [15, 31], [14, 30], [3, 40]]
    ax = figure.subplots()
    for poe in (1e-2, 1e-8):
        model.contour(poe=poe, resamples=0, seed=0).plot(ax, data=data)
    assert sum("measured states" in each.get_label() for each in ax.collections) == 1
    assert ax.collections[-1].get_label() == "2 storms outside"
    assert ax.collections[-1].get_offsets().tolist() == [[31, 15], [40, 3]]
    assert not any(band.get_facecolor()[3] for band in ax.patches)
    figure.draw_without_rendering()
    highest = ax.transData.transform(ax.dataLim.max)[1]
    assert highest < ax.get_legend().get_window_extent().y0
