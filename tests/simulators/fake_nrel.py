"""Stands in for TurbSim (given a .inp file) and OpenFAST (given a .fst file) in tests.

The output's channels echo the values that the programs were given. FAKE_FAULT picks a way to fail.
"""

import json
import os
import struct
import sys
import time
from pathlib import Path

FAULT = os.environ.get("FAKE_FAULT")
ECHOED = ["URef", "IECturbc", "PLExp", "VFlowAng", "Z0", "RandSeed1", "AnalysisTime", "UsableTime"]
ECHOED += ["RotSpeed", "BlPitch(1)", "BlPitch(3)", "TMax", "WaveSeed(1)", "Stiffness"]
ECHOED += ["Azimuth", "HubSpeed", "FirstU", "TwrBsMxt", "WaveHs", "WaveTp", "WaveDir", "NacYaw"]
ECHOED += ["YawNeut", "AirDens", "PtfmSurge", "Seed1", "AB1N020Vindx", "AB1N020Vindy", "WrADTWR"]


def fields(path):
    rows = [line.split() for line in path.read_text(encoding="latin-1").splitlines()[2:]]
    return {row[1]: row[0].strip('"') for row in rows if len(row) > 1}


def turbsim(path):
    if fields(path)["WrADFF"] == "True" and FAULT != "no wind":
        path.with_suffix(".bts").write_text(json.dumps(fields(path)))


def read_wind(content):
    """What the fake TurbSim was given or, of a real .bts file, the hub's speeds."""
    if content.startswith(b"{"):
        return json.loads(content)
    header = struct.unpack_from("<h4i12fi", content)
    hub = struct.calcsize("<h4i12fi") + header[-1] + 6 * (header[1] * header[2] // 2)
    (packed,) = struct.unpack_from("<h", content, hub)
    return {"HubSpeed": str(header[8]), "FirstU": str((packed - header[12]) / header[11])}


def settled(wind):
    return {"steady": {"RotSpeed": min(wind, 11), "BldPitch1": 1.5 * max(wind - 11, 0)}}


def read_model(path):
    model = fields(path)
    for name, value in list(model.items()):
        if name in ("FileName_BTS", "Filename", "WindFile"):
            if model.get("WindType", "3") == "3":
                model |= read_wind((path.parent / value).read_bytes())
            else:
                model |= settled(float(model["HWindSpeed"]))
        elif name == "PotFile":
            model |= fields(path.parent / f"{value}.hst")
        elif "File" in name and value.endswith(".dat"):
            model |= read_model(path.parent / value)
    return model


def openfast(path):
    model = read_model(path)
    model["WrADTWR"] = str(int(model.get("WrADTWR") == "True"))
    print(" OpenFAST-v9.9.9")
    if FAULT == "segfault":
        print("Program received signal SIGSEGV: Segmentation fault", file=sys.stderr)
        print("#19  0xffffffffffffffff in ???", file=sys.stderr, flush=True)
        os.kill(os.getpid(), 11)
    if FAULT == "abort":
        print(' FAST_Init:ReadFile:Invalid numerical input for file "a.fst"\n trying to read MHK.')
        print("\n OpenFAST encountered an error during module initialization.")
        sys.exit(1)
    if FAULT == "hang":
        time.sleep(60)
    start, end = float(model["TStart"]), float(model["TMax"])
    times = [start + 0.25 * step for step in range(int((end - start) * 4) + 1)]
    if FAULT == "short":
        times = times[:-2]
    echoed = {name: model[name] for name in ECHOED if model.get(name, "x")[-1].isdigit()}
    echoed |= model.get("steady", {})
    names = ["Time", "RootMyb1", "-rootmyb2", "RootMyb3", "Gauge", *echoed]
    units = ["(s)", "(kN-m)", "(kN-m)", "(kN-m)", "INVALID", *["(-)"] * len(echoed)]
    rows = [[t, t, -2 * t, -3 * t, 0, *map(float, echoed.values())] for t in times]
    rows[-2][3] = {"nan": float("nan"), "huge": 5e11}.get(FAULT, rows[-2][3])
    if FAULT == "no output":
        return
    if model["OutFileFmt"] == "1":
        lines = ["\t".join(map(str, row)) + "\n" for row in (names, units, *rows)]
        path.with_suffix(".out").write_text("".join(lines))
    elif model["OutFileFmt"] == "4":
        header = struct.pack("<hiiddi", 3, len(names) - 1, len(rows), start, 0.25, 0)
        labels = "".join(label[:10].ljust(10) for label in names + units).encode()
        body = b"".join(struct.pack(f"<{len(row) - 1}d", *row[1:]) for row in rows)
        path.with_suffix(".outb").write_bytes(header + labels + body)


if __name__ == "__main__":
    given = Path(sys.argv[1])
    (openfast if given.suffix == ".fst" else turbsim)(given)
