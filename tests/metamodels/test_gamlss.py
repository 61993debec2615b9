import json

import numpy as np
import pytest
from scipy import stats

from raysis._metamodels.families import GEV, Normal
from raysis._metamodels.gamlss import Gamlss, fit_gamlss
from raysis._metamodels.goodness import kolmogorov_smirnov, residual_p_values
from raysis._metamodels.levels import level_with_poe


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.2])
def test_the_gev_agrees_with_scipy_inside_and_outside_its_support(shape):
    z, theirs = np.array([-6.0, -1.5, 0.0, 2.0, 3.0, 25.0]), stats.genextreme(-shape)
    assert GEV(shape).survival(z) == pytest.approx(theirs.sf(z), rel=1e-3, abs=0)
    assert GEV(shape).log_density(z) == pytest.approx(theirs.logpdf(z), rel=1e-4)
    assert GEV(shape).passed_with(np.array([1e-9])) == pytest.approx(theirs.isf(1e-9), rel=1e-4)


def test_gev_scores_and_information():
    z, h = np.array([-1.0, 0.5, 4.0]), 1e-6
    slopes = [
        stats.genextreme.logpdf(z, -0.2 - step[2], step[0], np.exp(step[1]))
        - stats.genextreme.logpdf(z, -0.2 + step[2], -step[0], np.exp(-step[1]))
        for step in h * np.eye(3)
    ]
    assert GEV(0.2).scores(z) == pytest.approx(np.array(slopes) / (2 * h), rel=1e-5)
    cross = np.euler_gamma - 1
    gumbel = [[1, cross], [cross, np.pi**2 / 6 + cross**2]]
    assert GEV(0.0).information()[:2, :2] == pytest.approx(np.array(gumbel), rel=1e-4)


@pytest.mark.parametrize(("noise", "shape"), [(stats.norm(), None), (stats.genextreme(-0.1), 0.1)])
def test_the_fit_recovers_family_location_and_scale(noise, shape):
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, (3000, 2))
    location, scale = 100 + 3 * np.sin(2 * x[:, 0]) + x[:, 1], np.exp(0.3 * x[:, 0])
    model = fit_gamlss(x, location + scale * noise.rvs(3000, random_state=rng), None).model
    model = Gamlss.from_json(json.loads(json.dumps(model.to_json())))
    fitted_location, fitted_scale = model.location_and_scale(x)
    error = np.sqrt(15 / 3000)  # of a fit with some 15 effective parameters
    assert np.sqrt(np.mean(((fitted_location - location) / scale) ** 2)) < 2 * error
    assert np.sqrt(np.mean(np.log(fitted_scale / scale) ** 2)) < 2 * error
    assert model.family.shape == (shape and pytest.approx(shape, abs=4 * 0.75 / np.sqrt(3000)))


def test_the_bic_smooths_a_straight_line_into_one():
    rng = np.random.default_rng(0)
    x = rng.uniform(-4, 4, 600)
    y = 2 * x + rng.normal(size=600)
    location, _ = fit_gamlss(x[:, None], y, "normal").model.location_and_scale(x[:, None])
    assert np.abs(location - np.polyval(np.polyfit(x, y, 1), x)).max() < 2 / np.sqrt(600)


def test_the_kolmogorov_smirnov_statistic_agrees_with_scipy():
    for power in (0.5, 2):
        chances = np.random.default_rng(0).random(50) ** power
        assert kolmogorov_smirnov(chances) == pytest.approx(stats.kstest(chances, "uniform")[0])


def test_p_values_allow_for_the_fit():
    """With the textbook distribution they would average about 0.8."""
    rng = np.random.default_rng(0)
    found = [residual_p_values(Normal(), stats.zscore(rng.normal(size=300))) for _ in range(50)]
    for name in found[0]:
        assert np.mean([each[name] for each in found]) == pytest.approx(0.5, abs=4 / np.sqrt(600))
    assert max(residual_p_values(Normal(), stats.zscore(rng.gumbel(size=600))).values()) < 0.01


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_a_level_is_found_at_any_scale(scale):
    level = level_with_poe(stats.norm(-10 * scale, scale).sf, 1e-4, 0.0, 1.0, 1e-6)
    assert level == pytest.approx((-10 + 3.719016) * scale, rel=1e-6)
    assert level_with_poe(lambda level: 0.5, 1e-4, 0.0, scale, 1e-6) is None
