"""A tiny deck, and stand-in programs that echo what they are given."""

import sys
from pathlib import Path

import pytest

from simulators.nrel import OpenFAST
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
