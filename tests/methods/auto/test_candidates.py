import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from raysis._estimates.curve import Curve
from raysis._sampling.densities import Broad, log_normal, sobol
from raysis.methods._auto.candidates import draw_candidates, pick
from raysis.methods._auto.focus import Focus, fit_mixture


def assert_mean(samples, expected):
    error = np.std(samples, ddof=1) / np.sqrt(len(samples))
    assert abs(np.mean(samples) - expected) < 4 * error


def two_clusters(rng):
    points = rng.normal(size=(300, 2)) * [0.5, 1] + rng.choice([-3, 2], (300, 1))
    return Focus(fit_mixture(points, 3, rng), np.array([2, 0]), np.eye(2))


@pytest.mark.parametrize("make", [lambda rng: Broad(2.5), two_clusters])
def test_each_density_draws_from_the_density_it_states(make):
    rng = np.random.default_rng(0)
    density = make(rng)
    u = density.draw(rng.random((40_000, 4)))
    inside = (np.abs(u - [1.5, 0, 2]) < 1).all(axis=1)
    box = np.prod([stats.norm.cdf(c + 1) - stats.norm.cdf(c - 1) for c in (1.5, 0, 2)])
    assert_mean(inside * np.exp(log_normal(u) - density.log_density(u)), box)


def test_each_shifted_sobol_point_is_uniform():
    rng = np.random.default_rng(0)
    points = np.array([sobol(4, 2, rng)[3] for _ in range(2000)])
    assert stats.kstest(points[:, 1], "uniform").pvalue > 1e-3


@pytest.mark.parametrize("tilt", [1.0, 0.0, -0.3], ids=["helpful", "blind", "misleading"])
@pytest.mark.parametrize("size", [64, 1024])
def test_picks_are_unbiased_and_know_their_variance_whatever_the_preference(tilt, size):
    rng, level = np.random.default_rng(1), 2.0
    estimates, variances = [], []
    for _ in range(1200):
        candidates = draw_candidates(size, 2, Broad(1.0), None, rng)
        design = pick(
            candidates,
            candidates.weight * np.exp(tilt * candidates.u[:, 0]),
            candidates.u[:, 0],
            41,
            1,
            rng,
        )
        y = design.u.sum(axis=1) + 0.5 * rng.normal(size=41)
        tail = Curve().with_round(design, y).above(level)
        estimates.append(tail.poe)
        variances.append(tail.variance)
    truth = special.ndtr(-level / 1.5)
    assert_mean(estimates, truth)
    # The runs' own noise is counted again in the candidates' part: by 41 / size at most.
    surplus = np.array(variances) - (np.array(estimates) - truth) ** 2
    error = 4 * np.std(surplus) / np.sqrt(len(surplus))
    assert -error < surplus.mean() < error + 41 / size * np.var(estimates)


@given(st.integers(1, 60), st.integers(0, 10**6))
def test_a_round_has_the_runs_asked_for_in_strata_of_two(count, seed):
    rng = np.random.default_rng(seed)
    candidates = draw_candidates(128, 1, Broad(2.0), None, rng)
    design = pick(candidates, rng.random(128) ** 8 + 1e-300, rng.random(128), count, 1, rng)
    assert len(design.u) == count
    assert set(np.bincount(design.stratum)) <= ({2, 3} if count > 1 else {1})
    assert (np.abs(design.shared_error) <= design.weight * (1 + 1e-9)).all()
    assert design.weight.max() <= design.ceiling
