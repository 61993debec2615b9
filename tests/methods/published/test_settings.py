"""Setting up the published methods, in Python and in study files."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from raysis import Exceedance, Quantile, SetupError, Study
from raysis._study.study_file import read_study_file, read_toml
from raysis.methods import GAMLSS, SIS, SIS2, AdaptiveSIS, CrudeMC
from simulators.synthetic import linear
from tests.toy import INPUTS, assert_same_numbers, run, s, total

EXAMPLES = Path(__file__).parents[3] / "examples" / "papers"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: CrudeMC(replications=0), "replications must be a whole number"),
        (lambda: SIS(input_share=1.5), "input_share must be a number strictly between 0 and 1"),
        (lambda: SIS2(floor=-1), "floor must be a number between 0 and 1"),
        (lambda: SIS(metamodel=GAMLSS), r"as in GAMLSS\(\)"),
        (lambda: SIS(metamodel="gev"), "metamodel must be a GAMLSS"),
        (lambda: SIS(metamodel=s, pilot=100), "needs no pilot"),
        (lambda: GAMLSS("weibull"), "family must be"),
        (lambda: AdaptiveSIS(delta=0.5), r"delta must be a number strictly between 0 and 0\.5"),
        (lambda: AdaptiveSIS(round_size=[50, 20], inputs_per_round=30), "at least 30"),
        (lambda: AdaptiveSIS(rounds=5, round_size=50), "not both"),
        (lambda: AdaptiveSIS(update="quantil"), "did you mean 'quantile'"),
        (lambda: run(SIS(pilot=600)), "at least 610, counting its pilot"),
        (lambda: run(AdaptiveSIS(interval="batching")), "depend on earlier runs"),
        (lambda: run(AdaptiveSIS(initial_threshold=1), target=Exceedance(2)), "for finding a"),
        (lambda: Study(total, INPUTS, Quantile(0.1), method=SIS()).run(99, precision=0.1), "once"),
        (lambda: run(SIS(metamodel=lambda x, threshold: 2.0)), "2, which is not a probability"),
        (lambda: run(SIS(metamodel=lambda x, threshold: [0.1, 0.2])), "one probability for each"),
        (lambda: run(SIS(metamodel=lambda x, threshold: x["c"])), "KeyError: 'c'"),
        (lambda: run(SIS(metamodel=lambda x, threshold: 0.5)), "no threshold with POE"),
        (
            lambda: run(SIS(metamodel=lambda x, t: 1 - s(x, t)), 50, Exceedance(-5, tail="lower")),
            "rises with its threshold",
        ),
    ],
)
def test_bad_settings_are_named(attempt, message):
    with pytest.raises(SetupError, match=message):
        attempt()


STUDY = """seed = 1
[simulator]
python = "simulators.synthetic:linear"
[inputs.x]
distribution = "norm"
scale = 5
[target]
poe = 0.05
[method]
"""


def from_file(tmp_path, table):
    (tmp_path / "study.toml").write_text(STUDY + table)
    return read_study_file(tmp_path / "study.toml", tmp_path / "out").study


@pytest.mark.parametrize(
    ("table", "method"),
    [
        ('name = "crude_mc"\nreplications = 2', CrudeMC(replications=2)),
        ('name = "sis"\nmetamodel = { family = "gev" }', SIS(metamodel=GAMLSS("gev"))),
        (
            'name = "sis"\nmetamodel = "sklearn.linear_model:LogisticRegression"',
            SIS(metamodel=LogisticRegression()),
        ),
        (
            'name = "sis2"\nmetamodel = "simulators.synthetic:linear.s"\n'
            'interval = { name = "batching", batches = 4 }',
            SIS2(metamodel=linear.s, interval={"name": "batching", "batches": 4}),
        ),
        ('name = "adaptive_sis"\nround_size = [20, 40]', AdaptiveSIS(round_size=(20, 40))),
    ],
)
def test_study_files_select_methods_and_their_folders_carry_on(tmp_path, table, method):
    result = from_file(tmp_path, table).run(160, executor="inline")
    assert_same_numbers(result, run(method, 160, Quantile(0.05), linear, linear.inputs))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["method"] == method.name
    assert len(Study.open(tmp_path / "out").run(200, executor="inline").runs) == 200


def test_reading_a_folder_imports_no_metamodel(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "authors_s.py").write_text("def s(x, threshold):\n    return 0.5\n")
    study = from_file(tmp_path, 'name = "sis"\nmetamodel = "authors_s:s"\nthreshold = 1')
    printed = str(study.run(100, executor="inline"))
    del sys.modules["authors_s"]
    assert str(Study.open(tmp_path / "out").result) == printed
    assert "authors_s" not in sys.modules


@pytest.mark.parametrize("entry", ['"gev"', "{ famly = 'gev' }"])
def test_a_study_files_metamodel_is_checked(tmp_path, entry):
    with pytest.raises(SetupError, match=r"method\.metamodel.*family"):
        from_file(tmp_path, f'name = "sis"\nmetamodel = {entry}')


@pytest.mark.parametrize("name", ["sis", "quantile_intervals", "adaptive_sis"])
def test_the_papers_turbine_studies(name):
    standin, real = (read_toml(EXAMPLES / f"{name}{end}.toml") for end in ("", "_openfast"))
    assert real | {"simulator": None} == standin | {"simulator": None}
    assert real["simulator"]["openfast"]["outputs"].keys() == {real["target"]["output"]}
    result = read_study_file(EXAMPLES / f"{name}.toml", None).study.run(800, executor="inline")
    assert result.metamodel_fit.family == "gev"
    assert np.isfinite(result.estimate.value)
