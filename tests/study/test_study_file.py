import pytest

from raysis import Exceedance, Mean, Quantile, SetupError
from raysis._study.study_file import read_study_file

STUDY = """budget = 100
[simulator]
python = "simulators.synthetic:linear"
[inputs.x]
distribution = "norm"  # µ = 0
[target]
poe = 1e-3
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return read_study_file(tmp_path / "study.toml", None)


@pytest.mark.parametrize(
    ("table", "target"),
    [
        ('threshold = -3\ntail = "lower"\noutput = "y"', Exceedance(-3, tail="lower", output="y")),
        ('return_period = "1 day"\nstate_duration = "3 hours"', Quantile(0.125)),
    ],
)
def test_targets(tmp_path, table, target):
    study = read(tmp_path, STUDY.replace("poe = 1e-3", table)).study
    assert study.run(40, executor="inline").target == target


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(tmp_path, encoding):
    assert read(tmp_path, STUDY.replace("\n", "\r\n"), encoding).budget == 100


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("poe", "peo", "target: unknown key 'peo'; did you mean 'poe'"),
        ("poe = 1e-3", "poe = 1e-3\nthreshold = 2", "exactly one of poe, threshold"),
        ("poe = 1e-3", 'return_period = "50 years"', "state_duration go together"),
        ("1e-3", '"small"', "target.poe: should be a valid number, not 'small'"),
        ("[target]\npoe = 1e-3", "", "target is missing"),
        ("[target]", "[targets.a]\npoe = 0.1\n[target]", "not both"),
        ("[target]", "[targets]", "targets.poe must be a table"),
        ("[target]\npoe", "[targets.a]\npowr", "did you mean 'power'"),
        ("python", "pyton", "simulator: unknown key 'pyton'; did you mean 'python'"),
        (":linear", "", "'module:name'"),
        (":linear", ":lineer", "has no attribute 'lineer'"),
        ("[target]", '[method]\nname = "atuo"\n[target]', "did you mean 'auto'"),
        ("[target]", "[method]\nlags = 2\n[target]", "did you mean 'lag'"),
        ("= 100", "= = 100", r"not valid TOML.*line 1"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(SetupError, match=rf"study\.toml: .*{message}"):
        read(tmp_path, STUDY.replace(old, new))


def test_unreadable_files_are_named(tmp_path):
    with pytest.raises(SetupError, match="line 5 is not UTF-8"):
        read(tmp_path, STUDY, "latin-1")
    with pytest.raises(SetupError, match=r"absent\.toml: cannot read it"):
        read_study_file(tmp_path / "absent.toml", None)


def test_named_targets_with_a_list_of_outputs_and_a_precision_of_their_own(tmp_path):
    tables = '[targets.high]\noutput = ["y"]\npoe = 0.01\n[targets.mean]\noutput = "y"\npower = 1\n'
    file = read(tmp_path, STUDY.replace("[target]\npoe = 1e-3", f"{tables}precision = 0.1"))
    result = file.study.run(40, executor="inline")
    assert result["high.y"].target == Quantile(0.01, output="y")
    assert result["mean"].target == Mean(output="y")
    assert file.precision == {"mean": 0.1}
