from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import raysis
from benchmarks.contours.geometry import ANGLES, POE, WEST_OF_SHETLAND, exact_support, polygon_error
from raysis import RaysisWarning, SetupError, contours
from raysis.contours._percentiles import Percentiles, boundary, radius_of_curvature, smoothed
from raysis.contours._plane import directions
from raysis.contours._polygon import cross, edges, half_plane_intersection

T_LIMIT = stats.t.isf(1e-5, 7) / stats.t.isf(0.025, 7)  # in half-widths of the 95% interval


@pytest.mark.parametrize("poe", [0.3, 1e-4, 1e-12])
def test_the_bivariate_normal_gives_its_circle(poe):
    inputs = {"t": stats.norm(10, 2), "h": stats.norm(-3, 2)}
    contour = contours.direct_sampling(inputs, poe=poe, seed=1)
    radius, support = 2 * stats.norm.isf(poe), contour.support
    half_width = (support["high"] - support["C"]).mean()
    assert half_width < 0.01
    exact = directions(360) @ [10, -3] + radius
    assert np.abs(support["C"] - exact).max() < 3 * half_width  # seven standard errors
    for curve in (contour.vertices, contour.boundary):
        distance = np.hypot(curve["t"] - 10, curve["h"] + 3)
        assert np.abs(distance - radius).max() < 3 * half_width + 1e-3 * radius
    assert support["curvature_radius"].mean() == pytest.approx(radius, abs=half_width)
    assert contour.proper


def test_west_of_shetland_matches_quadrature():
    contour = contours.direct_sampling(WEST_OF_SHETLAND, poe=POE, seed=1)
    ours = contour.support["C"].to_numpy()[(90 - np.arange(0, 360, 5)) % 360]
    for error in (ours - exact_support(), polygon_error(*contour.vertices.to_numpy().T)):
        assert np.sqrt(np.mean(error**2)) < 0.005
        assert np.abs(error).max() < 0.02
    assert contour.proper


def test_the_quadrature_matches_the_reference_table(metocean):
    table = pd.read_csv(metocean / "west_of_shetland_support.csv")
    np.testing.assert_allclose(np.radians(table["angle_deg"]), ANGLES)
    np.testing.assert_allclose(table["C"], exact_support(), atol=1e-5)


def test_crude_sampling_has_the_error_of_an_order_statistic(normal):
    poe, samples = 0.01, 100_000
    contour = contours.direct_sampling(
        normal, poe=poe, sampling="crude", samples=samples, angles=24, seed=2
    )
    error = np.sqrt(poe * (1 - poe) / samples) / stats.norm.pdf(stats.norm.isf(poe))
    assert np.abs(contour.support["C"] - stats.norm.isf(poe)).max() < 4.5 * error
    assert contour.circle_radius == 0


def test_the_sampling_band_covers_as_often_as_it_says(normal):
    covered = []
    for seed in range(40):
        support = contours.direct_sampling(
            normal, poe=1e-5, samples=4096, angles=8, seed=seed
        ).support
        covered += list(
            (support["low"] < stats.norm.isf(1e-5)) & (stats.norm.isf(1e-5) < support["high"])
        )
    assert np.mean(covered) > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(covered))


def test_the_circle_shrinks_where_it_would_poke_through():
    """Inside the usual circle, b has a spike too improbable to move the contour much."""
    inputs = {"a": stats.norm(), "b": lambda a: stats.norm(6 * np.exp(-(((a - 1) / 0.05) ** 2)), 1)}
    poe = 0.04
    contour = contours.direct_sampling(inputs, poe=poe, seed=3)
    assert contour.circle_radius < 0.7 * stats.norm.isf(poe)
    a = np.linspace(-8, 8, 16001)
    top = contour.support.iloc[90]

    def above(level):
        return np.trapezoid(stats.norm.pdf(a) * inputs["b"](a).sf(level), a)

    margin = T_LIMIT * (top["high"] - top["C"])
    assert above(top["C"] + margin) < poe < above(top["C"] - margin)


def test_inputs_of_very_different_size_give_the_same_shape():
    inputs = {"a": stats.norm(1e6, 1e4), "b": stats.norm(0, 1e-3)}
    vertices = contours.direct_sampling(inputs, poe=1e-4, seed=4).vertices
    distance = np.hypot((vertices["a"] - 1e6) / 1e4, vertices["b"] / 1e-3)
    np.testing.assert_allclose(distance, stats.norm.isf(1e-4), rtol=0.005)


