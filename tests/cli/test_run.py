import json
import os
import pty
import signal
import subprocess
import sys
import time

import psutil
import pytest

STUDY = """
budget = 120
seed = 1
[simulator]
python = "model:simulate"
[inputs.hs]
distribution = "weibull_min"
c = 1.3
scale = 2
[inputs.tz]
distribution = "lognorm"
s = 0.2
scale = "3 + hs"
[target]
poe = 1e-3
"""
MODEL = """
import os, subprocess, time

def simulate(x, rng):
    if "LITTER" in os.environ:
        subprocess.Popen(["sleep", "100"])
    print("chatter")
    y = x["hs"] * rng.gumbel(1, 0.1) + x["tz"] / 10
    with open("started", "a") as file:
        file.write(f"{y}\\n")
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return y

def nothing(x, rng):
    pass
"""
REPLAYED = 2  # of 120 runs at a resume, since the model reads its environment
INLINE = ("run", "study.toml", "--executor", "inline")


@pytest.fixture(autouse=True)
def _files(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "model.py").write_text(MODEL)


def started(tmp_path):
    log = tmp_path / "started"
    return len(log.read_text().split()) if log.exists() else 0


def test_run_status_and_extension(cli, tmp_path):
    first = cli(*INLINE, "--json")
    answer = json.loads(first.stdout)
    assert answer["estimate"]["low"] < answer["estimate"]["value"]
    assert "120/120 runs | " in first.stderr
    assert "\x1b" not in first.stderr
    status = json.loads(cli("status", "runs/study", "--json").stdout)
    assert status == answer | {"state": "finished"}
    assert "Runs: 200 of 200" in cli(*INLINE, "--budget", 200).stdout
    assert started(tmp_path) == 200 + REPLAYED

    (tmp_path / "study.toml").write_text(STUDY.replace('"3 + hs"', '"4 + hs"'))
    refused = cli(*INLINE)
    assert refused.returncode == 1
    assert 'inputs.tz.scale was "3 + hs" and is now "4 + hs"' in refused.stderr
    (tmp_path / "other.py").write_text(MODEL.replace("/ 10", "/ 5"))
    (tmp_path / "study.toml").write_text(STUDY.replace("model:", "other:"))
    assert 'module was "model" and is now "other"' in cli(*INLINE).stderr
    (tmp_path / "other.py").write_text(MODEL)
    assert cli(*INLINE).returncode == 0


def test_a_terminal_gets_a_progress_bar(tmp_path):
    reader, terminal = pty.openpty()
    environment = os.environ | {"PAUSE": "0.01", "TERM": "xterm", "COLUMNS": "120"}
    command = [sys.executable, "-m", "raysis", *INLINE]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=terminal, stderr=terminal):
        os.close(terminal)
        shown = b""
        while b"Folder:" not in shown:
            shown += os.read(reader, 65536)
    os.close(reader)
    assert all(part in shown.decode() for part in ("━", "/120", "95% interval", " left"))


def test_killed_on_ray_it_resumes_to_the_same_answer_rerunning_only_what_was_in_flight(
    cli, tmp_path
):
    command = [sys.executable, "-m", "raysis", "run", "study.toml", "--workers", "2"]
    for stop, after in ((signal.SIGKILL, 25), (signal.SIGINT, 60)):
        process = subprocess.Popen(
            command,
            cwd=tmp_path,
            env=os.environ | {"PAUSE": "0.1", "LITTER": "1"},
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A script's background jobs ignore SIGINT, and hand that on to their children.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        while started(tmp_path) < after:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.02)
        family = psutil.Process(process.pid).children(recursive=True)
        (os.kill if stop == signal.SIGKILL else os.killpg)(process.pid, stop)
        errors = process.communicate(timeout=60)[1]
        assert "Traceback" not in errors
        _, alive = psutil.wait_procs(family, timeout=15)
        assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    assert process.returncode == 130
    assert "the same command resumes" in errors
    assert "State: stopped" in cli("status", "runs/study").stdout

    resumed = json.loads(cli(*INLINE, "--json").stdout)
    # Two stops, with two runs handed to each worker.
    assert started(tmp_path) <= 120 + 2 * (4 + REPLAYED)
    assert (
        resumed["estimate"] == json.loads(cli(*INLINE, "--json", "--out", "new").stdout)["estimate"]
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "bugdet", "unknown key 'bugdet'; did you mean 'budget'?"),
        ("weibull_min", "weibul", "unknown scipy.stats distribution 'weibul'"),
        ("1e-3", "1.5", "poe must be a probability strictly between 0 and 1"),
        ("120", "5", "a budget of 5 runs is too small"),
        ("model:", "absent:", "cannot import the simulator 'absent:simulate'"),
        (":simulate", ":nothing", "the simulator returned nothing"),
    ],
)
def test_bad_input_gets_one_message_and_no_traceback(cli, tmp_path, old, new, message):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    done = cli(*INLINE)
    assert done.returncode != 0
    assert done.stderr.count("error: ") == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_sigterm_stops_cleanly_and_status_works_meanwhile(cli, tmp_path):
    command, environment = [sys.executable, "-m", "raysis", *INLINE], os.environ | {"PAUSE": "0.3"}
    process = subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE)
    while started(tmp_path) < 3 and process.poll() is None:
        time.sleep(0.02)
    assert "State: running" in cli("status", "runs/study").stdout
    process.terminate()
    assert b"the same command resumes" in process.communicate(timeout=60)[1]
    assert process.returncode == 143
    finished = json.loads(cli("status", "runs/study", "--json").stdout)["runs"]["finished"]
    assert finished >= started(tmp_path) - 1
