import json
import resource
import shutil

import pandas as pd
import pytest
from scipy import stats

from raysis import FolderError, Quantile, SetupError, Study
from raysis._store.folder import Folder
from raysis.methods import Auto


class Counting:
    def __init__(self, stop_at=None):
        self.calls, self.stop_at = 0, stop_at

    def __call__(self, x, rng):
        self.calls += 1
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        return x["x"] + rng.normal()


def run(path, simulator=None):
    study = Study(simulator or Counting(), {"x": stats.norm()}, Quantile(0.01), seed=1, path=path)
    return study.run(100, executor="inline")


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """A folder with three whole rounds, and five runs of the fourth."""
    monkeypatch.setattr("raysis._engine.dispatcher._CHUNK_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, Counting(stop_at=36))
    return tmp_path


def test_pandas_opens_the_folder(interrupted):
    runs = Study.open(interrupted).result.runs
    assert pd.read_parquet(interrupted / "rounds")["y.y"].tolist() == runs.y[:30].tolist()
    journal = pd.read_json(interrupted / "open" / "000003.jsonl", lines=True)
    assert journal.id.tolist() == runs.index[30:].tolist() == [30, 31, 32, 33, 34]


def test_only_whole_rounds_enter_the_estimate(interrupted):
    result = Study.open(interrupted).result
    assert result.to_dict()["runs"] == {
        "budget": 100,
        "finished": 35,
        "in_estimate": 30,
        "failed": 0,
    }
    assert result.runs.weight[30:].sum() == 0


def test_a_torn_last_line_costs_only_its_own_run(interrupted):
    journal = interrupted / "open" / "000003.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])
    kept, simulator = Study.open(interrupted).result.runs.started, Counting(stop_at=6)
    with pytest.raises(KeyboardInterrupt):
        run(interrupted, simulator)
    assert run(interrupted, simulator).estimate == run(None).estimate
    assert len(kept) == 34
    assert Study.open(interrupted).result.runs.started[:34].equals(kept)


@pytest.mark.parametrize(
    "name", ["study.json", "rounds/000001.parquet", "open/000003.parquet", "open/000003.jsonl"]
)
def test_a_damaged_file_is_named_and_nothing_is_changed(interrupted, name):
    content = bytearray((interrupted / name).read_bytes())
    content[70] ^= 0xFF
    (interrupted / name).write_bytes(content)
    before = {path: path.read_bytes() for path in interrupted.rglob("*.*") if path.is_file()}
    with pytest.raises(FolderError, match=f"{name} is damaged"):
        run(interrupted)
    assert before == {path: path.read_bytes() for path in before}


def test_a_missing_round_is_named(interrupted):
    (interrupted / "rounds" / "000001.parquet").unlink()
    with pytest.raises(FolderError, match=r"000001\.parquet is missing"):
        Study.open(interrupted)


@pytest.mark.parametrize(
    "name", ["rounds/000001.parquet", "open/000003.parquet", "open/000003.jsonl"]
)
def test_a_file_of_another_study_is_refused_even_if_it_is_a_twin(interrupted, name):
    with pytest.raises(KeyboardInterrupt):
        run(interrupted / "twin", Counting(stop_at=36))
    (interrupted / "twin" / name).replace(interrupted / name)
    with pytest.raises(FolderError, match=f"{name} belongs to another study"):
        Study.open(interrupted)


def test_each_round_records_the_version_of_its_planner(interrupted, monkeypatch):
    first = Auto._version
    monkeypatch.setattr(Auto, "_version", first + 1)
    run(interrupted)
    versions = [plan.planner_version - first for plan in Folder(interrupted).read()[1].plans]
    assert versions[:5] == [0] * 5
    assert set(versions[5:]) == {1}


def test_a_second_writer_is_refused_while_readers_carry_on(interrupted):
    with Folder(interrupted).writing():
        assert Folder(interrupted).is_running()
        assert len(Study.open(interrupted).result.runs) == 35
        with pytest.raises(FolderError, match="already running"):
            run(interrupted)
    assert not Folder(interrupted).is_running()


def test_a_newer_format_is_refused(interrupted):
    manifest = json.loads((interrupted / "study.json").read_text())
    (interrupted / "study.json").write_text(json.dumps(manifest | {"format": 99}))
    with pytest.raises(FolderError, match=r"format version 99.*upgrade"):
        Study.open(interrupted)


def test_someone_elses_files_are_never_taken_over(tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "mine.txt").write_text("keep")
    with pytest.raises(FolderError, match="choose another folder"):
        run(tmp_path)
    with pytest.raises(FolderError, match="not a study folder"):
        Study.open(tmp_path)


@pytest.mark.parametrize("room", [0, 600, 3000])
def test_a_full_disk_stops_the_campaign_and_loses_nothing(interrupted, room):
    """A limit on the size of files fails writes part-way, as a full disk does."""
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, hard))
    try:
        with pytest.raises(FolderError, match=r"cannot write.*What was saved is intact"):
            run(interrupted)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert len(Study.open(interrupted).result.runs) >= 35
    assert run(interrupted).estimate == run(None).estimate


