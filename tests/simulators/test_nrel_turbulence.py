"""Wind from standard normals, against the formulas of IEC 61400-1."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.turbine.fields import our_field
from raysis import SetupError
from simulators.nrel._kaimal import Kaimal
from simulators.nrel._noise_wind import NoiseWind
from tests.simulators.turbsim_file import turbsim_file

HUB = 12  # the middle of 5 × 5 points
SIGMA = 0.14 * (0.75 * 12 + 5.6) * np.array([1, 0.8, 0.5])
LENGTH = 42 * np.array([8.1, 2.7, 0.66])
FREQUENCY = np.arange(1, 600) / 600
DENSE = {"GridWidth": 20, "GridHeight": 20}  # coherent at every frequency


def kaimal(component):
    seconds = LENGTH[component] / 12
    return 4 * SIGMA[component] ** 2 * seconds / (1 + 6 * FREQUENCY * seconds) ** (5 / 3)


def stretches(count, seconds=630, **changes):
    file = turbsim_file(**changes)
    maker, rng = NoiseWind(file, seconds, with_tower=False), np.random.default_rng(0)
    return [maker.stretch(file, rng.standard_normal(maker.size)) for _ in range(count)]


def winds(count, seconds=630, **changes):
    return np.array([stretch.wind for stretch in stretches(count, seconds, **changes)], float)


def assert_mean(samples, expected):
    """Within four standard errors of independent samples, along the first axis."""
    assert (np.abs(np.mean(samples, axis=0) - expected) < 4 * stats.sem(samples)).all()


def test_amplitudes_are_kaimals_where_no_other_point_is_mixed_in():
    power = 2 * 600 * np.abs(np.fft.rfft(winds(1)[0], axis=1, norm="forward")[:, 1:-1]) ** 2
    assert power[0, :, 0] == pytest.approx(kaimal(0), rel=1e-3)
    for component in (1, 2):
        assert np.allclose(power[component].T, kaimal(component), rtol=1e-3)


def test_u_has_the_iec_cross_spectrum_and_v_has_none():
    waves = np.fft.rfft(winds(60, **DENSE), axis=2, norm="forward")[:, :, 1:-1]
    for other, distance in [(HUB, 0), (HUB + 1, 5), (HUB + 10, 10), (0, 10 * np.sqrt(2))]:
        cross = 2 * 600 * (waves[..., HUB] * waves[..., other].conj()).real
        coherence = np.exp(-12 * np.hypot(FREQUENCY * distance / 12, 0.12 * distance / 340.2))
        for band in (slice(0, 10), slice(10, 100), slice(100, None)):
            assert_mean((cross[:, 0] / kaimal(0))[:, band].ravel(), coherence[band].mean())
        if distance:
            assert_mean((cross[:, 1] / kaimal(1)).ravel(), 0)


def test_a_window_has_the_covariances_of_the_whole_period():
    wind = winds(400, 40, PLExp=0, **DENSE) - np.array([12, 0, 0])[:, None, None]
    for component in range(3):
        series = wind[:, component, :81]
        assert_mean((series**2).mean(axis=(1, 2)), kaimal(component).sum() / 600)
        for lag in (1, 4, 20, 60):
            change = 2 * kaimal(component) @ (1 - np.cos(np.pi * FREQUENCY * lag)) / 600
            assert_mean(((series[:, lag:] - series[:, :-lag]) ** 2).mean(axis=(1, 2)), change)
    steps = np.diff(wind[:, 0, :81], axis=1)
    shared = np.exp(-12 * np.hypot(FREQUENCY * 5 / 12, 0.12 * 5 / 340.2)) * kaimal(0)
    expected = 2 * shared @ (1 - np.cos(np.pi * FREQUENCY)) / 600
    assert_mean((steps[..., HUB] * steps[..., HUB + 1]).mean(axis=1), expected)


def test_a_window_needs_few_normals_and_few_steps():
    file = turbsim_file(TimeStep=0.05)
    whole, short = (NoiseWind(file, seconds, with_tower=False) for seconds in (630, 40))
    assert whole.size == 2 + 2 * 3 * 25 * 5999 > 9 * short.size
    steps = short.stretch(file, np.ones(short.size)).wind.shape[1]
    assert 40 + 140 / 12 < 0.05 * steps < 41 + 140 / 12


def test_the_wind_before_the_start_is_at_the_end_of_the_stretch():
    """With nothing merged, a window is a piece of the whole wind of the same normals."""
    whole, short = (winds(1, seconds, TimeStep=2)[0] for seconds in (630, 40))
    assert short.shape[1] < 40
    assert (short[:, :24] == whole[:, :24]).all()
    assert (short[:, -4:] == whole[:, -4:]).all()


@pytest.mark.parametrize(("scaling", "exact"), [(0, 0), (1, 1), (2, 25)])
def test_scale_iec_makes_sigma_exact_at_the_hub_or_everywhere(scaling, exact):
    sigma = winds(1, ScaleIEC=scaling)[0].std(axis=1)
    assert np.isclose(sigma[0], SIGMA[0], rtol=1e-5).sum() == exact
    assert np.allclose(sigma[:, HUB], SIGMA, rtol=1e-5) == bool(scaling)


def test_a_scaled_window_has_the_whole_variance_on_average():
    wind = winds(300, 40, ScaleIEC=2, PLExp=0) - np.array([12, 0, 0])[:, None, None]
    assert_mean((wind**2).mean(axis=(2, 3)), SIGMA**2)


@pytest.mark.parametrize(
    ("changes", "sigma"),
    [
        ({"IECturbc": "a"}, 2.336),
        ({"IECturbc": 15}, 1.8),
        ({"IEC_WindType": "1ETM"}, 3.12256),
        ({"IEC_WindType": "3ETM", "ETMc": 2.5, "IECturbc": "C"}, 3.10368),
        ({"IECstandard": '"1-Ed2"'}, 2.04),
        ({"IECstandard": 2, "IECturbc": "A"}, 2.34),
    ],
)
def test_sigma_follows_the_standard(changes, sigma):
    assert Kaimal.read(turbsim_file(**changes)).sigma[0] == pytest.approx(sigma)


@pytest.mark.parametrize(
    ("changes", "top"),
    [
        ({}, [12 * (160 / 90) ** 0.2, 0, 0]),
        ({"IECstandard": 3, "RefHt": 10}, [12 * 16**0.14, 0, 0]),
        ({"WindProfileType": "LOG", "Z0": 0.1}, [12 * np.log(1600) / np.log(900), 0, 0]),
        ({"PLExp": 0, "VFlowAng": 30, "HFlowAng": 90}, [0, 6 * np.sqrt(3), 6]),
    ],
)
def test_the_mean_follows_the_profile_and_the_flow_angles(changes, top):
    assert winds(1, **changes)[0, :, :, -1].mean(axis=1) == pytest.approx(top, abs=1e-4)


def test_the_wind_is_continuous_in_the_normals_and_the_speed():
    maker = NoiseWind(turbsim_file(UsableTime=630), 40, with_tower=False)
    normals, step = np.random.default_rng(0).standard_normal((2, maker.size))

    def wind(a=0.0, speed=12.0):
        moved = np.sqrt(1 - a**2) * normals + a * step
        return maker.stretch(turbsim_file(UsableTime=630, URef=speed), moved).wind[:, :80]

    assert (wind() == wind()).all()
    assert 0 < np.std(wind(a=1e-3) - wind()) < 0.01 * np.std(wind(a=1) - wind())
    assert np.std(wind(speed=12.01) - wind()) < 0.01
    assert wind(speed=3).shape == wind(speed=25).shape


def test_the_azimuth_is_uniform():
    azimuths = [stretch.azimuth_deg for stretch in stretches(200, 40, AnalysisTime=10)]
    assert stats.kstest(azimuths, stats.uniform(0, 360).cdf).pvalue > 1e-3


def test_the_file_holds_the_grid_and_then_the_tower():
    file = turbsim_file(NumGrid_Z=15, NumGrid_Y=4, GridHeight=150, WrADTWR=True)
    maker = NoiseWind(file, 40, with_tower=False)
    normals = np.zeros(maker.size)
    field, made = our_field(maker, file, normals), maker.stretch(file, normals).wind
    assert field.counts == (15, 4, 0)  # no room for a point under a grid from 10 m
    assert field.geometry == pytest.approx((150 / 14, 140 / 3, 0.5, 12, 90, 10))
    assert np.abs(field.wind - made[..., :60]).max() < np.ptp(made) / 60_000

    file = turbsim_file(NumGrid_Z=15, WrADTWR=True, IECturbc=1e-6)
    maker = NoiseWind(file, 40, with_tower=False)
    tower = our_field(maker, file, np.ones(maker.size)).wind[0, 0, 75:]
    assert tower == pytest.approx(12 * (np.array([20, 10]) / 90) ** 0.2, abs=1e-3)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("TurbModel", "IECVKM"),
        ("TurbModel", "SMOOTH"),
        ("IEC_WindType", "1EWM50"),
        ("IEC_WindType", "ETM"),
        ("IECstandard", "1-Ed4"),
        ("WindProfileType", "USR"),
        ("SCMod1", "API"),
        ("SCMod3", "GENERAL"),
        ("SCMod1", None),
        ("ScaleIEC", 3),
    ],
)
def test_another_wind_is_refused_by_name(field, value):
    with pytest.raises(SetupError, match=f'{field}.*turbulence = "turbsim"'):
        stretches(1, **{field: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"IECturbc": "C", "IECstandard": "1-ED2"}, "must be A, B or a percentage"),
        ({"IECturbc": 14, "IEC_WindType": "1ETM"}, "needs a class"),
        ({"IECturbc": 0}, "IECturbc is 0"),
        ({"WindProfileType": "LOG", "IEC_WindType": "1ETM"}, "LOG needs"),
        ({"WindProfileType": "LOG", "Z0": 90}, "Z0 must be"),
        ({"InCDec1": '"12,5"'}, "InCDec1 is '12,5'"),
        ({"InCDec1": "12 0.001"}, "no line giving InCDec1"),
        ({"NumGrid_Y": 1}, "NumGrid_Y is 1"),
        ({"TimeStep": 0}, "TimeStep is 0"),
        ({"TimeStep": 600}, "TimeStep is too long"),
        ({"HubHt": 60}, "underground"),
        ({"VFlowAng": 50}, "±45"),
        ({"ETMc": None, "IEC_WindType": "1ETM"}, "no line giving ETMc"),
    ],
)
def test_a_bad_file_is_refused(changes, message):
    with pytest.raises(SetupError, match=message):
        stretches(1, **changes)
