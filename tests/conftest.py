"""Tests start Ray only through raysis, whose embedded Ray stays on loopback."""

import os
import subprocess
import sys

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

os.environ["RAY_ADDRESS"] = "local"  # never a cluster that the developer happens to have running
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def cli(tmp_path):
    """Run the command line in a temporary folder."""

    def run(*arguments):
        command = [sys.executable, "-m", "raysis", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)

    return run