def test_reading_a_folder_runs_none_of_its_authors_code(interrupted, cli):
    (interrupted / "planted.py").write_text("open(__file__ + '.ran', 'w')\nsimulate = None")
    manifest = json.loads((interrupted / "study.json").read_text())
    manifest["origin"] |= {"simulator": {"python": "planted:simulate"}, "folder": str(interrupted)}
    (interrupted / "study.json").write_text(json.dumps(manifest))
    assert "Runs: 35 of 100" in str(Study.open(interrupted).result)
    assert "Runs: 35 of 100" in cli("status", interrupted).stdout
    assert not (interrupted / "planted.py.ran").exists()
    with pytest.raises(SetupError):
        Study.open(interrupted).run(executor="inline")
    assert (interrupted / "planted.py.ran").exists()


def edited(change):
    def harm(folder):
        manifest = json.loads((folder / "study.json").read_text())
        change(manifest)
        (folder / "study.json").write_text(json.dumps(manifest))

    return harm


def copying(source, target):
    return lambda folder: shutil.copy(folder / source, folder / target)


def removing(*names):
    return lambda folder: [path.unlink() for name in names for path in folder.glob(name)]


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (
            copying("rounds/000001.parquet", "rounds/000002.parquet"),
            "000002.parquet.*holds round 1",
        ),
        (copying("open/000003.jsonl", "open/000004.jsonl"), "000004.jsonl.*not of round 4"),
        (removing("open/*", "rounds/000002.parquet"), "rounds/000002.parquet is missing"),
        (removing("open/000004.*"), "000004.parquet is missing"),
        (removing("open/000003.jsonl"), "000003.jsonl is missing"),
        (edited(lambda m: m.pop("on_failure")), "study.json is damaged .on_failure: field req"),
        (edited(lambda m: m.pop("changed_at")), "study.json is damaged .it has no changed_at"),
        (edited(lambda m: m.update(budget="many")), "study.json is damaged .budget"),
        (edited(lambda m: m["definition"]["target"].update(poe=0.5)), "has been edited"),
    ],
)
def test_files_that_do_not_belong_together_are_refused_by_name(interrupted, harm, message):
    harm(interrupted)
    with pytest.raises(FolderError, match=message):
        Study.open(interrupted)


def test_missing_earlier_runs_are_named_and_can_be_given_again(tmp_path):
    table = pd.DataFrame({"x": [-1, 0, 1, 2], "y": [-1, 0, 1, 2]})
    arguments = Counting(), {"x": stats.norm()}, Quantile(0.01)
    Study(*arguments, path=tmp_path, earlier_runs=table).run(40, executor="inline")
    (tmp_path / "earlier.parquet").unlink()
    with pytest.raises(FolderError, match=r"earlier\.parquet is missing"):
        Study.open(tmp_path)
    Study(*arguments, path=tmp_path, earlier_runs=table).run(40, executor="inline")
    assert Study.open(tmp_path).result.complete


def test_a_campaign_whose_folder_is_replaced_stops_and_harms_neither(tmp_path):
    home, counting = tmp_path / "study", Counting()

    def moves_it(x, rng):
        if counting.calls == 35:
            home.rename(tmp_path / "aside")
            run(home, lambda x, rng: 7 + x["x"])
        return counting(x, rng)

    with pytest.raises(FolderError, match="moved, removed or replaced"):
        run(home, moves_it)
    assert Study.open(home).result.estimate == run(None, lambda x, rng: 7 + x["x"]).estimate
    assert run(tmp_path / "aside").estimate == run(None).estimate
