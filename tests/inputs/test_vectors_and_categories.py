import sys

import numpy as np
import pytest
from scipy import stats

import raysis
from raysis import Exceedance, Noise, SetupError, Study
from raysis._inputs.joint import Inputs
from simulators.command import Command
from tests.channels import assert_near

STRENGTH = {"steel": 5.0, "=timber": 3.0}
INPUTS = {
    "material": {"steel": 0.9, "=timber": 0.1},
    "z": stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]]),
    "r": lambda material: stats.norm(STRENGTH[material], 0.5),
}
BELOW = Exceedance(0, tail="lower")
TRUTH = 0.9 * stats.norm.sf(5 / 1.0) + 0.1 * stats.norm.sf(3 / 1.0)


def margin(x, rng):
    assert x["material"] in STRENGTH
    return x["r"] - x["z"].mean()


def test_the_simulator_and_the_result_have_arrays_and_labels(tmp_path):
    Study(margin, INPUTS, BELOW, seed=0, path=tmp_path / "s").run(300, executor="inline")
    result = Study.open(tmp_path / "s").result
    assert_near(result.estimate, TRUTH)
    assert {"material", "z[0]", "z[1]", "r"} < set(result.runs)
    assert set(result.runs.material) == set(STRENGTH)
    assert margin(result.inputs_of(7), None) == pytest.approx(result.runs.y[7])
    point = result.design_point
    assert point["material"] == "=timber"
    np.testing.assert_allclose(point[["z[0]", "z[1]", "r"]].astype(float), 2.25, atol=0.1)
    result.report(tmp_path / "report.html")
    assert "=timber" in (tmp_path / "report.html").read_text()
    result.export(runs=tmp_path / "runs.csv")
    assert ",=timber" not in (tmp_path / "runs.csv").read_text()


@pytest.mark.parametrize("noise", [{}, {"w": Noise(3)}])
def test_a_vectorised_simulator_gets_a_row_for_each_run(noise):
    @raysis.Vectorised
    def batch(x, rng):
        assert set(x["material"]) <= set(STRENGTH)
        return x["r"] - x["z"].mean(axis=1)

    runs = Study(batch, INPUTS | noise, BELOW, seed=0).run(150, executor="inline").runs
    np.testing.assert_allclose(runs.y, runs.r - (runs["z[0]"] + runs["z[1]"]) / 2, atol=1e-12)


def test_runs_are_asked_for_and_told_by_component_and_label(tmp_path):
    study = Study(None, INPUTS, BELOW, seed=0, path=tmp_path / "s")
    asked = study.ask(budget=60)
    assert set(asked.material) <= set(STRENGTH)
    study.tell(asked.assign(y=asked.r - (asked["z[0]"] + asked["z[1]"]) / 2))
    assert (Study.open(tmp_path / "s").result.runs.status == "ok").sum() == len(asked)


def test_a_program_gets_components_whole_vectors_and_labels():
    code = (
        "import sys, numpy; _, m, r, z, f = sys.argv; print(len(m) + numpy.load(f)[0] + float(z))"
    )
    arguments = ["{{material}}", "{{r}}", "{{z[1]}}", "{{z}}"]
    command = Command([sys.executable, "-c", code, *arguments])
    command.check({"material": list(STRENGTH), "r": [1, 2], "z": [[0, 1], [2, 3]]})
    x = {"material": "steel", "r": 1.0, "z": np.array([0.25, 0.5])}
    assert command(x, np.random.default_rng(0)) == 5.75


@pytest.mark.parametrize(
    "vector",
    [
        stats.norm([1, 2], 3),
        [stats.norm(1, 3), stats.norm(2, 3)],
        raysis.moments("normal", mean=[1, 2], std=3),
        stats.multivariate_normal([1, 2], 9),
    ],
)
def test_each_way_to_give_a_vector_is_the_same(vector):
    x = Inputs({"z": vector, "after": lambda z: stats.norm(z[1] - z[0])}).from_normal(np.eye(3))
    expected = {"z[0]": [4, 1, 1], "z[1]": [2, 5, 2], "after": [-2, 4, 2]}
    assert {name: each.round(9).tolist() for name, each in x.items()} == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (np.arange(50.0), r"raysis\.empirical"),
        ([1.0, 2.0], r"raysis\.empirical"),
        (stats.gaussian_kde(np.arange(50.0)), r"raysis\.empirical"),
        ("steel", "a list of its labels"),
        (["oak", "oak"], "'oak' is listed twice"),
        ({"oak": -1, "ash": 2}, "not negative"),
        (stats.norm(np.zeros(10**6)), "500 components in all, not 1,000,000; .* Noise"),
        (stats.norm(np.zeros((2, 2))), "one axis"),
        (stats.dirichlet([1, 2]), "a list with a distribution"),
    ],
)
def test_what_is_refused_points_to_what_works(given, message):
    with pytest.raises(SetupError, match=f"input 'a': .*{message}"):
        Inputs({"a": given})
