"""The chain's logic, on a tiny deck and programs that echo what they are given."""

import json
import pickle
import shutil
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

import raysis
from raysis import RaysisWarning, RunFailed, SetupError
from simulators.nrel import OpenFAST
from simulators.nrel._fields import InputFile
from tests.simulators.turbsim_file import KAIMAL

FST, WIND, INFLOW = "case/main.fst", "wind/wind.inp", "base/inflow.dat"
ELASTO, SERVO, AERO = "case/elasto.dat", "case/servo.dat", "case/aero.dat"

DECK = {
    FST: {
        "TMax": 630,
        "DT": 0.25,
        "CompInflow": 1,
        "CompAero": 2,
        "CompServo": 1,
        "CompHydro": 0,
        "MHK": 0,
        "EDFile": '"elasto.dat"',
        "InflowFile": '"../base/inflow.dat"',
        "AeroFile": '"aero.dat"',
        "ServoFile": '"servo.dat"',
        "HydroFile": '"unused"',
        "DT_Out": '"default"',
        "TStart": 30,
        "OutFileFmt": 2,
        "OutFmt": '"F6.1"',
        "Linearize": False,
    },
    ELASTO: {
        "GenDOF": True,
        **{f"BlPitch({blade})": 1 for blade in (1, 2, 3)},
        "Azimuth": 0,
        "RotSpeed": 11,
        "NumBl": 3,
        "TipRad": 63,
        "TowerHt": 90,
        "GBRatio": 97,
        "BldFile(1)": r'"..\base\blade.dat"',
    },
    "base/blade.dat": {"Stiffness": 7},
    AERO: {"TwrAero": False},
    SERVO: {"PCMode": 5, "DLL_FileName": '"control.so"'},
    "case/control.so": {},
    INFLOW: {"WindType": 1, "VFlowAng": 0, "FileName_BTS": '"old.bts"'},
    "base/old.bts": {},
    "case/main.outb": {},
    WIND: {
        "RandSeed1": 1,
        "RandSeed2": '"RanLux"',
        "WrADFF": False,
        **KAIMAL,
    },
}
PROBES = {
    "wind_speed": [3, 10, 25],
    "turbulence_intensity": [0.03, 0.15, 0.7],
    "shear": [-0.8, 0.2, 1.2],
    "vertical_angle": [-4.7, 0, 4.7],
}


@pytest.fixture
def build(tmp_path):
    """Write the deck with some values changed (None drops a line), and make its simulator."""
    program = tmp_path / "fake"
    fake = Path(__file__).with_name("fake_nrel.py")
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -IS "{fake}" "$@"\n')
    program.chmod(0o755)

    def build(changes=None, *, echo=(), folder="deck", **options):
        changes = changes or {}
        for name in DECK | changes:
            fields = DECK.get(name, {}) | changes.get(name, {})
            lines = [f"{v}  {key}  - a note (°)" for key, v in fields.items() if v is not None]
            path = tmp_path / folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes("\r\n".join(["-----", "Its TMax", *lines, ""]).encode("latin-1"))
        outputs = {name: name for name in echo} or {"root": "RootMyb#"}
        options = {"outputs": outputs, "openfast": program, "turbsim": program} | options
        return OpenFAST(FST, WIND, folder=tmp_path / folder, **options)

    return build


def test_inputs_reach_turbsim_and_set_the_start(build):
    x = {
        "wind_speed": 13.0,
        "turbulence_intensity": 0.14,
        "shear": -0.1,
        "vertical_angle": 2.5,
        "roughness": 0.03,
    }
    expected = {"URef": 13, "IECturbc": 14, "PLExp": -0.1, "VFlowAng": 2.5, "Z0": 0.03}
    expected |= {"RandSeed1": 77, "RotSpeed": 12.1, "BlPitch(1)": 6.265, "BlPitch(3)": 6.265}
    assert build(echo=expected).run(x, seed=77) == pytest.approx(expected)


