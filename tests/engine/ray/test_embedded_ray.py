import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from ray._private import ray_constants
from scipy import stats

import raysis
from raysis import Quantile, SetupError, Study
from raysis._engine.ray.embedded import quietly

CAMPAIGN = """
import os, subprocess, sys, time
import psutil, ray, raysis
from scipy import stats

before = dict(os.environ)
STRANGER = '''
import sys, ray
try:
    ray._raylet.GcsClient(address=sys.argv[1]).internal_kv_keys(b"", None, timeout=5)
except ray.exceptions.AuthenticationError:
    sys.exit(7)
'''

def simulate(x, rng):
    refused = None
    if not os.path.exists("tried"):
        open("tried", "w").close()
        command = [sys.executable, "-c", STRANGER, ray.get_runtime_context().gcs_address]
        refused = subprocess.run(command, env=before | {"RAY_AUTH_TOKEN": "wrong"}).returncode
    names = ["HOME", "RAY_AUTH_TOKEN_PATH", "RAY_AUTH_MODE", "PYTHONUSERBASE"]
    own = all(os.environ.get(name) == before.get(name) for name in names)
    return {"y": x["x"], "own": own, "refused": refused}

runs = raysis.Study(simulate, {"x": stats.norm()}, raysis.Quantile(0.01, output="y")).run(60).runs
assert runs.own.all(), "the simulator lost the user's environment"
assert runs.refused.max() == 7, "a wrong token was let in"
assert os.environ["HOME"] == before["HOME"] and not ray.is_initialized()
assert not psutil.Process().children(recursive=True)
"""


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_the_embedded_ray_stays_on_loopback_wants_a_token_and_cleans_up(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    trace = tmp_path / "trace"
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=bind,connect,sendto,sendmmsg"]
    command = [*strace, "-s", "0", "-o", trace, sys.executable, "-c", CAMPAIGN]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', trace.read_text()))
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert not (tmp_path / ".ray").exists()


@pytest.mark.xdist_group("ray")
def test_an_address_where_nothing_answers_is_refused_at_once():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(SetupError, match="no Ray cluster answers"):
            Study(lambda x, rng: 0, {"x": stats.norm()}, Quantile(0.1)).run(60, address=address)


def test_under_uv_run_the_private_ray_uses_this_environment(monkeypatch, tmp_path):
    """Ray reads the switch when it is imported, which may be before raysis can set it."""
    monkeypatch.setattr(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", True)
    with quietly(str(tmp_path)):
        assert not ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
    assert ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV


@pytest.mark.parametrize(
    "moved",
    [
        "ray._private.ray_constants.ENABLE_RAY_CLUSTER",
        "ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV",
        "ray._private.utils.get_num_cpus",
        "ray._raylet.AuthenticationTokenLoader",
    ],
)
def test_a_ray_that_has_moved_a_private_name_is_not_started(monkeypatch, moved):
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    monkeypatch.setattr("ray.init", lambda **_: pytest.fail("it was started unprotected"))
    monkeypatch.setattr("ray.shutdown", lambda **_: None)
    monkeypatch.delattr(moved)
    with pytest.raises(SetupError, match=rf"has no {re.escape(moved)}.*give a cluster's address"):
        Study(lambda x, rng: 0, {"x": stats.norm()}, Quantile(0.1)).run(60)


def test_no_other_module_names_a_private_part_of_ray():
    sources = Path(raysis.__file__).parent.rglob("*.py")
    naming = [each.name for each in sources if re.search(r"\bray\._(?!_)", each.read_text())]
    assert naming == ["embedded.py"]
