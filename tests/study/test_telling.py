"""Tables as schedulers and spreadsheets write them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from raysis import Noise, Quantile, RaysisWarning, SetupError, Study

INPUTS = {"wind": stats.norm(10, 2), "ti": stats.uniform(0.1, 0.1)}
TARGET = Quantile(0.01, output="load")


@pytest.fixture
def study(tmp_path):
    return Study(None, INPUTS, TARGET, seed=1, path=tmp_path / "study")


@pytest.fixture
def told(study):
    return study.ask(120).assign(load=lambda runs: 100 * runs.wind)


def three(told, **columns):
    """The last of three runs has a placeholder for its output."""
    return told[:3][["load"]].assign(load=[*told.load[:2], 0.0], **columns)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("status", ["ok", "OK", "failed"]),
        ("State", ["COMPLETED", "COMPLETED", "TIMEOUT"]),
        ("Job State", ["CD", "CD", "CANCELLED by 1000"]),
        ("solver_status", ["converged", "converged", "not converged"]),
        ("status", ["\x1b[32mok\x1b[0m", "ＯＫ", "\x1b[1;31mFAILED\x1b[0m"]),
        ("STATUS", ["", "", "OUT_OF_ME+"]),
        ("ExitCode", ["0:0", "00:00:00", "0:9"]),
        ("return code", [0, 0, -11]),
        ("success", [True, True, False]),
        ("converged", ["yes", "Y", "no"]),
        ("error", ["", "NA", "mesh is inverted"]),
        ("error", [0, 0, 3]),
        ("solver_converged", [1, 1, 0]),
        ("error_flag", [0, 0, 2]),
        ("not converged", [False, False, True]),
        ("Reason", ["None", "None", "TimeLimit"]),
        ("timed out", [0, 0, 1]),
        ("remark", ["no errors", "logs/error.log", "Failed"]),
    ],
)
def test_a_column_that_reports_failure_is_honoured(study, told, name, cells):
    assert study.tell(three(told, **{name: cells})) == 3
    runs = study.result.runs
    assert list(runs.status) == ["ok", "ok", "failed"]
    assert runs.cause[2].startswith(name)
    assert np.isnan(runs.load[2])


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("status", [1, 1, 0]),
        ("status", ["ok", "ok", "fehlgeschlagen"]),
        ("state", ["done", "done", ""]),
        ("exit_code", [0, 0, np.nan]),
        ("failed", [0, 0, 1]),
        ("comment", ["", "", "restarted after a crash"]),
    ],
)
def test_one_that_may_is_refused(study, told, name, cells):
    with pytest.raises(SetupError, match=f"column '{name}' may mean that the run failed"):
        study.tell(three(told, **{name: cells}))
    assert study.result.runs.empty


@pytest.mark.parametrize("state", ["RUNNING", "pending", "NODE_FAIL", "PREEMPTED"])
def test_a_run_that_the_cluster_has_not_finished_stays_waiting(study, told, state):
    with pytest.warns(RaysisWarning, match="still to be made"):
        study.tell(three(told, state=["COMPLETED", "COMPLETED", state], exit=[0, 0, 1]))
    assert study.ask().index[0] == 2


def test_ordinary_columns_are_not_taken_for_verdicts(study, told):
    study.tell(three(told, sea_state=[3, 4, 5], error=[0.1, 0.2, 1.0], host="node1", cause="NA"))
    runs = study.result.runs
    assert (set(runs.status), list(runs.sea_state), runs.error[0]) == ({"ok"}, [3, 4, 5], 0.1)
    assert study.tell(told[3:5].assign(load=np.nan, cause="n/a")) == 0


@pytest.mark.parametrize("column", ["seed", "short_seed"])
def test_shifted_ids_are_proved_by_the_seeds(study, told, column):
    shifted = told[:5][[column, "load"]].rename(lambda run_id: run_id + 1)
    with pytest.raises(SetupError, match=f"run 1 has the {column} of run 0; are the ids shifted"):
        study.tell(shifted)
    with pytest.raises(SetupError, match="another study's file"):
        study.tell(told[:5][["load"]].assign(seed=2**40 + 12345))


def test_inputs_and_seeds_as_a_spreadsheet_shows_them_are_accepted(study, told):
    shown = told.round({"wind": 0, "ti": 1}).assign(seed=told.seed.map("{:.2E}".format))
    assert study.tell(shown) == len(told)


def test_another_unit_is_refused_unless_it_amends_every_run(study, told):
    def part(rows, header, factor=1):
        return (told[rows][["load"]] * factor).rename(columns={"load": header})

    study.tell(part(slice(2), "load (kNm)"))
    study.tell(part(slice(2, 4), "Load [kN·m]"))
    for amend in (False, True):
        with pytest.raises(SetupError, match="told as 'kNm', and is now 'MNm'"):
            study.tell(part(slice(4, 6), "load (MNm)", 1e-3), amend=amend)
    study.tell(part(slice(10), "load (MNm)", 1e-3), amend=True)
    with pytest.warns(RaysisWarning, match="another unit"):
        study.tell(part(slice(10, 12), "load"))


@pytest.mark.parametrize("rows", [3, 20], ids=["in an open round", "in a whole one"])
def test_a_slip_is_amended_on_record(study, told, tmp_path, rows):
    told = told[:rows]
    study.tell(told.assign(load=told.load.mask(told.index == 1, 1e6)))
    with pytest.raises(SetupError, match="--amend"):
        study.tell(told)
    assert study.tell(told, amend=True) == 1
    study.tell(told[2:3].assign(status="failed"), amend=True)
    result = Study.open(tmp_path / "study").result
    assert result.runs.load.equals(told.load.mask(told.index == 2))
    assert "amended (1, 2)" in result.notes[0]
    first, _ = json.loads((tmp_path / "study" / "study.json").read_text())["amendments"]
    assert (first["was"], first["now"]) == ({"load": 1e6}, {"load": told.load[1]})


def test_a_run_that_chains_have_moved_by_cannot_be_amended(tmp_path):
    splitting = Study(None, {"z": Noise(2)}, TARGET, seed=1, path=tmp_path / "study")
    pilot = splitting.ask(100).assign(load=lambda runs: 1.0 * runs.index)
    splitting.tell(pilot)
    assert splitting.tell(pilot.assign(load=pilot.load + 1), amend=True) == len(pilot)
    splitting.ask()
    with pytest.raises(SetupError, match="chains have since moved"):
        splitting.tell(pilot, amend=True)


def test_the_sheet_of_runs_is_found_or_can_be_named(study, told, tmp_path):
    book = tmp_path / "book.xlsx"
    with pd.ExcelWriter(book) as writer:
        told.reset_index().describe().to_excel(writer, sheet_name="stats")
        told[:4].to_excel(writer, sheet_name="first")
    assert study.tell(book) == 4
    with pd.ExcelWriter(book, mode="a") as writer:
        told[4:].to_excel(writer, sheet_name="second")
    with pytest.raises(SetupError, match=r"several sheets hold tables \(first, second\)"):
        study.tell(book)
    assert study.tell(book, sheet="second") == len(told) - 4
    earlier = {"file": book, "sheet": "first"}
    assert (
        len(Study(None, INPUTS, TARGET, earlier_runs=earlier)._record.earlier(continued=False).y)
        == 4
    )


def test_earlier_runs_that_failed_are_left_out(told):
    table = told[:4].assign(status=["ok", "failed", "ok", "ok"], cause=["", "", "diverged", "NA"])
    kept = Study(None, INPUTS, TARGET, earlier_runs=table)._record.earlier(continued=False)
    assert list(kept.y) == list(told.load[[0, 3]])


def test_accents_are_printed_under_an_ascii_locale(study, told, cli, tmp_path, monkeypatch):
    told.assign(load=told.load.mask(told.index == 0), cause=["Löser"] + [""] * 19).to_csv(
        tmp_path / "t.csv"
    )
    for name, value in {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}.items():
        monkeypatch.setenv(name, value)
    assert "Löser" in cli("tell", "study", "t.csv").stdout
