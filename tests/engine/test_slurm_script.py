"""The batch script, with stand-ins for SLURM, Ray and raysis that only print their arguments."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "slurm" / "campaign.sbatch"
STAND_INS = {
    "scontrol": "echo first; echo second",
    "getent": 'case "$2" in first) echo 127.0.0.1;; *) echo 127.0.0.2;; esac',
    "srun": 'echo "srun $* $AUTOSCALER_METRIC_PORT,$DASHBOARD_METRIC_PORT $(ulimit -n)"',
    "ray": "true",
    "python": "false",
    "ss": "true",
    "raysis": 'echo "raysis $* ${#RAY_AUTH_TOKEN}"',
}
MEGABYTE = 2**20

pytestmark = pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")


def submit(folder, stand_ins=None, **slurm):
    """The lines that start raysis, the head and the other node."""
    for name, body in (STAND_INS | (stand_ins or {})).items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    slurm = {"JOB_ID": 12345, "JOB_NODELIST": "n", "CPUS_PER_TASK": 6} | slurm
    environment = {f"SLURM_{name}": str(value) for name, value in slurm.items()}
    environment["PATH"] = f"{folder}:{os.environ['PATH']}"
    command = ["bash", "-c", 'ulimit -Sn 256; exec bash "$0" study.toml', SCRIPT]
    return sorted(subprocess.check_output(command, env=environment, text=True).splitlines())


def options(line):
    return dict(word.split("=") for word in line.split() if "=" in word)


def test_ray_gets_the_allocation_and_no_more(tmp_path):
    run, head, worker = submit(tmp_path, MEM_PER_NODE=1000)
    assert run == "raysis run study.toml --address 127.0.0.1:22345 64"
    assert "--head --port=22345" in head
    assert "--address=127.0.0.1:22345" in worker
    assert all("--num-cpus=6 --memory=838860800" in node for node in (head, worker))
    assert int(worker.split()[-1]) > 256


@pytest.mark.parametrize(
    ("memory", "megabytes"),
    [
        ({"MEM_PER_CPU": 500}, (2400, 300)),
        ({"MEM_PER_GPU": 1000, "GPUS_ON_NODE": 2}, (1600, 200)),
        ({"MEM_PER_NODE": 500}, (400, 80)),
        ({"MEM_PER_NODE": 0}, ()),
        ({"MEM_PER_CPU": 0}, ()),
        ({}, ()),
    ],
)
def test_every_way_to_ask_for_memory_gives_ray_sizes_that_it_takes_or_none(
    tmp_path, memory, megabytes
):
    _, head, worker = submit(tmp_path, **memory)
    for node in (head, worker):
        sizes = tuple(int(v) / MEGABYTE for k, v in options(node).items() if "memory" in k)
        assert sizes == megabytes


def test_no_port_that_ray_would_fix_is_left_to_its_default(tmp_path):
    from ray.scripts.scripts import start

    fixed = {each.opts[0] for each in start.params if each.name.endswith("port") and each.default}
    fixed &= {each.opts[0] for each in start.params if isinstance(each.default, int)}
    assert "--min-worker-port" in fixed
    _, head, worker = submit(tmp_path)
    for node in (head, worker):
        assert all(options(node)[name] == "0" for name in fixed - {"--dashboard-port"})
        assert node.split()[-2] == "0,0"
    assert options(head)["--dashboard-port"] == "0"
    assert "--ray-client-server-port" not in head  # which Ray refuses without grpc


def test_the_heads_ports_are_the_jobs_own_and_free(tmp_path):
    taken = 'case "$*" in *:22345|*:22346|*:12345) echo LISTEN;; esac'
    run, head, worker = submit(tmp_path, {"python": "true", "ss": taken})
    assert options(head)["--port"] == "22347"
    assert options(head)["--ray-client-server-port"] == "12346"
    assert "127.0.0.1:22347" in run
    assert "127.0.0.1:22347" in worker
