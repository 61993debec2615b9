"""The chain's logic, on a tiny deck and programs that echo what they are given."""

import json
import pickle
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from raysis import RaysisWarning, RunFailed, SetupError
from simulators.nrel import OpenFAST
from simulators.nrel._fields import InputFile
from tests.simulators.tiny_deck import AERO, DECK, ELASTO, FST, INFLOW, PROBES, SERVO, WIND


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
        ({"wind_speed": ["calm", "gale"]}, "not a vector or a category"),
        ({"wind_speed": [[8, 9], [10, 11]]}, "not a vector or a category"),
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
