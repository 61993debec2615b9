"""The index, design points and shares, against problems whose own are exact."""

import json

import numpy as np
import pytest
from scipy import stats

import raysis
from raysis import AllOf, AnyOf, Exceedance, Mean, Noise, Quantile, SetupError, Study, moments
from raysis.methods import SIS2, CrudeMC
from tests.channels import assert_near

TAIL = stats.norm.sf
NORMALS = dict.fromkeys("abc", stats.norm())


def below(output=None):
    return Exceedance(0, tail="lower", output=output)


SYSTEM = AnyOf(below("stress"), AllOf(below("cable"), below("strut")))
ALONE, TOGETHER = TAIL(3.5), TAIL(2) * TAIL(2.5)
EITHER = ALONE + TOGETHER - ALONE * TOGETHER


def structure(x, rng, units=(1e6, 1, 1e-3)):
    margins = np.multiply(units, [3.5 - x["a"], np.exp(2) - np.exp(x["b"]), 2.5 - x["c"]])
    return dict(zip(["stress", "cable", "strut"], margins, strict=True))


def run(simulator, inputs, target, budget=200, **options):
    return Study(simulator, inputs, target, seed=0, **options).run(budget, executor="inline")


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    folder = tmp_path_factory.mktemp("system") / "study"
    run(structure, NORMALS, SYSTEM, 300, path=folder)
    return Study.open(folder).result


def test_correlated_lognormals_have_the_exact_index_and_design_point():
    inputs = {
        "r": moments("lognorm", mean=500, cov=0.12),
        "s": moments("lognorm", mean=200, cov=0.3),
    }
    result = run(lambda x, rng: x["r"] - x["s"], inputs, below(), correlation={("r", "s"): 0.4})
    covariance = np.log1p(np.array([[1, 0.4], [0.4, 1]]) * np.outer([0.12, 0.3], [0.12, 0.3]))
    centre, across = np.log([500, 200]) - covariance.diagonal() / 2, np.array([1, -1])
    gap, variance = centre @ across, across @ covariance @ across
    index, poe = result.reliability_index, result.estimate
    assert_near(index, gap / variance**0.5)
    assert TAIL([index.high, index.value, index.low]) == pytest.approx(
        [poe.low, poe.value, poe.high]
    )
    point = np.exp(centre - gap / variance * covariance @ across)
    assert result.design_point.to_dict() == pytest.approx({"r": point[0], "s": point[1]}, rel=0.01)
    assert result.design_points.form_index.tolist() == pytest.approx(
        [gap / variance**0.5], abs=0.01
    )
    assert f"Reliability index: {index}" in str(result)


def test_a_nested_system_has_its_probability_shares_and_a_point_for_each_region(system):
    assert_near(system.estimate, EITHER)
    shares = system.shares
    assert shares.depth.tolist() == [0, 0, 1, 1]
    for row, exact in zip(shares.itertuples(), [ALONE / EITHER, TOGETHER / EITHER], strict=False):
        assert abs(row.share - exact) < row.high - row.low < 0.4
    points = system.design_points
    np.testing.assert_allclose(points[list("abc")], [[0, 2, 2.5], [3.5, 0, 0]], atol=0.05)
    np.testing.assert_allclose(points.share, shares.share[1::-1], atol=0.02)


def test_the_summary_the_report_and_the_plots_show_a_system(system, tmp_path):
    assert "Shares of failure: stress < 0" in str(system)
    stored = json.loads(json.dumps(system.to_dict(), allow_nan=False))
    assert stored["reliability_index"]["value"] == system.reliability_index.value
    assert [len(stored[key]) for key in ("shares", "design_points")] == [4, 2]
    system.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(words in page for words in ("Reliability index", "Design point", "cable &lt; 0"))
    shares = system.shares.share.iloc[[0, 2, 3]]
    np.testing.assert_allclose(system.importance[list("abc")], shares / shares.sum(), atol=0.05)


def test_the_units_of_a_systems_members_change_nothing():
    plain, scaled = (
        run(lambda x, rng, units=units: structure(x, rng, units), NORMALS, SYSTEM, 60).estimate
        for units in ((1, 1, 1), (2.0**40, 1, 2.0**-40))
    )
    assert scaled.value == pytest.approx(plain.value, rel=1e-6)


