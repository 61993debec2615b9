"""A study notices a change to its simulator, whatever holds it. A harmless one costs a replay."""

import json
import os
import shutil
import sys
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats

from raysis import (
    AllOf,
    AnyOf,
    Exceedance,
    FolderError,
    Mean,
    Quantile,
    RaysisWarning,
    Result,
    RunFailed,
    Study,
    Vectorised,
)
from raysis._core.references import load_reference
from raysis._study.fingerprint import Fingerprint
from raysis._study.study_file import read_study_file
from raysis.methods import CrudeMC
from simulators import rotor_standin
from simulators.command import Command

DEPTH = 1.0
STUDY = """budget = 40
seed = 1
[simulator]
python = "{}:simulate"
[inputs.s]
distribution = "norm"
[target]
threshold = 3
"""


def study(simulator, path, seed=1):
    return Study(simulator, {"s": stats.norm()}, Exceedance(3), seed=seed, path=path)


def run(simulator, path, budget=60, **options):
    return study(simulator, path).run(budget, executor="inline", **options)


class Pipe:
    def __init__(self, depth):
        self.profile = np.append(np.zeros(5000), depth)

    def margin(self, x, rng):
        return x["s"] + self.profile[-1]


@dataclass(frozen=True)
class Level:
    depth: float

    def __call__(self, x, rng):
        return x["s"] + self.depth


def with_global(x, rng):
    return x["s"] + DEPTH


def closure(depth, _):
    return lambda x, rng: x["s"] + depth


def in_the_tail_only(depth, _):
    return lambda x, rng: x["s"] + depth * (x["s"] > 3)


def global_set(depth, _):
    globals()["DEPTH"] = depth
    return with_global


def data_file(depth, folder):
    (folder / "depth.txt").write_text(str(depth))
    return lambda x, rng: x["s"] + np.loadtxt(folder / "depth.txt")


def environment(depth, _):
    os.environ["RAYSIS_TEST_DEPTH"] = str(depth)
    return lambda x, rng: x["s"] + float(os.environ["RAYSIS_TEST_DEPTH"])


HOLDERS = {
    "closure": closure,
    "tail": in_the_tail_only,
    "global": global_set,
    "data file": data_file,
    "environment": environment,
    "array": lambda depth, _: Pipe(depth).margin,
    "partial": lambda depth, _: partial(lambda x, rng, d: x["s"] + d, d=depth),
    "evaluated": lambda depth, _: eval(f"lambda x, rng: x['s'] + {depth}", {}),
    "default": lambda depth, _: lambda x, rng, d=depth: x["s"] + d,
    "distribution": lambda depth, _: (lambda law: lambda x, rng: law.median() + x["s"])(
        stats.norm(depth)
    ),
    "cached": lambda depth, _: (lambda f: lambda x, rng: x["s"] + f())(cache(lambda: depth)),
    "vectorised": lambda depth, _: Vectorised(lambda x, rngs: x["s"] + depth),
}


@pytest.mark.parametrize("make", HOLDERS.values(), ids=HOLDERS)
def test_a_change_is_refused_and_undoing_it_resumes(tmp_path, make):
    home = tmp_path / "study"
    run(make(1.0, tmp_path), home)
    before = (home / "study.json").read_bytes()
    for budget in (60, 90):
        with pytest.raises(FolderError, match=r"has changed: run \d+ gave y.*allow_changed"):
            run(make(1.01, tmp_path), home, budget)
    assert (home / "study.json").read_bytes() == before
    assert "simulator_edited" not in run(make(1.0, tmp_path), home, 90).warnings


A, B = Exceedance(2, output="a"), Exceedance(2, output="b")


@pytest.mark.parametrize(
    ("target", "side"),
    [
        ({"a": A, "b": Quantile(0.02, output="b")}, 1),
        ({"a": A, "high": B, "low": Quantile(0.02, output="b", tail="lower")}, -1),
        ({"a": A, "b": Mean(output="b")}, -1),
        (AnyOf(Exceedance(0, output="a"), Exceedance(4, output="b")), 1),
        (AllOf(A, B), 1),
    ],
)
def test_the_fewest_replays_cover_every_target(tmp_path, monkeypatch, target, side):
    def go(stiffening):
        def simulate(x, rng):
            return {"a": x["a"], "b": x["b"] + stiffening * max(side * x["b"] - 2, 0)}

        inputs = {"a": stats.norm(), "b": stats.norm()}
        same = Study(simulate, inputs, target, method=CrudeMC(), seed=1, path=tmp_path)
        return same.run(400, executor="inline")

    monkeypatch.setattr("raysis._study.recognition._SECONDS_OF_REPLAY", 0)
    go(0)
    with pytest.raises(FolderError, match=r"has changed: run \d+ gave b"):
        go(4)


