"""Any field as an input, derived outputs, starts and governing runs, on the stand-in programs."""

import io
import zipfile

import numpy as np
import pytest
from scipy import stats

from raysis import Mean, Quantile, RaysisWarning, RunFailed, SetupError, Study
from raysis.methods import CrudeMC
from simulators.nrel._out_lists import pruned
from tests.simulators.tiny_deck import AERO, ELASTO, FST, INFLOW, PROBES, SERVO, WIND

SEA = "case/sea.dat"
OFFSHORE = {
    FST: {"CompHydro": 1, "HydroFile": '"sea.dat"', "AirDens": 1.225},
    SEA: {"WaveMod": 2, "WaveSeed(1)": 5, "WaveHs": 1, "WaveTp": 8, "WaveDir": 0},
    ELASTO: {"NacYaw": 0},
    SERVO: {"YawNeut": 0, "Gain": 3},
}
FLOATING = {ELASTO: {"PtfmSgDOF": True, "PtfmSurge": 0, "PtfmPitch": 0}}
SCHEDULE = {"wind_speed": [3, 25], "rotor_speed": [7, 12], "pitch": [0, 23]}
SPEED = {"wind_speed": stats.uniform(4, 20)}


def test_ready_names_and_any_field_reach_the_deck(build):
    x = {"hs": 4.5, "tp": 11, "wave_direction": 30, "yaw_error": -8, "air_density": 1.1, "k": 2}
    expected = {"WaveHs": 4.5, "WaveTp": 11, "WaveDir": 30, "NacYaw": -8, "YawNeut": -8}
    expected |= {"AirDens": 1.1, "Stiffness": 14}
    fields = {"k": {"field": "blade.dat:Stiffness", "scale": True}}
    assert build(OFFSHORE, echo=expected, fields=fields).run(x, seed=1) == pytest.approx(expected)
    assert build(echo=["Stiffness"]).run({"Stiffness": 9.5}, seed=1) == {"Stiffness": 9.5}


@pytest.mark.parametrize(
    ("changes", "inputs", "options", "message"),
    [
        ({}, {"hs": [1, 3]}, {}, "WaveHs, which the deck does not have"),
        ({}, {"Stifness": [1, 3]}, {}, "did you mean 'Stiffness'"),
        ({}, {"TMax": [600, 700]}, {}, "lays out the run"),
        (OFFSHORE, {"hs": [-1, 3]}, {}, "must be positive"),
        (OFFSHORE, {"Gain": [1, 2, 3]}, {}, "Gain has no effect"),
        (OFFSHORE, {"hs": [1], "WaveHs": [2]}, {}, "would both set"),
        ({}, {}, {"initial": SCHEDULE | {"pitch": [0, 0.4]}}, "looks like radians"),
        ({}, {}, {"initial": SCHEDULE | {"rotor_speed": [0.7, 1.27]}}, "looks like rad/s"),
        ({}, {}, {"outputs": {"y": {"resultant": ["RootMyb1", "URef"]}}}, "channels are in"),
        ({}, {}, {"outputs": {"y": {"resultant": ["a", "b"], "wohler": 4}}}, "use a rose"),
        (
            {},
            {},
            {"outputs": {"y": {"channels": "a", "wohler": 4}}, "window": 10, "turbulence": "noise"},
            "needs full-length runs",
        ),
    ],
)
def test_what_cannot_work_is_refused(build, changes, inputs, options, message):
    with pytest.raises(SetupError, match=message):
        build(changes, **options).check(inputs)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (FLOATING | {WIND: {"GridWidth": 160}}, "the platform floats"),
        (FLOATING | {FST: {"TStart": 400}}, "Raise GridWidth"),
        ({WIND: {"IEC_WindType": '"1ETM"'}}, "count its rarity twice"),
        (OFFSHORE | {SEA: {"WaveMod": 5}}, "every run meets the same waves"),
    ],
)
def test_a_doubtful_deck_is_warned_of_and_the_doubt_is_stored(build, changes, message):
    simulator = build(changes)
    with pytest.warns(RaysisWarning, match=message):
        simulator.check({"wind_speed": PROBES["wind_speed"]})
    assert message in simulator.about["doubts"][0]


def test_derived_outputs(build):
    """The stand-in's three blades carry t, 2t and -3t, from 30 to 630 s."""
    pair = ["RootMyb1", "RootMyb3"]
    outputs = {
        "resultant": {"resultant": pair},
        "rose": {"rose": pair, "directions": 4},
        "mean": {"channels": "RootMyb1", "take": "mean"},
        "std": {"channels": "RootMyb1", "take": "std"},
        "del": {"channels": "RootMyb#", "wohler": 4, "frequency": 2},
        "own": lambda series: series["RootMyb2"][0],
    }
    expected = {"resultant": 630 * np.sqrt(10), "mean": 330, "std": 0.25 * np.std(range(2401))}
    expected |= {"rose_000": 630, "rose_090": -90, "rose_180": -30, "rose_270": 1890, "own": 60}
    expected["del"] = (np.mean(np.array([600, 1200, 1800]) ** 4) / 2 / 1200) ** 0.25
    assert build(outputs=outputs).run({}, seed=1) == pytest.approx(expected)


def test_long_channel_names_are_told_apart(build):
    simulator = build({AERO: {"AB1N020Vindx": 1, "AB1N020Vindy": 2}}, echo=["AB1N020Vindy"])
    assert simulator.run({}, seed=1) == {"AB1N020Vindy": 2}


