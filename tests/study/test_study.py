import numpy as np
import pytest
from scipy import stats

from raysis import Exceedance, FolderError, Quantile, SetupError, Study
from raysis.methods import Auto
from simulators.synthetic import linear
from tests import toy
from tests.toy import INPUTS, SD, Interrupting, assert_same_numbers, total


def several(x, rng):
    return {"total": total(x, rng), "weight": x["a"], "sometimes": None if x["a"] > 0 else 1}


def run(budget=200, simulator=total, inputs=INPUTS, target=None, method=None, **options):
    return toy.run(method, budget, target or Quantile(poe=1e-3), simulator, inputs, **options)


@pytest.mark.parametrize("sign", [1, -1])
def test_both_targets_in_either_tail(sign):
    tail, level = "upper" if sign > 0 else "lower", sign * SD * stats.norm.isf(1e-3)
    of_level = run(1000, target=Quantile(poe=1e-3, tail=tail)).quantile(1e-3, confidence=0.9999)
    of_poe = run(1000, target=Exceedance(level, tail=tail)).poe(level, confidence=0.9999)
    assert of_level.low < level < of_level.high < of_level.low + 1.5
    assert of_poe.low < 1e-3 < of_poe.high < 4 * of_poe.low


def test_the_table_has_every_run_and_reproduces_the_estimate():
    result = run(301, target=Exceedance(6.0))
    runs = result.runs
    assert list(runs.index) == list(range(301))
    assert runs.weight[runs.y > 6].sum() == pytest.approx(result.estimate.value)
    assert set(runs.status) == {"ok"}
    assert runs.seed.is_unique
    last = runs.iloc[-1]
    assert total(last, np.random.default_rng(last.seed)) == last.y


def test_every_named_output_is_stored_without_hiding_another_column():
    result = run(simulator=several, target=Quantile(1e-3, output="total"))
    assert result.estimate == run().estimate
    assert result.runs.weight_output.equals(result.runs.a)
    assert result.runs.sometimes.isna().equals(result.runs.a > 0)
    with pytest.raises(SetupError, match="did you mean 'total'"):
        result.poe(1, output="totl")


def test_the_seed_decides_everything_and_is_drawn_if_not_given(tmp_path):
    assert_same_numbers(run(), run(path=tmp_path / "saved"))
    assert run(seed=2).estimate != run().estimate
    drawn = run(100, seed=None, path=tmp_path / "drawn")
    assert_same_numbers(drawn, run(100, seed=None, path=tmp_path / "drawn"))
    assert drawn.estimate != run(100, seed=None).estimate


@pytest.mark.parametrize("saved", [True, False])
def test_an_interrupted_study_resumes_to_the_same_numbers(tmp_path, saved):
    simulator = Interrupting(at={1, 9, 40, 41, 130})
    study = Study(simulator, INPUTS, Quantile(1e-3), seed=1, path=tmp_path if saved else None)
    for _ in simulator.at:
        with pytest.raises(KeyboardInterrupt):
            study.run(200, executor="inline")
        assert not study.result.complete
    assert_same_numbers(study.run(executor="inline"), run())
    assert study.result.complete


def test_a_larger_budget_extends_and_a_smaller_one_changes_nothing(tmp_path):
    counting = Interrupting(at=())
    first = run(200, counting, path=tmp_path)
    assert_same_numbers(run(100, counting, path=tmp_path), first)
    extended = run(500, counting, path=tmp_path)
    assert counting.calls == len(extended.runs) == 500
    assert extended.runs.y[:200].equals(first.runs.y)


def test_an_opened_study_reads_and_extends(tmp_path):
    options = {"simulator": linear, "inputs": linear.inputs, "path": tmp_path}
    first = run(**options)
    assert_same_numbers(Study.open(tmp_path).result, first)
    with pytest.raises(SetupError, match=r"Study.open\(path, simulator="):
        Study.open(tmp_path).run(300, executor="inline")
    assert len(Study.open(tmp_path, simulator=linear).run(300, executor="inline").runs) == 300


def test_an_opened_study_finds_its_function_and_conditional_inputs_by_name(tmp_path):
    run(path=tmp_path / "opened")
    run(path=tmp_path / "rebuilt")
    opened = Study.open(tmp_path / "opened").run(300, executor="inline")
    assert_same_numbers(opened, run(300, path=tmp_path / "rebuilt"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"target": Quantile(1e-4)}, "target.poe was 0.001 and is now 0.0001"),
        ({"method": Auto(lag=2)}, "method.lag was 1 and is now 2"),
        ({"simulator": several}, 'simulator was "total" and is now "several"'),
        ({"inputs": INPUTS | {"a": stats.norm(0, 2)}}, "inputs.a.scale was not set and is now 2"),
        ({"inputs": INPUTS | {"b": lambda a: stats.norm(a, 2)}}, "inputs.b has another"),
        ({"inputs": {"a": stats.norm()}}, r'inputs was \["a", "b"\] and is now \["a"\]'),
    ],
)
def test_another_studys_folder_is_refused_naming_the_difference(tmp_path, change, message):
    before = run(60, path=tmp_path)
    with pytest.raises(FolderError, match=message):
        run(100, path=tmp_path, **change)
    assert_same_numbers(Study.open(tmp_path).result, before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 10}, "budget of 10 runs is too small: Auto needs at least 40"),
        ({"budget": 2.5}, "budget must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"simulator": 3}, "must be a function"),
        ({"target": 1e-3}, "must be a Quantile, an Exceedance, a Mean"),
        ({"method": Auto}, "method must be an object"),
        ({"on_failure": "drop"}, "on_failure must be"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(SetupError, match=message):
        run(path=tmp_path / "study", **options)
    assert not (tmp_path / "study").exists()