@pytest.mark.parametrize("in_a_file", [False, True])
def test_a_run_that_newly_fails_is_a_change(tmp_path, in_a_file):
    def failing_above(limit):
        (file := tmp_path / "limit.txt").write_text(str(limit))
        if in_a_file:
            return lambda x, rng: x["s"] if x["s"] < np.loadtxt(file) else np.nan
        return lambda x, rng: x["s"] if x["s"] < limit else np.nan

    run(failing_above(np.inf), tmp_path / "study")
    with pytest.raises(FolderError, match=r"succeeded before, and now fails.*allow_changed"):
        run(failing_above(2), tmp_path / "study")


def test_a_replay_that_fails_by_chance_is_no_change(tmp_path):
    def short_of_licences(refusals):
        def simulate(x, rng):
            if refusals and refusals.pop():
                raise RunFailed("no licence")
            return x["s"]

        return simulate

    run(short_of_licences([]), tmp_path)
    assert "simulator_edited" not in run(short_of_licences([True] * 4), tmp_path).warnings


def test_annotations_leave_a_fingerprint_whole_and_steady():
    class Annotated:
        depth: float = 1.0

        def __call__(self, x: dict, rng) -> float:
            return x["s"] + self.depth

    for simulator in (Annotated(), Level(1.0)):
        first = Fingerprint.of(simulator)
        assert Annotated.__annotations__
        assert first.complete
        assert Fingerprint.of(simulator) == first


def test_a_programs_own_data_counts(tmp_path):
    (data := tmp_path / "depth").write_text("1")
    command = Command(["sh", "-c", f"echo {{{{s}}}}e$(cat {data})"], deterministic=True)
    inputs = {"s": stats.uniform(1, 1)}
    same = Study(command, inputs, Exceedance(15), method=CrudeMC(), path=tmp_path / "study")
    same.run(4, executor="inline")
    data.write_text("2")
    with pytest.raises(FolderError, match="has changed"):
        same.run(4, executor="inline")


def test_the_override_is_recorded_and_the_new_simulator_is_then_the_studys(tmp_path):
    run(closure(1, None), tmp_path)
    assert "simulator_edited" in run(closure(2, None), tmp_path, 90, allow_changed=True).warnings
    assert "simulator_edited" in run(closure(2.0, None), tmp_path, 120).warnings
    with pytest.raises(FolderError, match="has changed"):
        run(closure(1, None), tmp_path, 120)


@dataclass
class Counting:
    calls: int = 0

    def __call__(self, x, rng):
        self.calls += 1
        return {"y": x["s"] + 1, "clock": float.fromhex(os.urandom(4).hex())}


def test_counters_new_names_and_outputs_that_never_repeat_lock_nobody_out(tmp_path):
    def extended(simulator, budget):
        target = Exceedance(3, output="y")
        again = Study(simulator, {"s": stats.norm()}, target, seed=1, path=tmp_path)
        return again.run(budget, executor="inline")

    extended(Counting(), 60)
    extended(Counting(calls=7), 70)
    result = extended(lambda x, rng: {"y": 1 + x["s"], "more": 0}, 80)
    assert (len(result.runs), "simulator_edited" in result.warnings) == (80, False)


def test_a_simulator_that_is_seen_whole_and_unchanged_is_not_replayed(tmp_path, monkeypatch):
    run(closure(1, None), tmp_path)
    monkeypatch.delattr("raysis._engine.driver.Driver.drive")
    assert run(closure(1, None), tmp_path).complete
    assert Fingerprint.of(rotor_standin.simulate).complete


