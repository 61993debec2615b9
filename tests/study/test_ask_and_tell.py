import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from raysis import Exceedance, FolderError, Quantile, SetupError, Study
from raysis.methods import SIS2

INPUTS = {"wind": stats.norm(10, 2), "seed": stats.uniform()}


def simulate(x, rng):
    return x["wind"] + x["seed"] + rng.normal()


def study(simulator=None, **options):
    return Study(simulator, INPUTS, Quantile(0.01, output="load"), **({"seed": 1} | options))


def carried_out(asked):
    rows = zip(asked.wind, asked.seed_input, asked.seed, strict=True)
    loads = [simulate({"wind": w, "seed": s}, np.random.default_rng(seed)) for w, s, seed in rows]
    return asked.assign(load=loads)


def test_told_in_any_order_and_in_parts_it_gives_the_numbers_of_a_run(tmp_path):
    asked = study(path=tmp_path).ask(120)
    while len(asked):
        part = carried_out(asked).sample(min(len(asked), 13), random_state=0)
        assert Study.open(tmp_path).tell(part) == len(part)
        assert Study.open(tmp_path).tell(part) == 0
        asked = Study.open(tmp_path).ask()
    result = Study.open(tmp_path).result
    assert result.complete
    assert result.estimate == study(simulate).run(120, executor="inline").estimate


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.rename(index={19: 999}), "no run with the id '999'"),
        (lambda t: t.assign(load=t.load + (t.index == 2)), "run 2 already has load"),
        (lambda t: pd.concat([t, t.tail(1).assign(load=0)]), "run 19 already has load"),
        (lambda t: t.assign(wind=t.wind + 5 * (t.index == 19)), "another study's file"),
        (lambda t: t.assign(cause=np.where(t.index == 19, "crash", "")), "both an output and"),
        (lambda t: t.astype({"load": str}).replace({str(t.load[19]): "?!"}), "not a number"),
        (lambda t: t.drop(columns="load"), "the table has no column load"),
    ],
)
def test_a_refused_table_records_nothing(spoil, message):
    asking = study()
    told = carried_out(asking.ask(120))
    asking.tell(told[:3])
    with pytest.raises(SetupError, match=message):
        asking.tell(spoil(told))
    assert len(asking.result.runs) == 3


def test_a_blank_is_still_to_come_and_a_failure_can_be_mended():
    asking = study()
    told = carried_out(asking.ask(120))
    asking.tell(
        told.assign(
            load=told.load.mask(told.index.isin([4, 15])),
            cause=np.where(told.index == 4, "diverged", ""),
        )
    )
    assert asking.ask().index[0] == 15
    assert asking.result.runs.cause[4] == "diverged"
    assert asking.tell(told) == 2
    assert set(asking.result.runs.status) == {"ok"}


def test_runs_that_are_handed_out_bind_the_folder(tmp_path):
    study(path=tmp_path).ask(120)
    with pytest.raises(FolderError, match="seed was 1"):
        study(path=tmp_path, seed=2)
    with pytest.raises(SetupError, match="use ask and tell"):
        Study.open(tmp_path).run()


def test_the_command_line_takes_a_file_as_a_spreadsheet_saves_it(cli, tmp_path):
    text = 'budget = 40\n[inputs.wind]\ndistribution = "norm"\n[target]\npoe = 0.1\n'
    (tmp_path / "study.toml").write_text(text)
    asked = pd.read_csv(io.StringIO(cli("ask", "study.toml").stdout))
    told = asked.assign(y=asked.wind * 2).rename(columns={"id": " ID ", "y": "Y (kN)"})
    saved = "Results\r\n\r\n" + told.to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "told.csv").write_text(saved, "utf-16")
    assert (
        json.loads(cli("tell", "study.toml", "told.csv", "--json").stdout)["runs"]["finished"] == 20
    )
    runs = Study.open(tmp_path / "runs" / "study").result.runs
    np.testing.assert_allclose(runs.y, 2 * runs.wind)
    assert "exists already" in cli("ask", "study.toml", "told.csv").stderr


def earlier(shift=0.0):
    rng = np.random.default_rng(0)
    wind, seed = rng.uniform(4, 19, 400), rng.random(400)
    return pd.DataFrame(
        {"Wind": wind, "seed_input": seed, "load": wind + seed + shift + rng.normal(size=400)}
    )


def test_earlier_runs_steer_from_the_second_round_and_stay_with_the_folder(tmp_path):
    first = study(simulate, earlier_runs=earlier(), path=tmp_path / "a").run(60, executor="inline")
    assert len(first.runs) == 60
    assert first.runs.query("round == 1").wind.median() > 12
    study(simulate, earlier_runs=earlier(), path=tmp_path / "b").run(60, executor="inline")
    again = study(simulate, earlier_runs=earlier(), path=tmp_path / "b").run(90, executor="inline")
    assert Study.open(tmp_path / "a").run(90, executor="inline").estimate == again.estimate


@pytest.mark.parametrize("method", [None, SIS2(pilot=20)], ids=["Auto", "SIS2"])
def test_wrong_earlier_runs_do_not_enter_the_estimate(method):
    truth = stats.norm.sf(14.5, 10 + (np.arange(100) + 0.5) / 100, 5**0.5).mean()
    target = Exceedance(14.5, output="load")
    misled = Study(simulate, INPUTS, target, seed=1, method=method, earlier_runs=earlier(shift=2))
    sure = misled.run(600, executor="inline").poe(14.5, confidence=0.9999)
    assert sure.low < truth < sure.high < 3 * truth


def test_an_earlier_run_outside_the_inputs_is_named():
    with pytest.raises(SetupError, match=r"line 1: seed = 1\.\d+ is outside"):
        study(earlier_runs=earlier().assign(seed_input=1.5))
