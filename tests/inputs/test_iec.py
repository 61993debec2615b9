import numpy as np
import pytest
from scipy import stats

from raysis import SetupError, iec_inputs
from raysis._inputs.joint import Inputs


@pytest.mark.parametrize(("name", "mean"), [("I", 10), ("II", 8.5), ("III", 7.5)])
def test_the_wind_is_rayleigh_with_a_fifth_of_the_reference_speed(name, mean):
    speeds = np.array([4.0, 10, 24])
    below = lambda v: -np.expm1(-np.pi * (v / (2 * mean)) ** 2)  # noqa: E731
    expected = (below(speeds) - below(3)) / (below(25) - below(3))
    assert iec_inputs(name, "A")["wind_speed"]().cdf(speeds) == pytest.approx(expected)


def deviations(law, speed, scores):
    inputs = Inputs(iec_inputs("I", "B", turbulence=law) | {"wind_speed": speed})
    return speed * inputs.from_normal(np.c_[scores, scores])["turbulence_intensity"]


@pytest.mark.parametrize("speed", [5.0, 15.0, 25.0])
def test_the_representative_turbulence_is_each_laws_90_percent_quantile(speed):
    """The standard rounds its coefficients, which leaves up to 3% between them."""
    score, representative = stats.norm.ppf([0.9]), 0.14 * (0.75 * speed + 5.6)
    assert deviations("representative", speed, score) == pytest.approx(representative)
    for law in ("lognormal", "weibull"):
        assert deviations(law, speed, score) == pytest.approx(representative, rel=0.03)
    scores, chances = np.polynomial.hermite_e.hermegauss(12)
    sigma = deviations("lognormal", speed, scores)
    mean = np.average(sigma, weights=chances)
    assert mean == pytest.approx(0.14 * (0.75 * speed + 3.8))
    assert np.average((sigma - mean) ** 2, weights=chances) == pytest.approx((1.4 * 0.14) ** 2)


@pytest.mark.parametrize(("given", "message"), [(("IB", "B"), "The letter"), (("I", "D"), "A, B")])
def test_an_unknown_class_is_refused(given, message):
    with pytest.raises(SetupError, match=message):
        iec_inputs(*given)
