"""Studies with `Noise`: their lineage, their folders, and the files that others are handed."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from raysis import FolderError, Noise, Quantile, Result, RunFailed, SetupError, Study
from simulators.command import Command
from tests.noisy import INPUTS, LEVEL, POE, flat, run, study

READERS = {"npy": np.load, "txt": np.loadtxt, "bin": np.fromfile}


def with_rng(x, rng):
    return flat(x, rng) + 0.05 * rng.normal()


def test_the_folder_holds_lineage_from_which_any_run_is_repeated(tmp_path):
    run(with_rng, inputs=INPUTS | {"z": Noise(2000)}, path=tmp_path, budget=2500)
    assert sum(path.stat().st_size for path in tmp_path.rglob("*")) < 1000 * 2500
    result = Study.open(tmp_path).result
    for row in result.runs[::-97].itertuples():
        x = result.inputs_of(row.Index)
        assert with_rng(x, np.random.default_rng(row.seed)) == row.y
        if row.parent >= 0:
            near = np.corrcoef(x["z"], result.inputs_of(row.parent)["z"])[0, 1]
            assert near == pytest.approx(np.sqrt(1 - row.step**2), abs=5 / np.sqrt(2000))
    with pytest.raises(SetupError, match="no run 2500"):
        result.inputs_of(2500)


def test_no_run_is_made_twice():
    outputs = []
    run(lambda x, rng: outputs.append(with_rng(x, rng)) or outputs[-1], budget=300)
    assert len(outputs) == len(set(outputs)) == 300


def test_a_larger_budget_keeps_the_runs_and_narrows_the_interval(tmp_path):
    first, larger = (run(budget=budget, path=tmp_path) for budget in (800, 5000))
    assert larger.runs.y[:800].equals(first.runs.y)
    assert larger.estimate.precision < first.estimate.precision
    sure = larger.quantile(POE, confidence=0.9999)
    assert sure.low < LEVEL < sure.high


def test_it_stops_at_a_precision():
    result = study().run(20_000, precision=0.05, executor="inline")
    assert result.estimate.precision <= 0.05
    assert len(result.runs) < 20_000


def test_mended_runs_leave_the_chains_as_they_were(tmp_path):
    broken = [True]

    def sometimes(x, rng):
        if broken[0] and rng.random() < 0.03:
            raise RunFailed("licence")
        return flat(x, rng)

    mending = study(sometimes, path=tmp_path)
    before = mending.run(1000, executor="inline")
    broken[0] = False
    after = mending.run(1000, executor="inline", retry_failed=True)
    assert "failed_runs" in before.warnings.keys() - after.warnings.keys()
    assert after.runs.parent.equals(before.runs.parent)
    sure = after.quantile(POE, confidence=0.9999)
    assert sure.low < LEVEL < sure.high < np.inf


def test_another_size_of_noise_is_another_study(tmp_path):
    run(budget=100, path=tmp_path)
    with pytest.raises(FolderError, match=r"noise.z was \[5, 4\]"):
        study(inputs=INPUTS | {"z": Noise(21)}, path=tmp_path)


def test_independent_studies_pool():
    results = [run(seed=seed) for seed in (1, 2)]
    both = Result.pool(results)
    assert both.poe(4).value == pytest.approx(np.mean([each.poe(4).value for each in results]))
    assert flat(both.inputs_of(1999), None) == results[1].runs.y[999]


def test_the_report_and_exports_hold_the_result(tmp_path):
    result = run()
    result.report(tmp_path / "page.html")
    result.export(runs=tmp_path / "runs.csv")
    assert "splitting" in (tmp_path / "page.html").read_text()
    assert pd.read_csv(tmp_path / "runs.csv").parent.equals(result.runs.parent)
    assert json.loads(json.dumps(result.to_dict()))["estimate"]["value"] == result.estimate.value


@pytest.mark.parametrize("kind", READERS)
def test_ask_hands_over_files_and_tell_gives_the_numbers_of_a_run(tmp_path, kind):
    home = tmp_path / "study"
    asked = study(None, path=home).ask(120, noise_format=kind)
    while len(asked):
        rows = zip(asked.x, asked.z, strict=True)
        y = [flat({"x": x, "z": READERS[kind](z).reshape(5, 4)}, None) for x, z in rows]
        Study.open(home).tell(asked.assign(y=y)[::-1])
        asked = Study.open(home).ask(noise_format=kind)
    assert Study.open(home).result.estimate == run(budget=120).estimate
    assert not list(Path(f"{home}-noise").iterdir())


@pytest.mark.parametrize(("placeholder", "reader"), [("z", "load"), ("z:bin", "fromfile")])
def test_a_command_is_handed_a_file(placeholder, reader):
    code = f"import numpy, sys; print(numpy.{reader}(sys.argv[1]).ravel()[4])"
    command = Command([sys.executable, "-c", code, "{{" + placeholder + "}}"])
    z = np.random.default_rng(0).standard_normal((2, 3))
    assert command({"z": z}, np.random.default_rng()) == z[1, 1]


def test_a_command_in_a_study_file_gives_the_numbers_of_a_function(cli, tmp_path):
    (tmp_path / "study.toml").write_text(
        'budget = 60\nseed = 1\n[simulator.command]\nrun = ["tail", "-n1", "{{z:txt}}"]\n'
        "[inputs.z]\nnoise = [2, 3]\n[target]\npoe = 0.01\n"
    )
    assert cli("check", "study.toml").returncode == 0
    printed = json.loads(cli("run", "study.toml", "--json", "--executor=inline").stdout)
    result = run(lambda x, rng: x["z"][1, 2], Quantile(0.01), 60, inputs={"z": Noise((2, 3))})
    assert printed["estimate"] == result.to_dict()["estimate"]


def test_a_command_refuses_an_unknown_format():
    inputs = {"x": stats.norm(), "z": Noise(3)}
    with pytest.raises(SetupError, match="unknown noise format 'csv'"):
        run(Command(["echo", "{{x}}", "{{z:csv}}"]), inputs=inputs)