def test_the_seed_comes_from_the_generator(build):
    simulator = build(echo=["RandSeed1"])
    first, again, other = (simulator({}, np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("seed", [0, -1, 2147483563, 1.5])
def test_a_seed_that_would_alias_another_is_refused(build, seed):
    with pytest.raises(SetupError, match="from 1 to 2147483562"):
        build().run({}, seed=seed)


def test_extremes_span_blades_and_skip_the_start_up(build):
    outputs = {
        "max": "RootMyb#",
        "min": {"channels": "RootMyb#", "take": "min"},
        "absmax": {"channels": ["RootMyb1", "RootMyb3"], "take": "absmax"},
        "earliest": {"channels": "RootMyb1", "take": "min"},
    }
    loads = build(outputs=outputs).run({}, seed=1)
    assert loads == {"max": 1260, "min": -1890, "absmax": 1890, "earliest": 30}


def test_the_wind_is_fitted_to_a_given_duration(build):
    changes = {WIND: {"UsableTime": 40}, FST: {"MHK": None}}
    simulator = build(changes, echo=["TMax", "AnalysisTime", "UsableTime"], duration=90, discard=40)
    assert simulator.run({}, seed=1) == {"TMax": 130, "AnalysisTime": 90, "UsableTime": 130}


@pytest.mark.parametrize(
    ("initial", "expected"),
    [("deck", [11, 1]), ({"wind_speed": [4, 8], "rotor_speed": [5, 7], "pitch": [0, 4]}, [6, 2])],
)
def test_another_turbine_starts_as_told(build, initial, expected):
    simulator = build({ELASTO: {"TipRad": 60}}, echo=["RotSpeed", "BlPitch(1)"], initial=initial)
    assert list(simulator.run({"wind_speed": 6}, seed=1).values()) == expected


def test_the_deck_is_untouched_and_travels_with_the_simulator(build, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    simulator = build(echo=["Stiffness"], scratch=tmp_path)
    before = contents()
    simulator.run({"wind_speed": 9}, seed=1)
    assert contents() == before
    shutil.rmtree(tmp_path / "deck")
    assert pickle.loads(pickle.dumps(simulator)).run({}, seed=1) == {"Stiffness": 7}


def test_files_named_by_absolute_paths_are_copied_too(build, tmp_path):
    changes = {FST: {"EDFile": f'"{tmp_path / "deck" / ELASTO}"'}}
    simulator = build(changes, echo=["Stiffness", "RotSpeed"])
    shutil.rmtree(tmp_path / "deck")
    assert simulator.run({"wind_speed": 9}, seed=1) == {"Stiffness": 7, "RotSpeed": 10.3}
    assert str(tmp_path) not in json.dumps(simulator.describe())


def test_a_fast7_deck_is_understood(build):
    newer = ["CompInflow", "CompServo", "MHK", "EDFile", "InflowFile", "AeroFile", "DT_Out"]
    fst = dict.fromkeys(newer) | DECK[ELASTO] | {"ADFile": '"aero.dat"', "CompAero": True}
    simulator = build({FST: fst, AERO: {"WindFile": '"steady.wnd"'}}, echo=["URef", "RotSpeed"])
    assert simulator.run({"wind_speed": 9}, seed=1) == {"URef": 9, "RotSpeed": 10.3}


def test_an_older_inflow_file_is_understood(build):
    inflow = {"FileName_BTS": None, "Filename ": '"uniform.wnd"', "Filename": '"old.bts"'}
    assert build({INFLOW: inflow}, echo=["URef"]).run({"wind_speed": 9}, seed=1) == {"URef": 9}


def test_each_run_gets_its_own_waves(build):
    changes = {
        FST: {"CompHydro": 1, "HydroFile": '"sea.dat"'},
        "case/sea.dat": {"WaveMod": 2, "WaveSeed(1)": 5, "PotFile": '"../base/hull"'},
        "base/hull.hst": {},
    }
    simulator = build(changes, echo=["WaveSeed(1"])
    assert simulator.run({}, seed=1) == simulator.run({}, seed=1) != simulator.run({}, seed=2)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("no wind", "without writing a wind file"),
        ("no output", "without writing main.outb"),
        ("abort", 'aborted: Invalid numerical input for file "a.fst" trying to read MHK.$'),
        ("short", "cut short"),
        ("nan", "diverged: RootMyb3 is nan"),
        ("huge", r"diverged: RootMyb3 is 5e\+11"),
        ("hang", "timeout"),
    ],
)
def test_a_bad_run_is_never_a_load(build, monkeypatch, fault, cause):
    monkeypatch.setenv("FAKE_FAULT", fault)
    simulator = build(outputs={"y": "RootMyb1"}, timeout=0.5 if fault == "hang" else None)
    with pytest.raises(RunFailed, match=cause) as failure:
        simulator.run({"wind_speed": 9}, seed=42)
    assert "TurbSim seed: 42" in failure.value.log


def test_a_load_beyond_its_limit_fails_the_run(build):
    with pytest.raises(RunFailed, match="beyond its limit"):
        build(outputs={"y": {"channels": "RootMyb#", "limit": 1500}}).run({}, seed=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({FST: {"TMax": 700}}, "wind repeats"),
        ({WIND: {"UsableTime": 600}}, "wind runs out"),
        ({FST: {"TStart": 0}}, "start-up transient"),
        ({FST: {"TMax": 20}}, "nothing is left"),
        ({FST: {"TMax": "630,5"}}, "comma"),
        ({FST: {"TMax": None}}, "not an OpenFAST main file"),
        ({WIND: {"HubHt": "90,5"}}, "comma"),
        ({FST: {"CompInflow": 0}}, "never sees the wind"),
        ({FST: {"CompAero": 0}}, "no load"),
        ({FST: {"Linearize": True}}, "linearisation"),
        ({FST: {"NRotors": 2}}, "NRotors"),
        ({FST: {"EDFile": '"absent.dat"'}}, "EDFile names 'absent.dat'"),
        ({SERVO: {"DLL_FileName": '"DISCON.dll"'}}, "DLL_FileName names 'DISCON.dll'"),
        ({ELASTO: {"TipRad": 60}}, "initial state is unknown"),
        ({ELASTO: {"BlPitch(1)": 90}}, "initial state is unknown"),
        ({WIND: {"GridWidth": 100}}, "does not cover"),
        ({WIND: {"RefHt": 10}}, "RefHt"),
        ({WIND: {"WindProfileType": '"LOG"'}}, "ignores PLExp"),
        ({WIND: {"WindProfileType": '"USR"'}}, "ignores URef"),
        ({WIND: {"IEC_WindType": '"1EWM50"'}}, "ignores URef"),
        ({WIND: {"IEC_WindType": '"1ETM"'}}, "needs IEC_WindType NTM"),
        ({WIND: {"TurbModel": '"SMOOTH"'}}, "ignores IECturbc"),
        ({INFLOW: {"VFlowAng": 8}}, "added to vertical_angle"),
    ],
)
def test_a_bad_deck_is_refused(build, changes, message):
    with pytest.raises(SetupError, match=message):
        build(changes).check(PROBES)


