"""`format_1` is a folder that version 0.1 left mid-campaign. Never regenerate it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from raysis import RunFailed, Study

FOLDER = Path(__file__).with_name("format_1")


def simulate(x, rng):
    if x["tz"] > 25:
        raise RunFailed("diverged", log="step 7: NaN")
    return {"load": x["hs"] * rng.gumbel(1, 0.1), "period": x["tz"]}


def test_it_opens_whole():
    result = Study.open(FOLDER).result
    runs = result.runs
    assert (len(runs), result.complete) == (54, False)
    assert result.estimate.value == pytest.approx(runs.weight[runs.load > 9].sum())
    assert runs.load[:50].equals(pd.read_parquet(FOLDER / "rounds")["y.load"].rename_axis("id"))
    assert set(runs.cause) == {"", "diverged"}
    assert result.importance.idxmax() == "hs"


def test_it_resumes_and_extends(tmp_path):
    before = Study.open(FOLDER).result.runs
    shutil.copytree(FOLDER, tmp_path / "study")
    runs = Study.open(tmp_path / "study", simulator=simulate).run(120, executor="inline").runs
    assert len(runs) == 120
    assert runs.load[:54].equals(before.load)
