import numpy as np
import pytest
from scipy import stats

from raysis import SetupError
from simulators.turbine_standin import exceedance, simulate

FIVE_INPUTS = {
    "wind_speed": 17.0,
    "turbulence_intensity": 0.22,
    "shear": 0.35,
    "vertical_angle": -2.0,
    "roughness": 0.02,
}


@pytest.mark.parametrize("x", [{"wind_speed": 9.0}, FIVE_INPUTS])
def test_runs_follow_the_exact_exceedance_function(x):
    rng = np.random.default_rng(1)
    runs = [simulate(x, rng) for _ in range(2000)]
    for output in ("root_moment", "tip_deflection"):
        poe = exceedance(x, [run[output] for run in runs], output)
        assert stats.kstest(poe, "uniform").pvalue > 0.001


@pytest.mark.parametrize(("output", "column"), [("root_moment", 2), ("tip_deflection", 4)])
def test_real_loads_look_like_draws_from_the_stand_in(openfast_data, output, column):
    loads = np.loadtxt(openfast_data / "loads.csv", delimiter=",", skiprows=1)
    poe = exceedance({"wind_speed": loads[:, 0]}, loads[:, column], output)
    assert stats.kstest(poe, "uniform").pvalue > 0.05
    assert np.all((poe > 0.001) & (poe < 0.999))


def test_the_calibration_conditions_are_the_defaults():
    explicit = {"turbulence_intensity": 0.14 * 14.6 / 12, "shear": 0.2, "vertical_angle": 0.0}
    assert exceedance({"wind_speed": 12, **explicit}, 15000) == pytest.approx(
        exceedance({"wind_speed": 12}, 15000)
    )


@pytest.mark.parametrize("name", ["turbulence_intensity", "shear", "vertical_angle"])
def test_harsher_wind_raises_the_load(name):
    harsher = FIVE_INPUTS | {name: FIVE_INPUTS[name] + 0.05}
    assert exceedance(harsher, 14000) > exceedance(FIVE_INPUTS, 14000)


def test_the_far_tail_keeps_its_precision():
    poe = exceedance({"wind_speed": 12}, [-1e9, 40000, 50000, 60000])
    assert poe[0] == 1
    assert poe[2] / poe[1] == pytest.approx(poe[3] / poe[2], rel=1e-9)


@pytest.mark.parametrize(
    ("x", "message"),
    [({"shear": 0.2}, "needs an input named"), ({"windspeed": 9}, "did you mean 'wind_speed'")],
)
def test_wrong_inputs_are_refused(x, message):
    with pytest.raises(SetupError, match=message):
        simulate(x, np.random.default_rng(0))
