"""Every state that an input declares is tried, or the result names it."""

import numpy as np
import pytest
from scipy import stats

from raysis import Exceedance, Mean, Noise, Quantile, Result, Study, mixture
from raysis.methods import CrudeMC, SubsetSimulation
from tests.channels import assert_near

MODES = {"running": 0.8999, "fault": 1e-4, "parked": 0.1}
INPUTS = {"mode": MODES, "x": stats.norm()}
LEVEL = 4.5
POE = 0.9999 * stats.norm.sf(LEVEL) + 1e-4 * stats.norm.sf(LEVEL - 5)


def load(x, rng):
    own = x["z"].sum() / 3 if "z" in x else rng.normal()
    return 5 * (x["mode"] == "fault") + 0.96 * x["x"] + 0.28 * own


def run(target, budget=300, inputs=INPUTS, simulator=load, seed=1, **options):
    return Study(simulator, inputs, target, seed=seed, **options).run(budget, executor="inline")


def test_a_state_that_differs_only_in_its_scatter_is_found():
    def scattered(x, rng):
        return (0.96 * x["x"] + 0.28 * rng.normal()) * (1 + 4 * (x["mode"] == "fault"))

    result = run(Exceedance(6), 500, simulator=scattered)
    assert_near(result.estimate, 1e-4 * stats.norm.sf(6 / 5))
    assert result.estimate.precision < 0.5


def test_one_dangerous_label_among_forty_is_found():
    cells = [f"c{k}" for k in range(17)] + ["fault"] + [f"d{k}" for k in range(22)]
    result = run(Exceedance(8), 800, {"mode": cells, "x": stats.norm()})
    assert_near(result.estimate, stats.norm.sf(3) / 40)
    assert result.estimate.precision < 0.6
    assert set(result.runs["mode"]) == set(cells)


@pytest.mark.parametrize("method", [CrudeMC(), SubsetSimulation()], ids=lambda each: each.name)
def test_a_method_that_never_met_a_state_names_it_and_allows_for_it(method):
    result = run(Quantile(POE), 600, method=method)
    assert "fault" not in set(result.runs["mode"])
    assert "mode = 'fault'" in result.warnings["untried_states"]
    assert result.estimate.high == np.inf
    assert result.poe(3.9).high > 1e-4


def test_a_mean_with_an_untried_value_is_open_and_pooling_keeps_that():
    inputs = INPUTS | {"mode": mixture([0, 7, 9], list(MODES.values()))}
    pair = [run(Mean(), 100, inputs, seed=seed, method=CrudeMC()) for seed in (1, 2)]
    for result in (*pair, Result.pool(pair)):
        assert "mode = 7" in result.warnings["untried_states"]
        assert result.estimate.high == np.inf


def test_a_folder_without_notes_of_untried_states_still_names_its_labels(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("raysis._engine.problem.untried", lambda *_: None)
        run(Mean(), 100, method=CrudeMC(), path=tmp_path / "s")
    result = Study.open(tmp_path / "s").result
    assert "mode = 'fault'" in result.warnings["untried_states"]
    assert result.estimate.high == np.inf


def test_an_untried_state_that_cannot_matter_is_only_noted():
    result = run(Exceedance(1), 200, method=CrudeMC())
    assert not result.warnings
    assert any("mode = 'fault'" in note for note in result.notes)


def test_more_labels_than_runs_are_counted():
    result = run(Mean(), 60, {"mode": [f"c{k}" for k in range(400)], "x": stats.norm()})
    others = 400 - result.runs["mode"].nunique() - 5
    assert f"any of {others} other states" in result.warnings["untried_states"]


@pytest.mark.parametrize("more", [{}, {"z": Noise(9)}], ids=["steered", "split"])
def test_asking_and_telling_through_the_folder_gives_the_digits_of_a_run(more, tmp_path):
    def exact(x, rng):
        return 5 * (x["mode"] == "fault") + x["x"]

    budget, inputs = 400 if more else 60, INPUTS | more
    whole = run(Exceedance(LEVEL), budget, inputs, exact)
    while True:
        told = Study(None, inputs, Exceedance(LEVEL), seed=1, path=tmp_path / "s")
        if (asked := told.ask(budget)).empty:
            break
        told.tell(asked.assign(y=exact(asked, None))[["y"]])
    assert told.result.estimate == whole.estimate
    told.result.report(tmp_path / "report.html")
    assert "fault" in (tmp_path / "report.html").read_text()
