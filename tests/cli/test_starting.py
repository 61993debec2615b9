import subprocess
import sys

import pytest


@pytest.mark.parametrize("kind", ["python", "command"])
def test_a_starter_study_passes_its_check_and_is_never_overwritten(cli, tmp_path, kind):
    assert cli("init", kind).returncode == 0
    checked = cli("check", "study.toml", "--workers", 4)
    assert "Outputs: load = " in checked.stdout
    assert "1,000 runs on 4 workers take about" in checked.stdout
    assert not (tmp_path / "runs").exists()
    (tmp_path / "model.py").write_text("def simulate(x, rng): return 1 / 0")
    assert "exists already" in cli("init", kind).stderr
    failed = cli("check", "study.toml")
    assert failed.returncode == 1
    assert "the trial run failed" in failed.stderr


def test_the_openfast_starter_asks_for_its_deck(cli):
    cli("init", "openfast", "--folder", "turbine")
    assert "NREL-5MW.fst" in cli("check", "turbine/study.toml").stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "raysis", "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "ray", "matplotlib", "pydantic"}