def test_a_system_resumes_to_the_same_numbers(tmp_path):
    def stopping(x, rng):
        if (calls.append(1), len(calls))[1] == 50:
            raise KeyboardInterrupt
        return structure(x, rng)

    calls = []
    with pytest.raises(KeyboardInterrupt):
        run(stopping, NORMALS, SYSTEM, 80, path=tmp_path / "s")
    resumed = run(stopping, NORMALS, SYSTEM, 80, path=tmp_path / "s")
    assert resumed.estimate == run(structure, NORMALS, SYSTEM, 80).estimate


@pytest.mark.parametrize("noise", [{}, {"z": Noise(2)}], ids=["seeded", "split"])
def test_a_random_simulators_system(noise):
    def random(x, rng):
        own = x["z"] if noise else rng.normal(size=2)
        return {
            "p": 1e6 * (3 - 0.8 * x["a"] - 0.6 * own[0]),
            "q": 3.2 - 0.8 * x["b"] - 0.6 * own[1],
        }

    inputs = dict.fromkeys("ab", stats.norm()) | noise
    result = run(random, inputs, AnyOf(below("p"), below("q")), 1500)
    exact = 1 - TAIL(-3) * TAIL(-3.2)
    assert_near(result.estimate, exact)
    first = result.shares.iloc[0]
    assert abs(first.share - TAIL(3) / exact) < first.high - first.low
    if noise:  # the failing runs' mean: each member's own mean input, times its share of them
        means = 0.8 * stats.norm.pdf([3, 3.2]) / TAIL(np.array([3, 3.2]))
        expected = means * result.shares.share.to_numpy()
        assert result.design_point.to_numpy() == pytest.approx(expected, abs=1)  # three errors
    else:
        assert result.design_point["a"] > 1
    assert result.design_points.form_index.isna().all() == bool(noise)


def test_a_system_shares_a_study_with_other_targets():
    targets = {"collapse": SYSTEM, "worst": Quantile(1e-3, tail="lower", output="strut")}
    result = run(structure, NORMALS, targets | {"usual": Mean(output="strut")}, 300)
    assert_near(result.estimates["collapse"], EITHER)
    assert_near(result.estimates["worst"], 1e-3 * (2.5 - stats.norm.isf(1e-3)))
    assert len(result["collapse"].shares) == 4
    with pytest.raises(SetupError, match="collapse"):
        _ = result.reliability_index


def test_crude_monte_carlo_takes_a_system_and_the_papers_methods_say_that_they_do_not():
    likely = AllOf(Exceedance(3e6, output="stress"), Exceedance(2e-3, output="strut"))
    assert_near(run(structure, NORMALS, likely, 500, method=CrudeMC()).estimate, TAIL(-0.5) ** 2)
    with pytest.raises(SetupError, match="system"):
        run(structure, NORMALS, likely, method=SIS2())


def test_a_member_that_never_varies_does_no_harm():
    result = run(lambda x, rng: structure(x, rng) | {"cable": 1.0}, NORMALS, SYSTEM, 100)
    assert_near(result.estimate, ALONE)
    assert result.shares.share.tolist()[:3] == pytest.approx([1, 0, 0])


def test_a_misspelt_member_is_named():
    with pytest.raises(raysis.RaysisError, match="strutt"):
        run(structure, NORMALS, AnyOf(below("stress"), below("strutt")))


def test_a_structure_that_mostly_fails_has_a_negative_index():
    result = run(lambda x, rng: -1 - x["a"], NORMALS, below(), 100)
    assert_near(result.reliability_index, -1)
    assert result.design_points.form_index.tolist() == pytest.approx([-1], abs=0.02)


def test_what_does_not_apply_says_why(system):
    level = run(lambda x, rng: x["a"], NORMALS, Quantile(0.01), 60)
    with pytest.raises(SetupError, match="belongs to a probability"):
        _ = level.reliability_index
    with pytest.raises(SetupError, match="members"):
        _ = level.shares
    with pytest.raises(SetupError, match="name one of its outputs"):
        system.poe(0)
    safe = run(lambda x, rng: 2 + np.sin(x["a"]), NORMALS, below(), 60)
    assert safe.reliability_index.low < safe.reliability_index.high == np.inf
    with pytest.raises(SetupError, match="no run has passed"):
        _ = safe.design_point
