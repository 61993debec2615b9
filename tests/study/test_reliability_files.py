"""Study files with inputs as textbooks give them, and with systems."""

import numpy as np
import pytest
from scipy import stats

import raysis
from raysis import AllOf, AnyOf, Exceedance, SetupError, Study, moments
from raysis._study.study_file import read_study_file

LOADS = stats.gumbel_r(100, 20).rvs(80, random_state=0).round(3)
MODEL = """
def margins(x, rng):
    bonus = 30 * (x["grade"] == "high")
    return {"a": x["r"] + bonus - x["s"], "b": 2 - x["z"][0], "c": 4 - x["z"][1]}
"""
FILE = """
budget = 60
seed = 3
[simulator]
python = "reliability_model:margins"
[inputs]
r = { distribution = "Lognormal", mean = 300, cov = 0.12 }
s = { measured = "loads.csv", column = "load" }
z = { distribution = "normal", mean = [0, 1], std = 1 }
grade = { categories = ["low", "high"], weights = [3, 1] }
[correlation]
r.s = 0.4
"z[0]"."z[1]" = -0.2
[target]
any_of = [
  { output = "a", threshold = 0, tail = "lower" },
  { all_of = [
    { output = "b", threshold = 0, tail = "lower" },
    { output = "c", threshold = 0, tail = "lower" },
  ] },
]
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "reliability_model.py").write_text(MODEL)
    rows = (f"{day};{load}".replace(".", ",") for day, load in enumerate(LOADS))
    (tmp_path / "loads.csv").write_text("\n".join(["day;load", *rows, "80;"]))

    def read(old="", new=""):
        (tmp_path / "study.toml").write_text(FILE.replace(old, new))
        return read_study_file(tmp_path / "study.toml", None).study

    return read


def test_a_file_gives_the_numbers_of_python(read):
    inputs = {
        "r": moments("lognorm", mean=300, cov=0.12),
        "s": raysis.empirical(LOADS),
        "z": stats.norm([0, 1]),
        "grade": {"low": 3, "high": 1},
    }
    a, b, c = (Exceedance(0, tail="lower", output=name) for name in "abc")
    pairs, names = {("r", "s"): 0.4, ("z[0]", "z[1]"): -0.2}, {}
    exec(MODEL, names)
    study = Study(names["margins"], inputs, AnyOf(a, AllOf(b, c)), correlation=pairs, seed=3)
    python, file = (each.run(60, executor="inline") for each in (study, read()))
    assert file.estimate.value == pytest.approx(python.estimate.value)
    np.testing.assert_allclose(file.runs.a, python.runs.a)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cov = 0.12", "cv = 0.12", "inputs.r: .*did you mean 'cov'"),
        ("mean = 300, ", "", "inputs.r: .*needs 'mean'"),
        ('"load" }', '"laod" }', "inputs.s: .*laod"),
        (', column = "load"', "", "inputs.s: .*columns of numbers: day, load"),
        ("loads.csv", "gone.csv", "inputs.s: .*gone.csv"),
        ("std = 1 }", "std = [1, 2, 3] }", "inputs.z: .*every component"),
        ("std = 1 }", "std = 1, size = 0 }", "inputs.z: size"),
        ('"high"]', "2]", "inputs.grade: categories must be texts"),
        ("r.s = 0.4", "r.t = 0.4", "correlation: unknown input 't'"),
        ("r.s = 0.4", "rs = 0.4", "in a file, r.s = 0.4"),
        ('"b", threshold', '"b", treshold', "a member of all_of has a threshold"),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(SetupError, match=message):
        read(old, new)


def test_a_first_measurement_with_a_note_is_not_taken_for_the_header(read, tmp_path):
    (tmp_path / "loads.csv").write_text("\n".join(["s", "about 180.5", *map(str, LOADS)]))
    with pytest.raises(SetupError, match=r"line 2: 'about 180\.5' is not a number"):
        read(', column = "load"')
