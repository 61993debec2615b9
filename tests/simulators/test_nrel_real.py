"""The chain with the real programs, on the real NREL 5 MW deck."""

import os
import shutil

import numpy as np
import pytest

from raysis import RaysisWarning, SetupError
from simulators.nrel import OpenFAST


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


@pytest.mark.skipif("RAYSIS_TEST_SLOW" not in os.environ, reason="minutes: set RAYSIS_TEST_SLOW")
def test_a_full_run_matches_the_recorded_loads(deck, openfast_data):
    speed, seed, *recorded = np.loadtxt(openfast_data / "loads.csv", delimiter=",", skiprows=1)[2]
    simulator = chain(deck, outputs={"all": "RootMyb#", "one": "RootMyb1", "tip": "OoPDefl1"})
    loads = simulator.run({"wind_speed": speed}, seed=int(seed))
    assert list(loads.values()) == pytest.approx(recorded, rel=0.02)
