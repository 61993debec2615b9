"""A bundle is opened in a fresh process, as a worker opens it."""

import os
import pickle
import shutil
import subprocess
import sys
import time

import pytest

from raysis._core.references import load_reference
from raysis._engine.ray.code_bundle import CodeBundle

MODEL = """
from pathlib import Path
DEPTH = 1
READY = False

def simulate(x, rng):
    global READY
    import late_helper
    was_ready, READY = READY, True
    data = Path(__file__).with_name("data.txt")
    return late_helper.ANSWER, DEPTH, was_ready, data.exists() and data.read_text()
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    (folder := tmp_path / "project").mkdir()
    (folder / "frozen_model.py").write_text(MODEL)
    (folder / "late_helper.py").write_text("ANSWER = 'current'")
    (folder / "unrelated.py").write_text("")
    (folder / "data.txt").write_text("data")
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield folder
    for name in ("frozen_model", "late_helper"):
        sys.modules.pop(name, None)


def bundled(folder):
    return CodeBundle.of("the simulator", load_reference("frozen_model:simulate", "it", folder))


def on_a_worker(bundle, scratch):
    worker = "import pickle, sys; print(*pickle.load(sys.stdin.buffer).open()({}, None))"
    environment = os.environ | {"TMPDIR": str(scratch)}
    command = [sys.executable, "-c", worker]
    return subprocess.check_output(command, input=pickle.dumps(bundle), env=environment).decode()


@pytest.mark.parametrize("name", ["frozen_model.py", "late_helper.py", "unrelated.py"])
def test_an_edit_during_a_campaign_reaches_no_worker_and_hides_no_data(project, tmp_path, name):
    bundle = bundled(project)
    (project / name).write_text("ANSWER = 'edited'")
    assert on_a_worker(bundle, tmp_path) == "current 1 False data\n"


@pytest.mark.parametrize("on_the_worker", [None, "def simulate(x, rng): return ['stale']"])
def test_a_worker_that_lacks_the_files_gets_a_copy_for_its_lifetime(
    project, tmp_path, on_the_worker
):
    bundle = bundled(project)
    shutil.rmtree(project)
    if on_the_worker:
        project.mkdir()
        (project / "frozen_model.py").write_text(on_the_worker)
    assert on_a_worker(bundle, tmp_path) == "current 1 False False\n"
    patience = time.monotonic() + 60
    while list(tmp_path.glob("raysis-code-*")):
        assert time.monotonic() < patience
        time.sleep(0.02)


def test_a_constant_set_from_outside_reaches_the_worker_and_the_modules_own_state_does_not(
    project, tmp_path
):
    load_reference("frozen_model:simulate", "it", project)({}, None)
    sys.modules["frozen_model"].DEPTH = 2
    assert on_a_worker(bundled(project), tmp_path) == "current 2 False data\n"