def test_a_distribution_with_no_proper_contour_says_so():
    """A far lump holds less than the POE, so C leaps where a half-plane starts to take it in."""
    inputs = {"a": stats.norm(), "b": lambda a: stats.norm(8.0 * (a > 2.45), 1)}
    with pytest.warns(RaysisWarning, match="no proper convex contour"):
        contour = contours.direct_sampling(inputs, poe=0.01, seed=5, samples=2**14, angles=72)
    assert not contour.proper
    assert contour.support["curvature_radius"].min() < 0
    assert contour.exceedance()["poe"].max() > 1.1 * contour.poe
    adjusted = contour.adjusted()
    assert adjusted.exceedance(seed=1)["poe"].max() == pytest.approx(0.01, rel=0.1)
    assert not adjusted.warnings


@given(st.integers(0, 2**32), st.sampled_from([0.01, 0.05, 0.3]))
def test_percentiles_are_those_of_sorting_every_projection(seed, share):
    batches = np.random.default_rng(seed).lognormal(size=(3, 500, 2))
    projected, found = batches @ directions(90).T, Percentiles.of(batches, 90, share)
    for ours, axis in ((found.value, (0, 1)), (found.batches, 1)):
        np.testing.assert_allclose(ours, np.quantile(projected, 1 - share, axis, method="hazen"))


def test_smoothing_uses_the_lectures_weights():
    spike = np.zeros(360)
    spike[0] = 36
    np.testing.assert_allclose(np.roll(smoothed(spike, 5), 5)[:11], 6 - np.abs(np.arange(-5, 6)))


def test_boundary_and_curvature_of_an_ellipse():
    cos, sin = directions(720).T
    c = np.hypot(3 * cos, 2 * sin)
    np.testing.assert_allclose(np.hypot(*(boundary(c) / [3, 2]).T), 1, atol=1e-6)
    np.testing.assert_allclose(radius_of_curvature(c), 36 / c**3, rtol=1e-3)


@given(st.lists(st.floats(0.1, 10), min_size=8, max_size=40))
def test_any_intersection_is_convex_and_within_every_half_plane(offsets):
    normals = directions(len(offsets))
    polygon = half_plane_intersection(normals, np.array(offsets))
    slack = np.array(offsets) - polygon @ normals.T
    assert slack.min() > -1e-9
    assert ((slack < 1e-9).sum(axis=1) >= 2).all()
    assert (cross(edges(polygon), np.roll(edges(polygon), -1, axis=0)) > -1e-12).all()


def test_iform_and_isorm_are_circles_in_normal_space():
    for draw, radius in (
        (contours.iform, stats.norm.isf(POE)),
        (contours.isorm, stats.chi(2).isf(POE)),
    ):
        hs, tz = draw(WEST_OF_SHETLAND, poe=POE).vertices.to_numpy().T
        u = stats.norm.ppf([WEST_OF_SHETLAND["hs"].cdf(hs), WEST_OF_SHETLAND["tz"](hs).cdf(tz)])
        np.testing.assert_allclose(np.hypot(*u), radius, rtol=1e-8)


def test_iform_of_a_mixture():
    winter, summer = stats.weibull_min(1.5, scale=3), stats.weibull_min(2, scale=1)
    inputs = {"hs": raysis.mixture([winter, summer], [1, 3]), "tz": stats.norm(8)}
    top = contours.iform(inputs, poe=1e-6).vertices["hs"].max()
    assert winter.sf(top) / 4 + 3 * summer.sf(top) / 4 == pytest.approx(1e-6)


def test_return_periods_carry_units(normal):
    contour = contours.iform(normal, return_period="25 years", state_duration=timedelta(hours=3))
    assert contour.poe == pytest.approx(3 / (25 * 365.25 * 24))


def test_a_seed_repeats_a_contour(normal):
    first = contours.direct_sampling(normal, poe=1e-3, samples=2048, angles=16)
    again = contours.direct_sampling(normal, poe=1e-3, samples=2048, angles=16, seed=first.seed)
    assert first.vertices.equals(again.vertices)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"poe": 0.5}, "below 0.5"),
        ({"poe": 0}, "strictly between"),
        ({}, "either a poe or a return_period"),
        ({"return_period": "1 year"}, "go together"),
        ({"return_period": 25, "state_duration": "3 h"}, "a number and a unit"),
        ({"poe": 1e-8, "sampling": "crude"}, "tail sampling needs far fewer"),
        ({"poe": 1e-4, "sampling": "crude", "samples": 1000}, "at least 160,000"),
        ({"poe": 1e-4, "angles": 2}, "angles"),
        ({"poe": 1e-4, "inputs": {"a": stats.norm()}}, "exactly two inputs"),
        ({"poe": 1e-4, "inputs": {"a": stats.norm(), "n": stats.poisson(3)}}, "'n' is not"),
        ({"poe": 0.49, "inputs": {"a": stats.expon(), "b": stats.expon()}}, "leave nothing"),
    ],
)
def test_bad_requests_name_their_cause(normal, options, cause):
    with pytest.raises(SetupError, match=cause):
        contours.direct_sampling(**{"inputs": normal, "seed": 0} | options)
