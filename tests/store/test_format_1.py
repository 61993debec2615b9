"""Folders written by commit e07e467, with what it said of them. Never regenerate either."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from raysis import FolderError, RunFailed, Study
from raysis._store import folder as store

FOLDERS = Path(__file__).with_name("format_1_folders")
RESULTS = json.loads((FOLDERS / "results.json").read_text())
INTERRUPTED = FOLDERS / "interrupted"


def simulate(x, rng):
    if "a" in x:
        return x["a"] + 2 * x["b"] + rng.normal()
    if x["tz"] > 25:
        raise RunFailed("diverged", log="step 7: NaN")
    return {"load": x["hs"] * rng.gumbel(1, 0.1), "period": x["tz"]}


def copied(name, tmp_path):
    return Path(shutil.copytree(FOLDERS / name, tmp_path / name))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def assert_every_file_carries_the_id(folder):
    manifest = json.loads((folder / "study.json").read_text())
    assert (manifest["format"], "upgrading" in manifest) == (2, False)
    for path, content in contents(folder).items():
        if path.suffix == ".parquet":
            assert json.loads(pq.read_schema(path).metadata[b"raysis"])["study"] == manifest["id"]
        elif content and path.suffix != ".log":
            assert manifest["id"].encode() in content, path


@pytest.mark.parametrize("name", RESULTS)
def test_a_folder_opens_unchanged_to_the_result_it_gave(name, tmp_path):
    folder, was = copied(name, tmp_path), RESULTS[name]
    before = contents(folder)
    now = Study.open(folder).result.to_dict()
    for end, number in was["estimate"].items():
        assert now["estimate"][end] == (number and pytest.approx(number, rel=1e-9))
    assert now["warnings"].keys() >= set(was["warnings"])
    for key in ("runs", "importance", "interval", "metamodel_fit"):
        assert now[key] == was[key]
    assert contents(folder) == before


def test_an_interrupted_folder_opens_whole():
    result = Study.open(INTERRUPTED).result
    runs = result.runs
    assert (len(runs), result.complete) == (54, False)
    assert result.estimate.value == pytest.approx(runs.weight[runs.load > 9].sum())
    stored = pd.read_parquet(INTERRUPTED / "rounds")["y.load"]
    assert runs.load[:50].equals(stored.rename_axis("id"))
    assert set(runs.cause) == {"", "diverged"}
    assert result.importance.idxmax() == "hs"


@pytest.mark.parametrize("name", ["auto", "xsis", "crude", "sis2", "interrupted"])
def test_a_folder_extends(name, tmp_path):
    folder = copied(name, tmp_path)
    before = Study.open(folder).result.runs.drop(columns="weight")
    Study.open(folder, simulator=simulate).run(160, executor="inline")
    runs = Study.open(folder).result.runs.drop(columns="weight")
    assert len(runs) == 160
    assert runs.loc[before.index].equals(before)
    assert_every_file_carries_the_id(folder)


def test_a_half_told_study_is_told_to_its_end(tmp_path):
    folder = copied("half_told", tmp_path)
    study = Study.open(folder)
    before = study.result.runs
    while len(waiting := study.ask()):
        assert waiting.index.intersection(before.index).empty
        rows = waiting.to_dict("records")
        study.tell(waiting.assign(y=[simulate(x, np.random.default_rng(x["seed"])) for x in rows]))
    assert (len(study.result.runs), study.result.complete) == (72, True)
    assert study.result.runs.y[before.index].equals(before.y)
    assert_every_file_carries_the_id(folder)


def test_another_study_is_refused_before_anything_is_upgraded(tmp_path):
    folder = copied("crude", tmp_path)
    before = contents(folder)
    with pytest.raises(FolderError, match="different study"):
        Study.open(folder, simulator=lambda x, rng: 0).run(60, executor="inline")
    assert contents(folder) == before


@pytest.mark.parametrize("writes", range(12))
def test_a_kill_during_the_upgrade_loses_nothing(writes, tmp_path, monkeypatch):
    folder, write_whole, left = copied("interrupted", tmp_path), store.write_whole, [None] * writes

    def dying(path, content):
        if not left:
            raise KeyboardInterrupt
        left.pop()
        write_whole(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(store, "write_whole", dying)
        with pytest.raises(KeyboardInterrupt):
            Study.open(folder, simulator=simulate).run(executor="inline")
    assert Study.open(folder).result.runs.equals(Study.open(INTERRUPTED).result.runs)
    Study.open(folder, simulator=simulate).run(70, executor="inline")
    assert_every_file_carries_the_id(folder)


@pytest.mark.parametrize(
    ("source", "message"), [("xsis/rounds/000001.parquet", "is damaged"), (None, "is missing")]
)
def test_a_foreign_or_missing_last_round_is_refused_without_ids(source, message, tmp_path):
    last = copied("crude", tmp_path) / "rounds" / "000001.parquet"
    last.unlink()
    if source:
        shutil.copy(FOLDERS / source, last)
    with pytest.raises(FolderError, match=rf"000001\.parquet {message}"):
        Study.open(tmp_path / "crude")
