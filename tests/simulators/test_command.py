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

from raysis import RaysisWarning, RunFailed, SetupError
from simulators.command import Command
from simulators.command._numbers import parse_number
from simulators.command._outputs import read_output
from simulators.command._placeholders import Placeholders
from simulators.command._settings import Output

PROBES = {"x": np.array([0.001, 0.002, 0.004])}
FINITE = st.floats(allow_nan=False, allow_infinity=False)


def run(command, seed=0, **x):
    return command(x, np.random.default_rng(seed))


def python(code, *args):
    return [sys.executable, "-IS", "-c", code, *args]


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def test_an_input_makes_the_round_trip_exactly():
    assert run(Command(["echo", "{{x}}"]), x=np.float64(0.1) + 0.2) == 0.1 + 0.2


def test_the_seed_comes_from_the_generator():
    command = Command(["echo", "{{seed}}"])
    assert run(command, seed=1) == run(command, seed=1) != run(command, seed=2)


@settings(derandomize=True)
@given(FINITE, st.text(st.sampled_from("{}$%\\\r\n 1,é")))
def test_filling_keeps_the_value_and_the_text_around_it(value, around):
    filled = Placeholders("{{", "}}").fill(f"{around}{{{{x}}}}{around}", {"x": value})
    assert float(filled.removeprefix(around).removesuffix(around)) == value


@settings(derandomize=True)
@given(FINITE, st.sampled_from("EeDd"))
def test_fortran_exponents_are_read(value, letter):
    assert parse_number(f"{value:.17E}".replace("E", letter)) == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-32"])
def test_a_template_keeps_its_encoding_and_line_ends(tmp_path, encoding):
    text = 'é $HOME ${a} {"b": {"c": %s}}\r\n{{1, 2}} %s\r\n'
    (tmp_path / "in.tpl").write_bytes((text % ("{{x}}", "{{ n:03d}}")).encode(encoding))
    copy = tmp_path / "copy"
    steps = [["cp", "sub/in.txt", copy], ["echo", 1]]
    run(Command(steps, templates={"sub/in.txt": "in.tpl"}, folder=tmp_path), x=1e-7, n=4.0)
    assert copy.read_bytes() == (text % ("1e-07", "004")).encode(encoding)


def test_other_delimiters_leave_double_braces_alone(tmp_path):
    (tmp_path / "in").write_text("{{own}} @x@")
    command = Command(
        ["cat", "in"],
        templates=["in"],
        delimiters=("@", "@"),
        outputs={"y": {"regex": r"\{\{own\}\} (\S+)"}},
        deterministic=True,
        folder=tmp_path,
    )
    command.check(PROBES)
    assert run(command, x=2.5) == {"y": 2.5}


def test_steps_share_a_folder_and_can_redirect(tmp_path):
    (tmp_path / "in").write_text("{{x}}")
    steps = [
        {"args": python("print(2 * float(input()))"), "stdin": "in", "stdout": "mid"},
        python("import os; print(float(open('mid').read()) + float(os.environ['SHIFT']))"),
    ]
    command = Command(steps, templates=["in"], env={"SHIFT": "{{z}}"}, folder=tmp_path)
    assert run(command, x=3, z=0.5) == 6.5


def test_arguments_reach_the_program_as_written():
    assert run(Command(python("import sys; print(len(sys.argv[1]))", "$HOME; *"))) == 8


def test_a_pickled_command_carries_its_files(tmp_path):
    source = tmp_path / "source"
    (source / "data").mkdir(parents=True)
    (source / "data" / "value").write_text("7")
    script(source / "go", "cat data/value")
    pickled = pickle.dumps(Command(["./go"], files=["go", "data"], folder=source))
    shutil.rmtree(source)
    assert run(pickle.loads(pickled)) == 7


def test_a_program_that_is_not_copied_runs_in_place(tmp_path):
    script(tmp_path / "go", "echo 3")
    assert run(Command(["./go"], folder=tmp_path)) == 3


@pytest.mark.parametrize(
    ("text", "output", "expected"),
    [
        (" -1.5D+03\r\n", {}, -1500),
        ("0.25-100", {}, 0.25e-100),
        ("\ufeff4", {}, 4),
        ("1 9\n3", {"pick": "max"}, 9),
        ("peak = 2.5 kN\r\n", {"regex": r"= (\S+) kN$"}, 2.5),
        ("y=1\ny=-5\ny=2\n", {"regex": r"y=(\S+)", "pick": "last"}, 2),
        ("y=1\ny=-5\ny=2\n", {"regex": r"y=(\S+)", "pick": "min"}, -5),
        ("1.5,2.5,3.5", {"regex": r",([^,]+),"}, 2.5),
        ('{"a": [{"b": 1}, {"b": 2e-3}]}', {"json": "a.1.b"}, 0.002),
        ('{"a": [1, 8, 3]}', {"json": "a", "pick": "max"}, 8),
    ],
)
def test_outputs_are_read(tmp_path, text, output, expected):
    (tmp_path / "out").write_bytes(text.encode())
    assert read_output("y", Output(**output), tmp_path, tmp_path / "out") == expected