def test_a_fraction_in_the_decks_own_turbulence_is_refused(build):
    with pytest.raises(SetupError, match="is a percentage"):
        build({WIND: {"IECturbc": 0.14}}).check({"wind_speed": [10]})


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"windspeed": [10]}, "did you mean 'wind_speed'"),
        ({"wind_speed": [-1, 10]}, "must be positive"),
        ({"roughness": [0, 0.1]}, "must be positive"),
        ({"turbulence_intensity": [8, 14, 20]}, "14% is written 0.14"),
        ({"vertical_angle": [-50, 0]}, "±45"),
        ({"shear": [10, 20]}, "exponent"),
    ],
)
def test_bad_inputs_are_refused(build, inputs, message):
    with pytest.raises(SetupError, match=message):
        build().check(inputs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"openfast": "no-such-openfast"}, "not on PATH"),
        ({"outputs": {"y": "RootMyc1"}}, "did you mean 'RootMyb1'"),
        ({"outputs": {"y": "Gauge"}}, "does not apply"),
        ({"initial": {"wind_speed": [3, 4], "rotor_speed": [1], "pitch": [0]}}, "equally long"),
    ],
)
def test_bad_options_are_refused(build, options, message):
    with pytest.raises(SetupError, match=message):
        build(**options).check(PROBES)


def test_a_deck_of_another_version_is_refused_by_the_trial(build, monkeypatch):
    monkeypatch.setenv("FAKE_FAULT", "abort")
    with pytest.raises(SetupError, match=r"read MHK.*its own version"):
        build().check(PROBES)


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        ({"roughness": [0.01, 0.05]}, {}, "roughness has no effect"),
        ({"vertical_angle": [-0.08, 0.08]}, {}, "not radians"),
        ({"wind_speed": [1, 40]}, {}, "cut-in and cut-out"),
        (
            {"regime": [0, 1]},
            {"discard": 5, "duration": 9, "unused_inputs": ["regime"]},
            "start-up",
        ),
    ],
)
def test_doubts_are_warned_of(build, inputs, options, message):
    with pytest.warns(RaysisWarning, match=message) as warned:
        build(**options).check(PROBES | inputs)
    assert len(warned) == 1


def test_the_description_follows_content_and_not_location(build):
    original = build().describe()
    assert json.loads(json.dumps(original)) == original
    assert original == build({"base/old.bts": {"a": 1}}, folder="moved", timeout=9).describe()
    assert original != build({"base/blade.dat": {"Stiffness": 8}}).describe()
    assert original != build({WIND: {"GridWidth": 150}}).describe()
    assert original != build(duration=60).describe()


def test_the_example_table_is_valid_and_unknown_keys_are_not(build, tmp_path):
    build()
    study = Path(__file__).parents[2] / "examples" / "openfast" / "study.toml"
    table = tomllib.loads(study.read_text())["simulator"]["openfast"]
    table |= {"fst": FST, "turbsim_input": WIND}
    assert OpenFAST.from_table(table, tmp_path / "deck").describe()["duration"] == 600
    with pytest.raises(ValidationError, match="durations"):
        OpenFAST.from_table(table | {"durations": 60}, tmp_path / "deck")


@settings(derandomize=True)
@given(
    st.floats(allow_nan=False, allow_infinity=False), st.text(st.sampled_from("\"' \t\r\n1a,-!("))
)
def test_an_edit_changes_one_value_and_nothing_else(value, noise):
    text = f'a\r\nb\r\n{noise}\nOutList\r\n"x" RotSpeed\r\nEND\r\n  %s\trotspeed - rpm\r\n{noise}'
    file = InputFile("f", text % "12.1")
    file.set("RotSpeed", value)
    assert str(file) == text % value
    assert file.number("RotSpeed") == value


NOISE = {"turbulence": "noise", "turbsim": "no-such-turbsim"}


def noise_inputs(simulator, seed=0, **x):
    return x | {"turbulence": np.random.default_rng(seed).standard_normal(simulator._noise.size)}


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
        ({ELASTO: {"PtfmPDOF": True}}, {}, "platform moves freely"),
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
