"""Tests start Ray only through raysis, whose embedded Ray stays on loopback."""

import os
import sys
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from tests import command_line

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

os.environ["RAY_ADDRESS"] = "local"  # never a cluster that the developer happens to have running
os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112  (or other tests starve Ray's workers)
# As in an activated environment, where a simulator's `python3` is this one and no slow shim.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    """What trial runs found must not pass from test to test, or into the developer's cache."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / uuid.uuid4().hex))


@pytest.fixture
def cli(tmp_path):
    """Run the command line in a temporary folder. A campaign on Ray needs a `fresh` interpreter."""

    def run(*arguments, fresh=False):
        start = command_line.fresh if fresh else command_line.forked
        return start(list(map(str, arguments)), tmp_path)

    return run


@pytest.fixture(scope="session")
def openfast_data():
    return _real_data("openfast")


@pytest.fixture(scope="session")
def metocean():
    return _real_data("metocean")


def _real_data(name):
    """A folder of real files, which are not part of the repository."""
    beside_checkout = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("RAYSIS_TEST_DATA", beside_checkout)) / name
    if not folder.is_dir():
        pytest.skip(f"the real {name} files are absent: point RAYSIS_TEST_DATA at them")
    return folder
