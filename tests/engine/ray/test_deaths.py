"""A campaign on three Ray nodes, while every part of it is killed at a random moment."""

import json
import os
import random
import subprocess
import sys
import time

import psutil
import pytest

from raysis import Study

pytestmark = pytest.mark.xdist_group("cluster")

BUDGET = 120
STUDY = f"""
budget = {BUDGET}
seed = 1
[resources]
licence = 1
[simulator]
python = "model:simulate"
[inputs.a]
distribution = "norm"
[inputs.b]
distribution = "norm"
[target]
threshold = 2
[method]
name = "xsis"
pilot = 20
round_size = 10
"""
MODEL = """
import os, shutil
from pathlib import Path
from simulators.command import Command

HERE = Path(os.environ["STUDY_FOLDER"])
SCRIPT = "(sleep 600; : %s) >/dev/null & sleep 0.1; echo 0" % HERE  # leaves a child behind
program = Command([shutil.which("sh"), "-c", SCRIPT], deterministic=True)

def simulate(x, rng):
    y = x["a"] + x["b"] + rng.normal()
    if "UNDISTURBED" not in os.environ:
        with open(HERE / "started", "a") as log:
            log.write(f"{y!r} {os.getpid()}\\n")
        program({}, rng)
    return y
"""
ACTORS = ["SimulatorActor", "_EstimatorActor", "_CrossValidatorActor", "CoordinatorActor"]
WORKER_NODE = {"num_cpus": 2, "resources": {"licence": 1}, "object_store_memory": 10**8}


@pytest.fixture
def cluster(start_cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("STUDY_FOLDER", str(tmp_path))
    # Notice a dead node in seconds.
    quick = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500}
    cluster, hand_over = start_cluster(num_cpus=0, _system_config=quick)
    cluster.add_node(**WORKER_NODE)
    hand_over()
    return cluster, hand_over


class Campaign:
    def __init__(self, folder, address):
        self.folder, self.address = folder, address
        self.start()

    def start(self):
        command = [sys.executable, "-m", "raysis", "run", "study.toml", "--json"]
        environment = os.environ | {"RAY_ADDRESS": self.address}
        with (self.folder / "errors").open("a") as errors:
            self.driver = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=subprocess.PIPE, stderr=errors
            )

    def starts(self):
        log = self.folder / "started"
        return [line.split() for line in log.read_text().splitlines()] if log.exists() else []

    def saved(self):
        return set(map(repr, Study.open(self.folder / "runs" / "study").result.runs.y))

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not (found := condition()):
            assert self.driver.poll() is None, (self.folder / "errors").read_text()
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return found


def titled(name):
    family = psutil.Process().children(recursive=True)
    return [each for each in family if "".join(command_of(each)[:1]).startswith(f"ray::{name}")]


def command_of(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []


@pytest.mark.parametrize("seed", range(int(os.environ.get("RAYSIS_TEST_DEATHS", 1))))
def test_nothing_is_lost_or_repeated_whatever_dies(cluster, cli, tmp_path, monkeypatch, seed):
    cluster, hand_over = cluster
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "model.py").write_text(MODEL)
    campaign, chance = Campaign(tmp_path, cluster.address), random.Random(seed)

    # One licence allows one worker. A second node brings another, which joins by itself.
    campaign.wait_until(lambda: len(campaign.starts()) >= 5)
    assert len({pid for _, pid in campaign.starts()}) == 1
    spare = cluster.add_node(**WORKER_NODE)
    hand_over()
    campaign.wait_until(lambda: len({pid for _, pid in campaign.starts()}) == 2)

    saved_by = []
    for victim in chance.sample([*ACTORS, "node", "driver"], 6):
        later = len(campaign.starts()) + chance.randint(2, 10)
        campaign.wait_until(lambda later=later: len(campaign.starts()) >= later)
        time.sleep(chance.uniform(0, 0.2))
        saved_by.append((campaign.saved(), len(campaign.starts())))
        if victim == "node":
            cluster.remove_node(spare, allow_graceful=False)
        elif victim == "driver":
            campaign.driver.kill()
            campaign.driver.communicate()
            campaign.start()
        else:
            campaign.wait_until(lambda victim=victim: titled(victim))[0].kill()

    answer = json.loads(campaign.driver.communicate(timeout=180)[0])
    starts = [y for y, _ in campaign.starts()]
    repeated = {y for saved, count in saved_by for y in saved.intersection(starts[count:])}
    assert len(repeated) <= 2  # the new driver's replay, to recognise the simulator
    assert len(starts) <= BUDGET + len(repeated) + 2 * len(saved_by)  # two runs in flight
    mentions = [
        each for each in psutil.process_iter() if f"; : {tmp_path}" in "".join(command_of(each))
    ]
    assert mentions == []

    monkeypatch.setenv("UNDISTURBED", "1")
    calm = json.loads(cli("run", "study.toml", "--json", "--executor=inline", "--out=calm").stdout)
    assert answer | {"folder": ""} == calm | {"folder": ""}
    assert answer["runs"]["failed"] == 0


ON_A_BAD_NODE = """
import ctypes, os, resource, time, ray

def simulate(x, rng):
    if ray.is_initialized():
        if ray.get_runtime_context().get_node_id() == {!r}:
            raise OSError(28, "No space left on device")
        if x["a"] > 1 and not os.path.exists(crashed := os.environ["STUDY_FOLDER"] + "/crashed"):
            open(crashed, "w").close()
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            ctypes.string_at(0)
        time.sleep(0.05)
    return x["a"] + x["b"] + rng.normal()
"""


def test_a_bad_node_and_a_crash_on_another_leave_evidence_and_change_no_digit(
    cluster, cli, tmp_path, monkeypatch
):
    cluster, hand_over = cluster
    bad = cluster.add_node(**WORKER_NODE).node_id
    hand_over()
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "model.py").write_text(ON_A_BAD_NODE.format(bad))
    monkeypatch.setenv("RAY_ADDRESS", cluster.address)
    answer = json.loads(cli("run", "study.toml", "--json", fresh=True).stdout)
    assert f"({bad[:8]}) (OSError" in answer["warnings"].pop("bad_workers")
    logs = (tmp_path / "runs" / "study" / "logs").iterdir()
    assert sum("Segmentation fault" in each.read_text() for each in logs) == 1
    calm = json.loads(cli("run", "study.toml", "--json", "--executor=inline", "--out=calm").stdout)
    apart = {"folder": "", "design_loads": ""}  # which lists the warnings too
    assert answer | apart == calm | apart
