import pickle

import numpy as np
import pytest

import raysis
from raysis import SetupError
from simulators._rotor import NORMALS
from simulators.rotor_standin import design_loads, simulate


def loads(speeds, normals):
    x = {"wind_speed": np.asarray(speeds, float), "turbulence": normals}
    return simulate.function(x, [])["root_moment"]


def normals(runs):
    return np.random.default_rng(0).standard_normal((runs, NORMALS))


def test_it_brings_its_own_noise():
    assert pickle.loads(pickle.dumps(simulate)).own_inputs == {"turbulence": raysis.Noise(3002)}


def test_no_digit_depends_on_the_batch():
    speeds, z = np.linspace(3, 25, 101), normals(101)
    together = loads(speeds, z)
    some = np.random.default_rng(1).permutation(101)[:37]
    assert (loads(speeds[some], z[some]) == together[some]).all()
    alone = simulate({"wind_speed": speeds[50], "turbulence": z[50]}, np.random.default_rng())
    assert alone == {"root_moment": together[50]}


def test_nearby_noise_gives_a_nearby_load():
    speeds, (z, step) = np.linspace(8, 25, 50), normals(100).reshape(2, 50, -1)
    moved = np.concatenate([np.sqrt(1 - a**2) * z + a * step for a in (0, 0.01, 1)])
    here, near, far = loads(np.tile(speeds, 3), moved).reshape(3, 50)
    assert 0 < np.std(near - here) < 0.1 * np.std(far - here)


def test_in_steady_wind_the_load_peaks_at_the_rated_speed():
    speeds = np.arange(0, 30, 0.2)
    steady = loads(speeds, np.zeros((len(speeds), NORMALS)))
    assert speeds[steady.argmax()] == pytest.approx(11.4, abs=0.5)
    assert len({*steady[speeds <= 3]}) == len({*steady[speeds >= 25]}) == 1


def test_real_loads_that_it_was_not_fitted_to_lie_within_its_range(openfast_data):
    speeds, real = np.loadtxt(openfast_data / "loads.csv", delimiter=",", skiprows=1).T[[0, 2]]
    speeds, real = speeds[speeds > 8], real[speeds > 8]
    ours = loads(speeds.repeat(100), normals(100 * len(speeds))).reshape(-1, 100)
    assert (np.abs(real - ours.mean(axis=1)) < 4 * ours.std(axis=1)).all()


@pytest.mark.parametrize(
    ("x", "message"),
    [({"windspeed": [9]}, "did you mean 'wind_speed'"), ({}, "needs an input named 'wind_speed'")],
)
def test_other_inputs_are_refused(x, message):
    with pytest.raises(SetupError, match=message):
        simulate.check(x)


def test_noise_of_another_size_is_refused():
    with pytest.raises(SetupError, match="3002 normals"):
        loads([9], np.zeros((1, 400)))


def test_the_design_loads_are_statistics_of_the_series_that_it_gives():
    x = {"wind_speed": 15.0, "turbulence": np.random.default_rng(0).standard_normal(NORMALS)}
    loads, series, _ = design_loads.governing_run(x, None)
    assert loads["flap"] == simulate(x, None)["root_moment"]
    assert loads["flap"] == max(series[f"flap_{blade}"].max() for blade in (1, 2, 3))
    assert loads["hub_yaw"] == np.abs(series["hub_yaw"]).max()
    assert 0 < loads["hub_tilt_del"] < np.ptp(series["hub_tilt"])
