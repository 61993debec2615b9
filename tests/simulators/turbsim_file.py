"""The lines of a small TurbSim input file that wind from Noise reads."""

from simulators.nrel._fields import InputFile

KAIMAL = {
    "WrADTWR": False,
    "ScaleIEC": 0,
    "NumGrid_Z": 5,
    "NumGrid_Y": 5,
    "TimeStep": 0.5,
    "AnalysisTime": 600,
    "UsableTime": '"ALL"',
    "HubHt": 90,
    "GridHeight": 140,
    "GridWidth": 140,
    "VFlowAng": 0,
    "HFlowAng": 0,
    "TurbModel": '"IECKAI"',
    "IECstandard": 1,
    "IECturbc": '"B"',
    "IEC_WindType": '"NTM"',
    "ETMc": '"default"',
    "WindProfileType": '"default"',
    "RefHt": 90,
    "URef": 12,
    "PLExp": '"default"',
    "Z0": '"default"',
    **{f"{name}{number}": '"default"' for name in ("SCMod", "InCDec") for number in "123"},
}


def turbsim_file(**changes):
    """None drops a line."""
    lines = [f"{value}  {name}" for name, value in (KAIMAL | changes).items() if value is not None]
    return InputFile("wind.inp", "\n".join(["-----", "A title", *lines]))
