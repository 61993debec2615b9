import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import raysis
from raysis import Exceedance, SetupError, Study, contours
from raysis._inputs.joint import Inputs

LAWS = [
    stats.norm(3, 1e-6),
    stats.lognorm(0.6, scale=1e9),
    stats.gumbel_l(),
    stats.uniform(),
    stats.expon(),
    stats.poisson(4),
    raysis.empirical(stats.gamma(3).rvs(200, random_state=0)),
]
NORMALS = dict.fromkeys("abcd", stats.norm())


@given(laws=st.tuples(*[st.sampled_from(LAWS)] * 2), wanted=st.floats(-0.55, 0.7))
def test_the_inputs_themselves_have_the_coefficient(laws, wanted):
    inputs = Inputs({"a": laws[0], "idle": stats.norm(), "b": laws[1]}, {("b", "a"): wanted})
    x = inputs.from_normal(np.random.default_rng(0).standard_normal((20_000, 3)))
    a, b = (stats.zscore(x[name]) for name in "ab")
    influence = a * b - wanted * (a**2 + b**2) / 2
    assert abs(np.mean(a * b) - wanted) < 4 * stats.sem(influence)


def test_lognormals_have_the_closed_form_and_scores_come_back():
    inputs = Inputs({"a": stats.lognorm(0.5), "b": stats.lognorm(1)}, {("a", "b"): 0.6})
    normal = np.log1p(0.6 * np.sqrt(np.expm1(0.25) * np.expm1(1))) / 0.5
    assert np.log(inputs.from_normal(np.array([[1.0, 0]]))["b"]) == pytest.approx(normal)
    u = np.random.default_rng(0).normal(size=(9, 2)) * 2
    np.testing.assert_allclose(inputs.to_normal(inputs.from_normal(u)), u, atol=1e-8)


def test_each_way_to_give_it_is_the_same():
    matrix = np.eye(4)
    matrix[0, 2] = matrix[2, 0] = 0.4
    frame = pd.DataFrame(matrix, list("abcd"), list("abcd"))
    for form in ({("c", "a"): 0.4}, {"a": {"c": 0.4}}, matrix, matrix.tolist(), frame[::-1]):
        assert Inputs(NORMALS, form).correlation == {("a", "c"): 0.4}


@pytest.mark.parametrize(
    ("more", "correlation", "message"),
    [
        ({}, {"a": {"b": 0.9, "d": 0.9}, "b": {"d": -0.9, "c": 0.1}}, "among a, b, d cannot all"),
        ({"e": stats.lognorm(1.5)}, {("a", "e"): 0.7}, "a and e cannot .* between -0.515 and"),
        ({}, {("a", "bb"): 0.2}, "unknown input 'bb'"),
        ({}, {("a", "b"): 40}, "coefficient of a and b"),
        ({}, {("a", "b"): 1}, "function of the other"),
        ({}, {("a", "b"): 0.2, ("b", "a"): 0.3}, "both 0.2 and 0.3"),
        ({}, np.eye(3), "a row for each of the 4"),
        ({}, 0.4, "must map pairs"),
        ({"e": 3}, {("a", "e"): 0.2}, "e is constant"),
        ({"e": stats.cauchy()}, {("a", "e"): 0.2}, "too heavy"),
        ({"e": lambda a: stats.norm(a)}, {("b", "e"): 0.2}, "e is a function of a"),
        ({"e": ["oak", "ash"]}, {("a", "e"): 0.2}, "category"),
    ],
)
def test_impossible_coefficients_are_refused_by_name(more, correlation, message):
    with pytest.raises(SetupError, match=f"correlation: .*{message}"):
        Inputs(NORMALS | more, correlation)


def test_a_folder_knows_its_correlation(tmp_path):
    def study(value):
        pairs, target = {("a", "b"): value}, Exceedance(5)
        return Study(total, NORMALS, target, correlation=pairs, seed=0, path=tmp_path / "study")

    study(0.4).run(50, executor="inline")
    assert len(study(0.4).run(60, executor="inline").runs) == 60
    with pytest.raises(raysis.RaysisError, match="correlation"):
        study(0.5).run(70, executor="inline")


def total(x, rng):
    return x["a"] + x["b"]


def test_contours_of_correlated_normals_are_the_exact_ellipse():
    inputs, options = dict.fromkeys("ab", stats.norm()), {"correlation": {("a", "b"): 0.6}}
    reach = stats.norm.isf(1e-3) * np.sqrt(2 + 2 * 0.6)
    circle = contours.iform(inputs, poe=1e-3, **options)
    assert circle.vertices.sum(axis=1).max() == pytest.approx(reach, rel=1e-4)
    support = contours.direct_sampling(inputs, poe=1e-3, seed=0, angles=8, **options).support
    diagonal = support.iloc[1]
    assert abs(diagonal["C"] - reach / 2**0.5) < diagonal["high"] - diagonal["low"]


def test_a_contour_says_when_it_leaves_the_measurements():
    inputs = {"a": LAWS[-1], "b": stats.norm()}
    assert not contours.iform(inputs, poe=0.1).warnings
    with pytest.warns(raysis.RaysisWarning, match="a reaches .* was measured up to"):
        contours.iform(inputs, poe=1e-5)
