import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raysis import RunFailed
from simulators.nrel import read_output
from simulators.nrel._console import fatal_error
from simulators.nrel._loads import refuse_unsound
from simulators.nrel._window import Window

TIME = [5.0, 5.5, 6.0]
VALUES = np.array([[1.0, -20.0], [2.5, 0.0], [-3.0, 40.0]])
TEXT = (
    "\r\nTime series of a test\r\n\r\nTime\t-Moment\trotspeed\r\n(s)\t(kN·m)\t(rpm)\r\n"
    "5.0\t1.0E+00\t-2.0E+01\r\n5.5\t2.5D+00\t0.0\r\n6.0\t-3.0\t4.0E+01\r\n"
).encode("latin-1")


def outb(kind):
    width = 12 if kind == 4 else 10
    labels = ["Time", "-Moment", "rotspeed", "(s)", "(kN·m)", "(rpm)"]
    parts = [
        struct.pack("<h", kind) + (struct.pack("<h", width) if kind == 4 else b""),
        struct.pack("<ii", 2, 3),
        struct.pack("<dd", *((10, -7) if kind == 1 else (5, 0.5))),
        b"" if kind == 3 else struct.pack("<4f", 100, 10, 3, -5),
        struct.pack("<i", 4) + b"test",
        "".join(label.ljust(width) for label in labels).encode("latin-1"),
        struct.pack("<3i", 43, 48, 53) if kind == 1 else b"",
        (VALUES if kind == 3 else (VALUES * [100, 10] + [3, -5]).astype("<i2")).tobytes(),
    ]
    return b"".join(parts)


SAMPLES = {f"{kind}.outb": outb(kind) for kind in (1, 2, 3, 4)}
SAMPLES |= {"tabs.out": TEXT, "spaces.out": TEXT.replace(b"\t", b"  ")}


def read(folder, name, content):
    (folder / name).write_bytes(content)
    return read_output(folder / name)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_the_same_series(tmp_path, name):
    series = read(tmp_path, name, SAMPLES[name])
    assert series.time.tolist() == TIME
    assert series.units == ("kN·m", "rpm")
    assert series["RotSpeed"].tolist() == VALUES[:, 1].tolist()
    assert series["-Moment"].tolist() == VALUES[:, 0].tolist() == (-series["moment"]).tolist()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_torn_file_is_refused(tmp_path, name):
    with pytest.raises(ValueError, match=r"shorter than its header|middle of a line"):
        read(tmp_path, name, SAMPLES[name][:-4])


@pytest.mark.parametrize(
    "counts", [(2**31 - 1, 2**31 - 1), (2, 2**31 - 1), (0, 2**31 - 1), (-1, 3)]
)
def test_absurd_counts_allocate_nothing(tmp_path, counts):
    content = outb(2)
    with pytest.raises(ValueError, match=r"shorter|claims"):
        read(tmp_path, "a.outb", content[:2] + struct.pack("<ii", *counts) + content[10:])


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.sampled_from(list(SAMPLES)), st.integers(0, 160), st.integers(0, 8), st.binary(max_size=8)
)
def test_damage_gives_a_series_or_a_clear_error(tmp_path_factory, name, at, removed, added):
    content = SAMPLES[name][:at] + added + SAMPLES[name][at + removed :]
    try:
        series = read(tmp_path_factory.getbasetemp(), name, content)
    except ValueError as error:
        outcome = str(error).startswith(f"cannot read {name}: ")
    else:
        outcome = series.values.shape == (len(series.time), len(series.names))
    assert outcome


@pytest.mark.parametrize(
    ("text", "binary"),
    [
        ("v412_tab.out", "v412_id4.outb"),
        ("v412_spaces.out", "v412_id3.outb"),
        ("v412_odd_channels.out", "v412_odd_channels.outb"),
        ("fast7_Test02.out", "fast7_Test02.outb"),
    ],
)
def test_real_text_and_binary_agree(openfast_data, text, binary):
    a, b = (read_output(openfast_data / "outputs" / name) for name in (text, binary))
    assert (a.names, a.units) == (b.names, b.units)
    np.testing.assert_allclose(a.time, b.time, atol=1e-3)
    assert np.all(np.abs(a.values - b.values) <= 1e-3 * np.abs(a.values).max(axis=0) + 1e-6)


@pytest.mark.parametrize("name", ["fast8_Test02.outb", "fast8_Test10.out"])
def test_real_fast8_files_are_sound(openfast_data, name):
    series = read_output(openfast_data / "outputs" / name)
    assert "kN·m" in series.units
    assert series.time[0] == 5
    assert np.isfinite(series.values).all()


def test_a_real_invalid_channel_is_refused(openfast_data):
    with pytest.raises(KeyError, match="does not apply"):
        read_output(openfast_data / "outputs" / "v412_odd_channels.outb")["TwHt1MLxt"]


@pytest.mark.parametrize(
    ("name", "end", "cause"),
    [
        ("v412_nan_exit0.out", 20, "diverged"),
        ("v412_nan_exit0.outb", 20, "diverged"),
        ("v412_asterisks.out", 3, "is nan"),
        ("v412_aborted.out", 20, "cut short"),
        ("v412_aborted.outb", 20, "cut short"),
    ],
)
def test_real_bad_runs_give_no_load(openfast_data, name, end, cause):
    with pytest.raises(RunFailed, match=cause):
        refuse_unsound(read_output(openfast_data / "outputs" / name), Window(0, end, 0.1))


@pytest.mark.parametrize(
    ("log", "start"),
    [
        ("openfast_diverged", "Mach number exceeds 1.0. Equations cannot be evaluated."),
        ("openfast_bad_channel", "Bogus1 is not an available output channel."),
        ("openfast_missing_dll", "The dynamic library ./nope.so could not be loaded."),
        ("openfast_grid_too_small", "G3D wind array boundaries violated."),
        ("openfast_missing_bts", "Cannot find TurbSim full-field wind input file"),
        ("turbsim_negative_uref", "The reference wind speed must be greater than zero."),
    ],
)
def test_the_cause_is_found_in_real_logs(openfast_data, log, start):
    assert fatal_error((openfast_data / "logs" / f"{log}.log").read_text()).startswith(start)


@pytest.mark.parametrize("name", SAMPLES)
def test_what_follows_the_table_does_no_harm(tmp_path, name):
    after = (
        bytes(37) if name.endswith("b") else b"\r\nThis output file was closed on 1-Jan-2024.\r\n"
    )
    assert read(tmp_path, name, SAMPLES[name] + after).time.tolist() == TIME
