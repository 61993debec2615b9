import numpy as np
import pytest
from scipy import special, stats

from raysis._core.notes import FitMemory
from raysis.methods._auto.metamodel.basis import basis_for, metric_from
from raysis.methods._auto.metamodel.censored import censored_sides
from raysis.methods._auto.metamodel.indicators import Indicators
from raysis.methods._auto.metamodel.learned import learn
from raysis.methods._auto.metamodel.regression import Prior, regress
from raysis.methods._auto.metamodel.residuals import residual_law


def test_regression_gives_the_textbook_posterior():
    rng = np.random.default_rng(0)
    terms, y, weight = rng.normal(size=(4, 30)), rng.normal(size=30), rng.uniform(1, 3, 30)
    prior = Prior(np.array([0, 0, 1, 1]), np.array([2.0, 0.5]), np.ones(4), np.eye(4))
    fit = regress(terms, y, weight, prior, steps=0, noise=0.3)
    covariance = np.linalg.inv(terms * weight @ terms.T / 0.3 + np.diag([0.5, 0.5, 2, 2]))
    np.testing.assert_allclose(fit.coefficients, covariance @ terms @ (weight * y) / 0.3, 1e-8)
    np.testing.assert_allclose(fit.variance(terms), np.diag(terms.T @ covariance @ terms), 1e-5)


def test_the_gradient_is_the_slope_of_the_terms():
    rng = np.random.default_rng(0)
    metric = metric_from(np.cov(rng.normal(size=(3, 5))))
    states = Indicators.of({1: np.array([-0.4, 0.7])}, 3, with_slopes=True)
    basis = basis_for(
        rng.normal(size=(80, 3)), metric, np.array([[0, 1], [0, 2]]), states, 6, 8, 10
    )
    u = rng.normal(size=(7, 3))
    coefficients = rng.normal(size=len(basis.terms(u)))
    slopes = [coefficients @ (basis.terms(u + h) - basis.terms(u - h)) for h in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(
        basis.gradient(u, coefficients).T, np.array(slopes) / 2e-6, atol=1e-5
    )


@pytest.mark.parametrize("noise", [stats.norm(), stats.gumbel_r(), stats.t(4)])
def test_the_residual_law_finds_the_tail(noise):
    """At least as well as counting does, where 20 of the residuals lie beyond."""
    law = residual_law(noise.rvs(20_000, random_state=0))
    assert abs(np.log(law.survival(noise.isf(1e-3)) / 1e-3)) < 4 / np.sqrt(20)


@pytest.mark.parametrize(
    ("shown", "level"),
    [
        (lambda y: y, 4.0),
        (lambda y: np.exp(2 * y), np.exp(8)),
        (lambda y: 1e9 + 1e-3 * y, 1e9 + 4e-3),
        (lambda y: np.maximum(y, 3), 4.0),
        (lambda y: 1.0 * (y > 4), 0.5),
    ],
    ids=["plain", "orders of magnitude", "offset", "floor", "failed or not"],
)
def test_s_is_learnt_however_the_output_is_shown(shown, level):
    """Steering by it costs under a quarter more variance than steering by the true s."""
    rng = np.random.default_rng(0)
    u = rng.uniform(-3, 4, (1500, 1))
    model, _ = learn(u, shown(2 * u[:, 0] + rng.normal(size=1500)), FitMemory())
    grid = np.linspace(0, 4, 200)
    predicted, f = model.predict(grid[:, None]), stats.norm.pdf(grid)
    aim = model.level(level)
    learnt = np.sqrt(model.calibrated(aim).survival((aim - predicted.location) / predicted.scale))
    s = special.ndtr(2 * grid - 4)
    assert (f @ learnt) * (f @ (s / learnt)) < 1.25 * (f @ np.sqrt(s)) ** 2


def test_rounded_outputs_are_not_taken_for_a_floor():
    y = np.round(np.random.default_rng(0).normal(0, 2, 500))
    assert not censored_sides(y).any()
    assert (censored_sides(np.maximum(y, 2)) == -1.0 * (y <= 2)).all()


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_repeated_runs_tell_noise_from_misfit(noise):
    rng = np.random.default_rng(0)
    u = np.repeat(rng.normal(size=(100, 3)), [2] * 4 + [1] * 96, axis=0)
    model, _ = learn(u, np.sin(9 * u[:, 0] * u[:, 1]) + noise * rng.normal(size=104), FitMemory())
    assert model.noiseless == (noise == 0)
