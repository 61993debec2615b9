import os
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from ray.autoscaler._private.util import validate_config

from raysis import SetupError
from raysis._engine.execution import Execution
from raysis.methods import Auto

ROOT = Path(__file__).parents[3]


def test_the_cluster_file_is_valid_scales_from_zero_and_opens_no_port():
    text = (ROOT / "cluster.yaml").read_text()
    config = yaml.safe_load(text)
    validate_config(config)
    nodes = config["available_node_types"]
    assert nodes["simulation"]["min_workers"] == 0 < nodes["simulation"]["max_workers"]
    assert all(node["node_config"]["SecurityGroupIds"] for node in nodes.values())
    assert config["provider"]["use_internal_ips"]
    assert "0.0.0.0" not in text


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_the_slurm_script_gives_ray_the_allocation_and_no_more(tmp_path):
    """SLURM, Ray and raysis are stand-ins here, which log their arguments."""
    stand_ins = {
        "scontrol": "echo first; echo second",
        "getent": 'case "$2" in first) echo 127.0.0.1;; *) echo 127.0.0.2;; esac',
        "srun": 'echo "srun $*"',
        "ray": "true",
        "raysis": 'echo "raysis $* ${#RAY_AUTH_TOKEN}"',
    }
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    slurm = {"JOB_ID": "12345", "JOB_NODELIST": "n", "CPUS_PER_TASK": "6", "MEM_PER_NODE": "1000"}
    environment = {f"SLURM_{name}": value for name, value in slurm.items()}
    environment["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    command = ["bash", ROOT / "examples" / "slurm" / "campaign.sbatch", "study.toml"]
    lines = subprocess.check_output(command, env=environment, text=True).splitlines()
    run, head, worker = sorted(lines)
    assert run == "raysis run study.toml --address 127.0.0.1:22345 64"
    assert "--head --port=22345" in head
    assert "--address=127.0.0.1:22345" in worker
    assert all("--num-cpus=6 --memory=838860800" in node for node in (head, worker))


def test_resources_become_rays():
    given = {"cpus": 2, "memory_gb": 0.5, "licence": 1}
    assert Execution.checked(None, None, given, None).needs == {
        "CPU": 2,
        "memory": 2**29,
        "licence": 1,
    }


@pytest.mark.parametrize(
    ("resources", "message"),
    [({"memory": 4}, "'memory_gb'"), ({"cpus": 0}, "above 0"), ({"cpus": 1.5}, "below 1 or whole")],
)
def test_faulty_resources_are_named(resources, message):
    with pytest.raises(SetupError, match=message):
        Execution.checked(None, None, resources, None)


def test_rounds_too_small_for_the_workers_name_settings_that_would_do():
    method = Auto().settle(2500, 1)
    assert method.advice(16) is None
    assert "round_size = 1500 or lag = 29" in method.advice(1000)
    assert Auto(round_size=1500).advice(1000) is Auto(round_size=100, lag=29).advice(1000) is None