def test_a_simulator_with_randomness_of_its_own_resumes_until_it_is_changed(tmp_path):
    def unrepeatable(depth):
        return lambda x, rng: x["s"] + depth + os.urandom(1)[0] / 100 + os.urandom(1)[0] / 9999

    run(unrepeatable(1), tmp_path)
    with pytest.warns(RaysisWarning, match="all its randomness from rng"):
        run(unrepeatable(1), tmp_path, 90)
    with pytest.raises(FolderError, match="do not repeat"):
        run(unrepeatable(9), tmp_path, 120)


def test_reading_or_pooling_with_another_simulator_is_doubted(tmp_path):
    first = run(closure(1, None), tmp_path)
    with pytest.warns(RaysisWarning, match="not as when these runs were made"):
        assert study(closure(2, None), tmp_path).result.estimate == first.estimate
    with pytest.raises(FolderError, match="simulator was"):
        _ = study(with_global, tmp_path).result
    for depth in (1, 2):
        second = study(closure(depth, None), None, seed=2).run(60, executor="inline")
        assert ("simulator_edited" in Result.pool([first, second]).warnings) == (depth == 2)


def test_an_imported_helper_counts_and_a_comment_does_not(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.format("model"))
    model = "import helper\ndef simulate(x, rng):\n    return helper.load(x['s'])\n"
    (tmp_path / "model.py").write_text(model)
    (tmp_path / "helper.py").write_text("def load(s): return s")
    assert cli("run", "study.toml", "--executor=inline", fresh=True).returncode == 0
    (tmp_path / "model.py").write_text(f"# checked\n{model}")
    assert "Runs: 50" in cli("run", "study.toml", "--executor=inline", "--budget=50").stdout
    (tmp_path / "helper.py").write_text("def load(s): return 2 * s")
    assert "--allow-changed" in cli("run", "study.toml", "--executor=inline").stderr


@pytest.fixture
def own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(
        sys.modules["simulators"], "__path__", [*sys.modules["simulators"].__path__]
    )
    yield
    for name in ("moving_model", "simulators.mine"):
        sys.modules.pop(name, None)


def project(folder, module, shift=0):
    (file := folder / f"{module.replace('.', '/')}.py").parent.mkdir(parents=True)
    file.write_text(f"def simulate(x, rng): return x['s'] + {shift}")
    (folder / "study.toml").write_text(STUDY.format(module))
    return folder


@pytest.mark.parametrize("moved", ["", "runs/study"])
def test_a_moved_project_or_study_finds_its_model(tmp_path, own_imports, moved):
    old = project(tmp_path / "old", "moving_model")
    read_study_file(old / "study.toml", old / "runs/study").study.run(40, executor="inline")
    del sys.modules["moving_model"]
    shutil.move(old / moved, tmp_path / "new")
    home = tmp_path / "new" / ("" if moved else "runs/study")
    assert len(Study.open(home).run(50, executor="inline").runs) == 50


def test_two_projects_with_one_module_name_each_get_their_own(tmp_path, own_imports):
    folders = [project(tmp_path / str(shift), "moving_model", shift) for shift in (1, 2)]
    found = [load_reference("moving_model:simulate", "it", folder) for folder in folders]
    assert [simulate({"s": 0}, None) for simulate in found] == [1, 2]


@pytest.mark.parametrize("package", [False, True])
def test_a_users_own_simulators_folder_lives_beside_ours(cli, tmp_path, package):
    project(tmp_path / "project", "simulators.mine")
    mine = tmp_path / "project" / "simulators" / "mine.py"
    mine.write_text(f"import simulators.synthetic\n{mine.read_text()}")
    if package:
        mine.with_name("__init__.py").touch()
    assert "Runs: 40" in cli("run", "project/study.toml", "--executor=inline").stdout


def test_the_first_versions_are_kept_beside_later_ones(tmp_path, monkeypatch):
    run(closure(1, None), tmp_path)
    first = json.loads((tmp_path / "study.json").read_text())["versions"]
    monkeypatch.setattr("raysis._study.setup._versions", lambda: first | {"numpy": "9"})
    for budget in (70, 80):
        run(closure(1, None), tmp_path, budget)
    manifest = json.loads((tmp_path / "study.json").read_text())
    assert manifest["versions"] == first
    assert manifest["later_versions"] == [first | {"numpy": "9", "from_run": 60}]
