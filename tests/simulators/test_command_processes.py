"""However a run ends, it leaves no process and no scratch folder."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from raysis import RunFailed
from simulators.command import Command
from simulators.command._scratch import scratch_folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux adopts orphans")

# Starts a daemon (own session, parent gone, deaf to SIGTERM), and records both process ids.
SPAWNER = """
import os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
program, record = os.getpid(), sys.argv[1]
if os.fork() == 0:
    os.setsid()
    if os.fork() == 0:
        with open(record + ".part", "w") as file:
            file.write(f"{program} {os.getpid()}")
        os.rename(record + ".part", record)
        time.sleep(60)
    os._exit(0)
while not os.path.exists(record):
    time.sleep(0.01)
print(1, flush=True)
time.sleep(float(sys.argv[2]))
"""

CALLER = """
import signal, sys
import numpy as np
from simulators.command import Command
signal.signal(signal.SIGINT, signal.default_int_handler)
Command(sys.argv[2:], scratch=sys.argv[1])({}, np.random.default_rng(0))
"""


@pytest.fixture
def scratch(tmp_path):
    (tmp_path / "scratch").mkdir()
    return tmp_path / "scratch"


def spawner(record, seconds):
    return [sys.executable, "-IS", "-c", SPAWNER, str(record), str(seconds)]


def survivors(record):
    return [pid for pid in map(int, record.read_text().split()) if psutil.pid_exists(pid)]


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def test_a_timeout_kills_the_whole_tree(tmp_path, scratch):
    record = tmp_path / "pids"
    with pytest.raises(RunFailed, match=r"timeout of 1\.5 s") as failure:
        Command(spawner(record, 60), timeout=1.5, scratch=scratch)({}, np.random.default_rng(0))
    assert failure.value.log.endswith("\n1\n")
    assert survivors(record) == []
    assert list(scratch.iterdir()) == []


def test_a_finished_run_leaves_no_daemon(tmp_path, scratch):
    record = tmp_path / "pids"
    assert Command(spawner(record, 0), scratch=scratch)({}, np.random.default_rng(0)) == 1
    assert survivors(record) == []
    assert list(scratch.iterdir()) == []


def sigkill(caller):
    caller.kill()


def sigkill_its_group(caller):
    os.killpg(caller.pid, signal.SIGKILL)


def ctrl_c(caller):
    os.killpg(caller.pid, signal.SIGINT)


def sigkill_with_children_as_ray_does(caller):
    for process in [*psutil.Process(caller.pid).children(), caller]:
        process.kill()


def sigterm_everything_as_slurm_does(caller):
    for process in [*psutil.Process(caller.pid).children(recursive=True), caller]:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.terminate()


def sigkill_the_inner_guardian(caller):
    psutil.Process(caller.pid).children()[0].children()[0].kill()


@pytest.mark.parametrize(
    "stop",
    [
        sigkill,
        sigkill_its_group,
        ctrl_c,
        sigkill_with_children_as_ray_does,
        sigterm_everything_as_slurm_does,
        sigkill_the_inner_guardian,
    ],
)
def test_nothing_outlives_the_caller(tmp_path, scratch, stop):
    record = tmp_path / "pids"
    args = [sys.executable, "-c", CALLER, scratch, *spawner(record, 60)]
    with subprocess.Popen(args, start_new_session=True, stderr=subprocess.DEVNULL) as caller:
        try:
            assert eventually(record.exists)
            assert len(survivors(record)) == 2
            stop(caller)
            assert caller.wait(timeout=20) != 0
        finally:
            caller.kill()
    assert eventually(lambda: not survivors(record) and not any(scratch.iterdir()))


def test_programs_do_not_inherit_a_blocked_sigint():
    code = "import signal; print(len(signal.pthread_sigmask(signal.SIG_BLOCK, [])))"
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        assert Command([sys.executable, "-IS", "-c", code])({}, np.random.default_rng(0)) == 0
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def test_abandoned_folders_are_swept_and_live_ones_kept(scratch):
    with scratch_folder(scratch, None) as running:
        live = running.folder.parent
        abandoned, unrelated = live.with_name(f"{live.name}-old"), scratch / "results"
        for folder in (abandoned, unrelated, live):
            folder.mkdir(exist_ok=True)
            os.utime(folder, (0, 0))
        Command(["echo", "1"], scratch=scratch)({}, np.random.default_rng(0))
        assert set(scratch.iterdir()) == {live, unrelated}
