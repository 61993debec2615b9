"""Codes for gaps, rows of totals and echoes that disprove a row, in every table that is read."""

from pathlib import PureWindowsPath

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from raysis import Noise, Quantile, SetupError, Study, contours, empirical
from raysis._study.input_tables import read_inputs

WIND = (8 * np.random.default_rng(0).weibull(2, 300)).round(2)
DAYS = pd.date_range("2020-01-01", periods=300).astype(str)


def measured(folder, labels=DAYS, speeds=WIND, below="", **keys):
    table = pd.DataFrame({"when": labels, "v": speeds}).to_csv(index=False)
    (folder / "mast.csv").write_text(table + below)
    return read_inputs({"v": {"measured": "mast.csv", "column": "v", **keys}}, folder)["v"]


def asking(inputs, **options):
    return Study(None, inputs, Quantile(0.01), seed=1, **options)


def test_a_study_file_names_the_lines_of_a_code_and_takes_its_declaration(tmp_path):
    below = "2021-01-01,9999\n2021-01-02,9999\n"
    with pytest.raises(SetupError, match=r"mast.csv: column 'v': 9999 in lines 302, 303 .*gaps="):
        measured(tmp_path, below=below)
    assert measured(tmp_path, below=below, gaps=[9999]).spec() == empirical(WIND).spec()
    assert measured(tmp_path, below=below, real=[9999]).measured[1] == 9999


@pytest.mark.parametrize("labels", [DAYS, [f"mast {k % 7}" for k in range(300)], [""] * 300])
@pytest.mark.parametrize("word", ["Total", "SUM:", "Mean", "Average", "Max."])
def test_a_row_that_sums_up_the_others_is_refused(tmp_path, labels, word):
    with pytest.raises(SetupError, match=rf"no data: line 302 \('{word}'\)"):
        measured(tmp_path, labels, below=f"{word},7.5\n")
    assert measured(tmp_path, labels, below=f"# {word},7.5\n").spec() == empirical(WIND).spec()


@pytest.mark.parametrize(
    "labels", [["min", "mean", "max"] * 100, [""] * 150 + ["max gust"] + [""] * 149, ["Max"] * 300]
)
def test_such_words_may_be_labels_and_remarks(tmp_path, labels):
    assert measured(tmp_path, labels).spec() == empirical(WIND).spec()


def test_a_record_has_its_codes_left_out_and_its_totals_refused():
    rng = np.random.default_rng(1)
    clean = pd.DataFrame({"hs": 0.1 + WIND / 4, "tz": rng.lognormal(1.5 + WIND / 40, 0.1)})

    def fit(row, label=300, **options):
        data = pd.concat([clean, pd.DataFrame([row], [label], clean.columns)])
        return len(contours.fit(data, conditional="lognormal", **options).data)

    assert fit([8888, 5]) == fit([1.234, 5], gaps=1.234) == 300
    assert fit([9.99, 12], real=9.99) == 301
    with pytest.raises(SetupError, match=r"row 301 \('Average'\)"):
        fit(clean.mean(), "Average")


def test_earlier_runs_are_screened():
    runs = pd.DataFrame({"case": "old", "v": WIND, "y": 2 * WIND})
    inputs = {"v": stats.weibull_min(2, scale=8)}
    coded = runs.assign(y=runs.y.mask(runs.index == 4, -999))
    with pytest.raises(SetupError, match=r"column 'y': -999 in line 5 .*gaps=\[-999\]"):
        asking(inputs, earlier_runs=coded)
    for key, count in ("gaps", 299), ("real", 300):
        study = asking(inputs, earlier_runs={"file": coded, key: [-999]})
        assert len(study._record.earlier(continued=False).y) == count
    asking(inputs, earlier_runs=coded.assign(status=np.where(coded.y < 0, "failed", "ok")))
    runs.loc[300] = "Mean", 7, 14
    with pytest.raises(SetupError, match=r"line 301 \('Mean'\)"):
        asking(inputs, earlier_runs=runs)


@pytest.mark.parametrize("code", [9999, -999, 1e20])
def test_a_told_code_is_refused_unless_it_is_real(code):
    study = asking({"v": stats.norm(10)})
    told = study.ask(200).assign(y=lambda runs: runs.v.mask(runs.index.isin([3, 12]), code))
    with pytest.raises(SetupError, match=r"code for a gap \(line 4: run 3; line 13: run 12\)"):
        study.tell(told)
    assert study.tell(told[:10], real=[code]) == 10
    assert study.tell(told) == len(told) - 10


def test_noise_files_disprove_shifted_ids_wherever_they_are(tmp_path):
    study, other = (asking({"z": Noise(2)}, path=tmp_path / name) for name in "ab")
    told = study.ask(200).assign(y=1.0)[["z", "y"]]
    with pytest.raises(SetupError, match="run 1 has the file of run 0 in z; are the ids shifted"):
        study.tell(told[:5].set_axis(told.index[1:6]))
    with pytest.raises(SetupError, match="another study"):
        study.tell(told.assign(z=other.ask(200).z))
    moved = [str("D:/scratch" / PureWindowsPath(PureWindowsPath(each).name)) for each in told.z]
    assert study.tell(told.assign(z=moved)[:5]) == 5
    assert study.tell(told.assign(z="noise.npy")[5:9]) == 4


@pytest.mark.parametrize(
    ("law", "echo"),
    [
        (stats.norm(1000, 1), lambda runs: runs[["v"]].round(2)),
        (stats.randint(100, 102), lambda runs: runs[["v"]]),
        (["oak", "ash"], lambda runs: runs[["v"]]),
        ([stats.norm()] * 2, lambda runs: runs[["v[1]"]]),
        ([stats.norm()] * 2, lambda runs: runs[["v[0]", "v[1]"]].set_axis(["V_0", "V_1"], axis=1)),
    ],
)
def test_any_echoed_input_disproves_shifted_ids(law, echo):
    study = asking({"v": law})
    told = echo(study.ask(200)).assign(y=1.0)
    with pytest.raises(SetupError, match="are the ids shifted"):
        study.tell(told.set_axis(pd.Index(np.roll(told.index, 1), name="id")))
    assert study.tell(told) == len(told)


@pytest.mark.parametrize("form", [".3g", ".0f", ".2e"])
def test_an_input_may_come_back_with_few_digits(form):
    study = asking({"v": stats.norm(1000, 3)})
    runs = study.ask(200)
    assert study.tell(runs.assign(y=1.0, v=[format(v, form) for v in runs.v])) == len(runs)