def test_only_the_channels_that_are_read_are_written():
    text = 'a\nb\n OutList - channels\n"RootMyb1, RootMxb1"\n"TwrBsMxt" - note\n"RotSpeed"\nEND\n'
    nodal = '3 BldNd_BladesOut\n"All" BldNd_BlOutNd\n OutList\n"Fx"\n"Vindy"\nEND\n'
    assert pruned(text + nodal, ["rootmyb1", "AB2N020Vindy"]).split("\n")[3:] == [
        *('"RootMyb1"', '"RotSpeed"', "END"),
        *("2 BldNd_BladesOut", '"All" BldNd_BlOutNd', " OutList", '"Vindy"', "END", ""),
    ]


def test_an_unknown_turbines_start_is_found_once_and_stored(build, monkeypatch):
    changes = {ELASTO: {"TipRad": 60}, INFLOW: {"HWindSpeed": 0, "RefHt": 1, "PLexp": 0}}
    simulator = build(changes, echo=["RotSpeed", "BlPitch(1)"])
    assert list(simulator.run({"wind_speed": 17}, seed=1).values()) == [11, 9]
    simulator.check({"wind_speed": [10]})
    assert simulator.about["schedule"]["rotor_speed"][:4] == [4, 4, 7, 9]
    monkeypatch.setenv("FAKE_FAULT", "abort")
    assert build(changes)._chain.schedule() == simulator._chain.schedule()


def test_any_initial_state_ice_seeds_and_tower_wind(build):
    changes = FLOATING | {FST: {"CompIce": 2, "IceFile": '"ice.dat"'}, "case/ice.dat": {"Seed1": 5}}
    changes |= {AERO: {"TwrShadow": 1, "NumTwrNds": 5}, WIND: {"WrADTWR": False}}
    initial = SCHEDULE | {"PtfmSurge": [0, 22]}
    simulator = build(changes, echo=["PtfmSurge", "WrADTWR", "Seed1"], initial=initial)
    first, second = (simulator.run({"wind_speed": 13}, seed=seed) for seed in (1, 2))
    assert (first["PtfmSurge"], first["WrADTWR"]) == (10, 1)
    assert first["Seed1"] != second["Seed1"]


def test_a_controller_brings_the_libraries_that_it_looks_for_beside_it(build, tmp_path):
    for name, content in [
        ("pkg/lib/libdiscon.so", b"\0$ORIGIN/../../pkg.libs\0libzmq-1a.so.5\0"),
        ("pkg.libs/libzmq-1a.so.5", b"\0"),
        ("pkg.libs/libother.so", b"\0"),
    ]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    files = build({SERVO: {"DLL_FileName": '"../../pkg/lib/libdiscon.so"'}}).describe()["files"]
    assert [name for name in files if "pkg.libs" in name] == ["../../pkg.libs/libzmq-1a.so.5"]


def test_a_segfault_is_named(build, monkeypatch):
    monkeypatch.setenv("FAKE_FAULT", "segfault")
    with pytest.raises(RunFailed, match=r"SIGSEGV|Segmentation") as failure:
        build().run({}, seed=1)
    assert "???" not in str(failure.value)


def test_the_state_duration_is_the_simulators(build):
    simulator = build(duration=1)
    with pytest.raises(SetupError, match="runs stand for 1 second"):
        Study(simulator, SPEED, Quantile.from_return_period("1 day", state_duration="10 minutes"))
    study = Study(simulator, SPEED, Quantile.from_return_period("100 seconds"), method=CrudeMC())
    assert study.run(2, executor="inline", keep_runs=0).target.poe == pytest.approx(0.01, rel=0.01)


def test_an_unused_input_must_condition_another(build):
    simulator, inputs = build(unused_inputs=["regime"]), {"regime": stats.uniform()}
    with pytest.raises(SetupError, match="changes nothing"):
        Study(simulator, inputs | SPEED, Mean(), method=CrudeMC()).run(2, executor="inline")
    inputs["wind_speed"] = lambda regime: stats.uniform(5 + regime, 9)
    study = Study(simulator, inputs, Mean(), method=CrudeMC())
    assert study.run(2, executor="inline", keep_runs=0).complete


def test_a_governing_run_is_kept_with_a_deck_that_repeats_it(build, tmp_path):
    simulator = build(outputs={"y": "URef", "seed": "RandSeed1", "root": "RootMyb#"}, duration=5)
    study = Study(simulator, SPEED, Mean(output="y"), method=CrudeMC(), seed=1, path=tmp_path / "s")
    result = study.run(4, executor="inline", keep_runs=1)
    ((run_id, row),) = result.governing_runs.iterrows()
    assert result.time_series(run_id)["URef"].max() == pytest.approx(row.y)
    assert simulator.run({"wind_speed": row.wind_speed}, seed=row.seed)["seed"] == row.seed_output
    (packed,) = tmp_path.glob("s/governing/*/files.zip")
    with zipfile.ZipFile(io.BytesIO(packed.read_bytes())) as archive:
        wind = archive.read(next(n for n in archive.namelist() if n.endswith(".inp")))
    assert f"{row.seed_output:.0f}  RandSeed1".encode() in wind
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(fact in page for fact in ("v9.9.9", "IECKAI", "NTM", "5 s kept"))
