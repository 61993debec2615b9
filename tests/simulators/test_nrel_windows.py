"""The chain with its wind from `Noise`, on the tiny deck."""

import pickle

import numpy as np
import pytest

import raysis
from raysis import RaysisWarning, SetupError
from tests.simulators.tiny_deck import AERO, ELASTO, FST, PROBES, WIND

NOISE = {"turbulence": "noise", "turbsim": "no-such-turbsim"}


def noise_inputs(simulator, seed=0, **x):
    return x | {
        "turbulence": np.random.default_rng(seed).standard_normal(simulator._chain.noise.size)
    }


def test_the_hooks_give_the_noise_and_the_number_of_windows(build, monkeypatch):
    monkeypatch.setattr(raysis, "Noise", lambda size: size, raising=False)
    assert (build().own_inputs, build().windows, build(**NOISE).windows) == ({}, 1, 1)
    assert build(**NOISE).own_inputs == {"turbulence": 2 + 2 * 3 * 25 * 599}
    assert build(**NOISE, window=10).windows == 60
    assert build(**NOISE, window=8, duration=100).windows == 12.5


def test_a_run_from_noise_takes_nothing_from_the_generator(build):
    simulator = build(echo=["FirstU", "HubSpeed", "Azimuth", "TMax"], window=10, **NOISE)
    x, rng = noise_inputs(simulator, wind_speed=18), np.random.default_rng(1)
    x["turbulence"][:2] = 0, -2
    first = simulator(x, rng)
    assert rng.random() == np.random.default_rng(1).random()
    assert first == pickle.loads(pickle.dumps(simulator)).run(x)
    assert (first["HubSpeed"], first["Azimuth"], first["TMax"]) == (18, 270, 40)
    assert first["FirstU"] != simulator.run(noise_inputs(simulator, 1, wind_speed=18))["FirstU"]


def test_a_window_starts_from_the_wind_then_blowing(build):
    schedule = {"wind_speed": [0, 40], "rotor_speed": [0, 40], "pitch": [0, 20]}
    # One slow gust covers the whole rotor, so the hub's first speed is the rotor's.
    gust = {"TimeStep": 100, "InCDec1": 0.001}
    echo = ["FirstU", "RotSpeed", "BlPitch(3)"]
    simulator = build({WIND: gust}, echo=echo, initial=schedule, window=10, **NOISE)
    x = noise_inputs(simulator, wind_speed=18, shear=0, turbulence_intensity=0.5)
    hub, rotor_speed, pitch = simulator.run(x).values()
    assert abs(hub - 18) > 1
    assert (rotor_speed, 2 * pitch) == pytest.approx((hub, hub), abs=0.1)


def test_a_parked_rotor_keeps_its_azimuth(build):
    parked = {ELASTO: {"RotSpeed": 0, "Azimuth": 60}}
    simulator = build(parked, echo=["Azimuth"], initial="deck", **NOISE)
    assert simulator.run(noise_inputs(simulator)) == {"Azimuth": 60}


def test_the_time_series_has_the_start_up_that_the_load_has_not(build):
    simulator = build(outputs={"y": {"channels": "RootMyb1", "take": "min"}}, window=10, **NOISE)
    x = noise_inputs(simulator)
    assert simulator.run(x) == {"y": 30}
    assert simulator._time_series(x).time[[0, -1]].tolist() == [0, 40]


def test_only_noise_and_windows_change_the_description(build):
    seeded, whole, short = (build(**o).describe() for o in ({}, NOISE, NOISE | {"window": 10}))
    assert whole == seeded | {"turbulence": "noise", "window": 600}
    assert short == whole | {"window": 10}
    assert not {"turbulence", "window"} & set(seeded)


@pytest.mark.parametrize(
    ("options", "x", "message"),
    [
        ({"window": 10}, {}, 'window needs turbulence = "noise"'),
        ({"turbulence": "kaimal"}, {}, "'turbsim' or 'noise'"),
        ({}, {"turbulence": 0.1}, 'needs turbulence = "noise"'),
        (NOISE | {"window": 601}, {}, "stands for, 600 s"),
        (NOISE | {"window": 0.1}, {}, "output step"),
        (NOISE, {}, "needs the input 'turbulence'"),
        (NOISE, {"turbulence": np.ones(7)}, r"89,852 standard normals, not .* \(7,\)"),
        (NOISE, {"turbulence": np.full(89_852, np.nan)}, "not finite"),
    ],
)
def test_bad_use_of_noise_is_refused(build, options, x, message):
    with pytest.raises(SetupError, match=message):
        build(**options).run(x, seed=1)


SEA = {FST: {"CompHydro": 1, "HydroFile": '"sea.dat"'}, "case/sea.dat": {"WaveMod": 2}}
SEA["case/sea.dat"]["WaveSeed(1)"] = 5


def test_waves_still_come_from_the_generator(build):
    simulator = build(SEA, echo=["WaveSeed(1"], window=10, **NOISE)
    x = noise_inputs(simulator)
    first, again, other = (simulator(x, np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {}, None),
        ({ELASTO: {"PtfmPDOF": True}, FST: {"CompSub": 1}}, {}, None),
        ({ELASTO: {"PtfmPDOF": True}, WIND: {"GridWidth": 160}}, {}, "platform moves freely"),
        (SEA, {}, "cannot be steered"),
        ({}, {"window": 2}, "counted in each"),
        ({}, {"discard": 5, "duration": 600}, "start-up"),
        ({}, {"initial": "deck"}, "give a schedule"),
        ({}, {"outputs": {"y": "TwrBsMxt"}}, "sideways sway"),
        ({WIND: {"TimeStep": 0.008}}, {"window": None}, "slow to rebuild"),
    ],
)
def test_a_doubtful_window_is_warned_of(build, recwarn, changes, options, message):
    changes = changes | {AERO: {"TwrBsMxt": 1}}
    build(changes, **NOISE | {"window": 10} | options).check(PROBES)
    said = [str(w.message) for w in recwarn if w.category is RaysisWarning]
    assert [message in text for text in said] == ([True] if message else [])