@pytest.mark.parametrize(
    ("text", "output", "cause"),
    [
        ("", {}, "is empty"),
        ("1", {"file": "other"}, "other was not written"),
        ("NaN", {}, "one finite number"),
        ("1e999", {}, "one finite number"),
        ("12,5", {}, "one finite number"),
        ("1\n2", {}, "one finite number"),
        ("1 nan 2", {"pick": "max"}, "one finite number"),
        ("y=****", {"regex": r"y=(\S+)"}, "one finite number"),
        ("y=1", {"regex": r"z=(\S+)"}, "no match"),
        ("y=1 y=2", {"regex": r"y=(\S+)"}, "2 values; set pick"),
        ("y=1.5E+03", {"regex": r"y=([\d.]+)"}, "only part of a number"),
        ("y = -2.5", {"regex": r"([\d.]+)"}, "only part of a number"),
        ("y = 125.5", {"regex": r"y.*(\d+\.\d+)"}, "only part of a number"),
        ('{"a": true}', {"json": "a"}, "one finite number"),
        ('{"a": 1}', {"json": "b"}, "has no 'b'"),
        ('{"a": 1', {"json": "a"}, "is not JSON"),
    ],
)
def test_a_doubtful_output_fails_the_run(tmp_path, text, output, cause):
    (tmp_path / "out").write_text(text)
    with pytest.raises(RunFailed, match=cause):
        read_output("y", Output(**output), tmp_path, tmp_path / "out")


def test_a_failure_keeps_a_bounded_log_and_no_folder(tmp_path):
    code = "import sys; print('first', 'x' * 10**6, 'last'); sys.exit('mesh is tangled')"
    with pytest.raises(RunFailed, match="status 1: mesh is tangled") as failure:
        run(Command(python(code), scratch=tmp_path))
    log = failure.value.log
    assert "\nfirst x" in log
    assert "x last\n" in log
    assert len(log) < 50_000
    assert list(tmp_path.iterdir()) == []


def test_a_number_printed_before_a_crash_is_not_used():
    with pytest.raises(RunFailed, match="killed by signal 9"):
        run(Command(python("import os; print(1, flush=True); os.kill(os.getpid(), 9)")))


def test_a_file_that_was_not_copied_is_pointed_out(tmp_path):
    (tmp_path / "value").write_text("1")
    with pytest.raises(RunFailed, match="value is not in the run's folder"):
        run(Command(["cat", "value"], folder=tmp_path))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"run": "echo {{x}}"}, "no shell is used"),
        ({"run": ["echo", "{{x}}", ">", "out"]}, "'>' needs a shell"),
        ({"run": []}, "at least 1"),
        ({"run": ["no-such-solver", "{{x}}"]}, "not on PATH"),
        ({"run": ["plain", "{{x}}"]}, r"write '\./plain'"),
        ({"run": ["./plain", "{{x}}"]}, "not executable"),
        ({"run": ["./plain", "{{x}}"], "files": ["plain"]}, "not executable"),
        ({"run": ["echo", "{{xx}}"]}, "did you mean 'x'"),
        ({"run": ["echo", "{{x}}", "{{x * 2}}"]}, "unknown placeholder"),
        ({"run": ["echo", "{{seed}}"]}, "never sees the input 'x'"),
        ({"run": ["echo", "{{x:.1f}}"]}, "writes every x as 0.0"),
        ({"run": ["echo", "{{x:d}}"]}, "not a whole number"),
        ({"run": [{"args": ["echo", "{{x}}"], "stdin": "plain"}]}, "not among the files"),
        ({"templates": ["absent"]}, "does not exist"),
        ({"templates": ["plain"]}, "has no placeholder"),
        ({"files": ["plain"], "outputs": {"y": {"file": "plain"}}}, "an old result"),
        ({"outputs": {"y": {"file": "../shared"}}}, "inside the run's own folder"),
        ({"outputs": {"y": {"regex": "y=.*"}}}, "exactly one"),
        ({"outputs": {"y": {"regex": "(y"}}}, "not a regular expression"),
        ({"timeout": 0}, "greater than 0"),
        ({"scratch": "absent"}, "not a folder"),
    ],
)
def test_a_bad_set_up_is_refused(tmp_path, arguments, message):
    (tmp_path / "plain").write_text("1")
    with pytest.raises(SetupError, match=message):
        Command(**{"run": ["echo", "{{x}}"], **arguments}, folder=tmp_path).check(PROBES)


def test_a_program_without_a_seed_draws_a_warning():
    with pytest.warns(RaysisWarning, match="never given {{seed}}"):
        Command(["echo", "{{x}}"], unused_inputs=["z"]).check(PROBES | {"z": [0, 1]})


def test_an_unknown_key_is_a_validation_error(tmp_path):
    with pytest.raises(ValidationError, match="timout"):
        Command.from_table({"run": ["echo"], "timout": 3}, tmp_path)


def test_the_description_follows_content_and_not_location(tmp_path):
    def describe(name, template, body="cat in", **options):
        folder = tmp_path / name
        folder.mkdir()
        (folder / "in").write_text(template)
        script(folder / "go", body)
        return json.dumps(Command(["./go"], templates=["in"], folder=folder, **options).describe())

    original = describe("a", "{{x}}")
    assert original == describe("b", "{{x}}", timeout=5)
    assert original != describe("c", "-{{x}}")
    assert original != describe("d", "{{x}}", body="echo 1")


def test_the_example_runs():
    folder = Path(__file__).parents[2] / "examples" / "command"
    table = tomllib.loads((folder / "study.toml").read_text())["simulator"]["command"]
    command = Command.from_table(table, folder)
    command.check({"wind_speed": [1, 30], "drag_area": [5, 7]})
    y = run(command, wind_speed=20, drag_area=6)
    assert y["base_moment"] == pytest.approx(0.5 * 1.225 * 6 * y["peak_gust"] ** 2 * 0.04, rel=1e-5)
