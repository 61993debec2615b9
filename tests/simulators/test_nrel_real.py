"""The chain with the real programs, on the real NREL 5 MW deck."""

import os
import shutil

import numpy as np
import pytest

from benchmarks.turbine.fields import (
    edited,
    our_field,
    turbsim_field,
    turbsims_normals,
    whole_period,
)
from raysis import RaysisWarning, SetupError
from raysis._study.study_file import read_study_file
from simulators.nrel import OpenFAST
from simulators.nrel._fields import InputFile


@pytest.fixture
def deck(openfast_data, tmp_path):
    controller = os.environ.get("RAYSIS_TEST_DISCON")
    if not (shutil.which("openfast") and shutil.which("turbsim") and controller):
        pytest.skip("needs openfast and turbsim v4.1 on PATH, and RAYSIS_TEST_DISCON=DISCON.so")
    for source in (openfast_data / "deck").iterdir():
        (tmp_path / source.name).symlink_to(source)
    shutil.copy(controller, tmp_path / "DISCON.so")
    return tmp_path


def chain(deck, **options):
    return OpenFAST("NREL-5MW.fst", "wind.inp", folder=deck, **options)


def test_the_deck_without_its_controller_is_refused(openfast_data):
    with pytest.raises(SetupError, match=r"DLL_FileName names 'DISCON\.so'"):
        chain(openfast_data / "deck", outputs={"root": "RootMyb#"})


def test_the_five_inputs_are_accepted_and_roughness_has_no_effect(deck):
    x = {"wind_speed": 18, "turbulence_intensity": 0.15, "shear": 0.2, "vertical_angle": 2}
    with pytest.warns(RaysisWarning, match="roughness has no effect"):
        chain(deck, outputs={"root": "RootMyb#"}).check(x | {"roughness": 0.02})
    short = chain(deck, outputs={"root": "RootMyb#"}, discard=0, duration=2)
    smooth, rough = (short.run(x | {"roughness": z0}, seed=3) for z0 in (0.01, 0.05))
    assert smooth == rough != short.run(x | {"shear": 0.3}, seed=3)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"URef": 20, "IEC_WindType": "2ETM", "ETMc": 2.5, "IECturbc": "A", "ScaleIEC": 1},
        {"IECstandard": "1-Ed2", "ScaleIEC": 2, "VFlowAng": 8, "HFlowAng": -10},
        {"IECstandard": "2", "IECturbc": "A", "WindProfileType": "IEC", "PLExp": 0.3, "Z0": 0.5},
        {"IECstandard": "3", "IECturbc": 11.5, "RefHt": 10, "AnalysisTime": 61.9},
        {"WindProfileType": "LOG", "RefHt": 40, "HubHt": 35, "GridHeight": 40, "GridWidth": 30},
        {"SCMod1": "NONE", "SCMod2": "IEC", "InCDec2": "5 0.002", "SCMod3": "IEC"},
        {"InCDec1": "7", "SCMod3": "IEC", "InCDec3": "4, 0.01", "InCDec2": "3"},
        {"NumGrid_Y": 4, "NumGrid_Z": 6, "WrADTWR": False},
        {"NumGrid_Y": 4, "NumGrid_Z": 12, "SCMod1": "NONE"},
    ],
)
def test_with_turbsims_phases_our_wind_is_turbsims(deck, changes):
    """At every point and step, but for the 16 bits of the file and coherences below 0.001."""
    small = {"NumGrid_Y": 5, "NumGrid_Z": 13, "TimeStep": 0.25, "AnalysisTime": 100}
    wind = edited(InputFile("wind.inp", (deck / "wind.inp").read_text()), **small | changes)
    theirs = turbsim_field("turbsim", wind, seed=7)
    ours = our_field(whole_period(wind), wind, turbsims_normals("turbsim", wind, seed=7))
    assert ours.counts == theirs.counts
    assert ours.geometry == pytest.approx(theirs.geometry)
    assert np.abs(ours.wind - theirs.wind).max() < 0.005


def test_openfast_meets_a_windows_wind_at_the_right_times(deck):
    options = {"turbulence": "noise", "discard": 1, "duration": 600, "window": 2}
    simulator = chain(deck, outputs={"root": "RootMyb#"}, **options)
    normals = np.random.default_rng(0).standard_normal(simulator._chain.noise.size)
    x = {"wind_speed": 3.0, "turbulence": normals}
    made = simulator._chain.case(x, None).stretch
    met = simulator._time_series(x)
    for component, axis in enumerate("XYZ"):
        at_hub = made.wind[component, : len(met.time), made.grid.hub]
        assert met[f"Wind1Vel{axis}"] == pytest.approx(at_hub, abs=1e-3)


@pytest.mark.skipif("RAYSIS_TEST_SLOW" not in os.environ, reason="minutes: set RAYSIS_TEST_SLOW")
def test_a_full_run_matches_the_recorded_loads(deck, openfast_data):
    speed, seed, *recorded = np.loadtxt(openfast_data / "loads.csv", delimiter=",", skiprows=1)[2]
    simulator = chain(deck, outputs={"all": "RootMyb#", "one": "RootMyb1", "tip": "OoPDefl1"})
    loads = simulator.run({"wind_speed": speed}, seed=int(seed))
    assert list(loads.values()) == pytest.approx(recorded, rel=0.02)


def test_init_writes_a_study_for_the_deck_and_its_fields_take_effect(deck):
    for name, text in OpenFAST._starter(deck / "NREL-5MW.fst", deck / "new", None).items():
        (deck / "new").mkdir(exist_ok=True)
        (deck / "new" / name).write_text(text)
    file = read_study_file(deck / "new" / "study.toml", None)
    assert {"extreme.flap", "flap_del"} <= set(file.setup.targets)
    inputs = {"wind_speed": [11], "yaw_error": [-8, 0, 8], "air_density": [1.1, 1.2, 1.3]}
    file.setup.simulator.check(inputs)
    assert file.setup.simulator.about["outputs"]["flap"]["unit"] == "kN-m"
