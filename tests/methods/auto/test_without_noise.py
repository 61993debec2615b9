"""Few runs of a simulator without noise, and many inputs."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.reliability.many import alike, parabola, plane, turned
from benchmarks.reliability.problem import Problem
from raysis._core.notes import FitMemory
from raysis.methods._auto.focus import focus_on
from raysis.methods._auto.metamodel.facets import fit_planes
from raysis.methods._auto.metamodel.kriged import learn_kriging, repeats_exactly
from raysis.methods._auto.metamodel.kriging import krige
from tests.channels import assert_near


def as_given(u):
    return u[:, :0]


def test_the_process_learns_a_quadric_and_doubts_where_it_has_no_runs():
    def truth(u):
        return u[:, 0] + 0.2 * u[:, 1] * u[:, 2]

    u, new = np.random.default_rng(0).normal(size=(2, 40, 4))
    model = krige(u, truth(u), as_given, np.eye(4), None)
    location, scale = model.predict(new, doubt=True)
    np.testing.assert_allclose(location, truth(new), atol=0.02)
    assert model.predict(u, doubt=True)[1].max() < model.predict(9 * new, doubt=True)[1].min()
    assert np.mean(np.abs(location - truth(new)) < 3 * scale) > 0.9


def test_the_left_out_predictions_are_those_of_a_fit_without_each_run():
    u = np.random.default_rng(0).normal(size=(25, 2))
    y = np.sin(2 * u[:, 0]) + np.abs(u[:, 1])
    model = krige(u, y, as_given, np.eye(2), None)
    covariance = np.linalg.inv(model.root.T @ model.root)
    expected = covariance[0, 1:] @ np.linalg.solve(covariance[1:, 1:], y[1:])
    assert model.left_out_location[0] == pytest.approx(expected, abs=1e-4)


def test_a_few_bends_among_many_inputs_are_singled_out():
    problem = parabola(50, 4.5, 0.1, 2)
    u, new = np.random.default_rng(0).normal(size=(2, 450, 50))
    u[1] = u[0]  # which shows that there is no noise
    model, _ = learn_kriging(u, problem.safety(u), as_given, FitMemory())
    found = model.output(model.predict(new, doubt=False).location)
    assert np.std(found - problem.safety(new)) < 0.05  # a plane leaves 0.2


def test_planes_that_were_joined_are_found_again():
    u = 2 * np.random.default_rng(0).normal(size=(400, 4))
    planes, residuals = fit_planes(u, np.abs(u).max(axis=1), None)
    assert np.abs(residuals).mean() < 0.01
    faces = np.vstack([np.eye(4), -np.eye(4)])
    assert np.abs(planes[:, None, 1:] - faces).max(axis=2).min(axis=0).max() < 0.02


def test_a_focus_among_many_inputs_draws_from_the_density_it_states():
    rng = np.random.default_rng(0)
    focus = focus_on(0.95 * rng.normal(size=(900, 20)) + 0.2, np.arange(20), rng)
    u = focus.draw(rng.random((40_000, 21)))
    ratio = np.exp(-(u**2).sum(axis=1) / 2 - focus.log_density(u))
    assert abs(ratio.mean() - 1) < 4 * stats.sem(ratio)


def test_only_repeats_that_agree_among_distinct_outputs_show_that_there_is_no_noise():
    u = np.array([0, 0, *range(1, 9)], float)[:, None]
    assert repeats_exactly(u, u[:, 0])
    assert not repeats_exactly(u, u[:, 0] + np.eye(10)[0] * 1e-3)
    assert not repeats_exactly(u, 1.0 * (u[:, 0] > 5))
    assert not repeats_exactly(u[1:], u[1:, 0])


def test_a_hundred_runs_are_unbiased_and_within_a_fifth():
    problem = parabola(3, 4.2, 0.06, 2)
    value, low, high = np.array([problem.solve(100, seed) for seed in range(12)]).T / problem.poe
    assert abs(value.mean() - 1) < 4 * stats.sem(value)
    assert np.sqrt(np.mean((value - 1) ** 2)) < 0.2
    assert np.sum((low < 1) & (high > 1)) >= stats.binom.ppf(0.001, 12, 0.95)


def test_the_interval_covers_where_no_model_could_fit():
    """The ripple is far finer than the runs are apart, and triples the probability."""
    problem = Problem(alike(2), lambda x: 3.5 - x[0] + 0.7 * np.sin(1e3 * x[1]))
    exact = stats.norm.sf(3.5 + 0.7 * np.sin(np.linspace(0, 2 * np.pi, 99, endpoint=False))).mean()
    _, low, high = np.array([problem.solve(100, seed) for seed in range(12)]).T
    assert np.sum((low < exact) & (high > exact)) >= stats.binom.ppf(0.001, 12, 0.95)


def test_a_plane_in_sixty_inputs_is_learnt_from_two_hundred_runs():
    problem = plane(60, 3.5)
    estimate = problem.study(0).run(200, executor="inline").estimate
    assert_near(estimate, problem.poe)
    assert estimate.high < 10 * estimate.low  # a model that had learnt nothing would leave it open


def test_too_few_runs_for_so_many_inputs_leave_the_interval_open():
    problem = parabola(40, 4.5, 0.1, 3)
    result = problem.study(0).run(100, executor="inline")
    assert result.estimate.high > result.diagnostics.unseen_poe > problem.poe
    assert result.warnings


def test_a_steep_second_margin_that_only_a_few_runs_show_leaves_it_open_too():
    turn = turned(24)
    problem = Problem(alike(24), lambda x: np.minimum(3.5 - turn[0] @ x, 9 * (3.3 - turn[1] @ x)))
    result = problem.study(0).run(300, executor="inline")
    assert result.estimate.high > 1 - stats.norm.cdf(3.5) * stats.norm.cdf(3.3)
    assert result.warnings
