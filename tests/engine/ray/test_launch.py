import os
import re
import shutil
import socket
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from ray.autoscaler._private.util import prepare_config, validate_config

from raysis import SetupError, Study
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


def test_the_cluster_file_gives_every_node_one_python_and_ray_a_token_and_open_files():
    config = prepare_config(yaml.safe_load((ROOT / "cluster.yaml").read_text()))
    version, python = re.fullmatch(r".*:([\d.]+)-py3(\d+).*", config["docker"]["image"]).groups()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (ray_needed,) = (
        each for each in map(Requirement, project["dependencies"]) if each.name == "ray"
    )
    assert version in ray_needed.specifier
    assert f"3.{python}" in SpecifierSet(project["requires-python"])
    assert config["auth_mode"] == "token"
    assert all(node["node_config"]["ImageId"] for node in config["available_node_types"].values())
    for role in ("head", "worker"):
        assert f'"ray[default]=={version}"' in config[f"{role}_setup_commands"][0]
        assert config[f"{role}_start_ray_commands"][-1].startswith("ulimit -n 65536;")


@pytest.mark.skipif(not find_spec("aiohttp_cors"), reason="Ray jobs need ray[default]")
def test_a_study_runs_as_a_ray_job(start_cluster, tmp_path):
    shutil.copytree(ROOT / "examples" / "reliability", tmp_path / "project")
    programs = Path(sys.executable).parent
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    start_cluster(num_cpus=2, include_dashboard=True, dashboard_port=port)
    submit = [programs / "ray", "job", "submit", "--working-dir", "."]
    study = [programs / "raysis", "run", "study.toml", "--out", tmp_path / "out"]
    environment = os.environ | {"RAY_ADDRESS": f"http://127.0.0.1:{port}"}
    command = [*submit, "--", *study]
    subprocess.run(command, cwd=tmp_path / "project", env=environment, check=True, timeout=240)
    assert Study.open(tmp_path / "out").result.estimate.value > 0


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
    assert method.advice(16, 2500) is None
    assert 'lag = "auto"' in method.advice(1000, 2500)
    assert "round_size = 1500 or lag = 29" in method.advice(1000, 2500)
    for wider in (Auto(round_size=1500), Auto(round_size=100, lag=29)):
        assert wider.advice(1000, 2500) is None
    assert 'lag = "auto"' in Auto()._with_noise().advice(200, 2500)
