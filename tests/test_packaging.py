import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_wheel_alone_runs_a_campaign_and_writes_a_report(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        archive.extractall(tmp_path / "site")
    assert {"raysis/py.typed", "simulators/py.typed"} <= set(names)
    assert any(name.endswith("LICENSE") for name in names)

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert python("-c", "import raysis; print(raysis.__file__)").startswith(str(tmp_path))
    python("-m", "raysis", "init")
    python("-m", "raysis", "run", "study.toml", "--budget=100", "--executor=inline")
    python("-m", "raysis", "report", "study.toml")
    assert "Level that load exceeds" in (tmp_path / "runs" / "study" / "report.html").read_text()
