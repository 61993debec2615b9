import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from raysis import SetupError, mixture, truncated
from raysis._inputs.distributions import as_distribution
from raysis._inputs.joint import Inputs

TAIL = 1e-12
DEEP = -special.ndtri(TAIL)


def at(distribution, *scores):
    return as_distribution(distribution).from_normal(np.array(scores, dtype=float))


class OnlyCdfAndSf(stats.rv_continuous):
    """A logistic distribution whose isf is scipy's fallback, ppf(1 - q)."""

    def _cdf(self, x):
        return special.expit(x)

    def _sf(self, x):
        return special.expit(-x)

    def _ppf(self, q):
        return special.logit(q)


@pytest.mark.parametrize(
    ("distribution", "low", "high"),
    [
        (stats.norm(1, 2), 1 - 2 * DEEP, 1 + 2 * DEEP),
        (stats.Normal(mu=1, sigma=2), 1 - 2 * DEEP, 1 + 2 * DEEP),
        (stats.expon(scale=3), 3 * TAIL, -3 * np.log(TAIL)),
        (stats.make_distribution(stats.weibull_min)(c=2), TAIL**0.5, (-np.log(TAIL)) ** 0.5),
        (OnlyCdfAndSf()(), np.log(TAIL), -np.log(TAIL)),
        (truncated(stats.expon(), 50), 50 + TAIL, 50 - np.log(TAIL)),
        (truncated(stats.logistic(), high=-60), -60 + np.log(TAIL), -60 - TAIL),
        (
            mixture([stats.expon(), stats.expon(scale=9)], [3, 1]),
            TAIL / (7 / 9),
            9 * np.log(0.25 / TAIL),
        ),
    ],
)
def test_quantiles_are_accurate_at_1e_minus_12_in_both_tails(distribution, low, high):
    x = at(distribution, -DEEP, DEEP)
    np.testing.assert_allclose(x, [low, high], rtol=1e-9)


def test_truncation_matches_scipys_own_truncated_normal():
    scores = np.linspace(-5, 5, 21)
    expected = stats.truncnorm(-1, 3).ppf(special.ndtr(scores))
    np.testing.assert_allclose(at(truncated(stats.norm(), -1, 3), *scores), expected, atol=1e-9)


@pytest.mark.parametrize("count", [stats.poisson(4), stats.geom(0.3), stats.binom(60, 0.5)])
def test_a_discrete_far_tail_lands_on_the_right_integer(count):
    (x,) = at(count, DEEP)
    assert count.sf(x) <= TAIL < count.sf(x - 1)


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        (truncated(stats.binom(4, 0.5), 1, 3), {1: 4 / 14, 2: 6 / 14, 3: 4 / 14}),
        (truncated(stats.binom(4, 0.5), 2.5), {3: 0.8, 4: 0.2}),
        (mixture([0, 2.5, -1], [1, 2, 1]), {-1: 0.25, 0: 0.25, 2.5: 0.5}),
        (stats.rv_discrete(values=([0.5, 7], [0.1, 0.9])), {0.5: 0.1, 7: 0.9}),
    ],
)
def test_discrete_values_get_their_probabilities(distribution, expected):
    x = at(distribution, -9, *special.ndtri((np.arange(1400) + 0.5) / 1400), 9)
    assert set(x) == set(expected)
    assert {value: np.mean(x[1:-1] == value) for value in expected} == pytest.approx(expected)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_new_style_discrete_distributions_agree_with_classic_ones():
    scores = np.linspace(-6, 6, 40)
    new, classic = stats.Binomial(n=30, p=0.3), stats.binom(30, 0.3)
    assert (
        at(truncated(new, 2, 20), *scores).tolist()
        == at(truncated(classic, 2, 20), *scores).tolist()
    )


@given(st.lists(st.floats(-7, 7), min_size=3, max_size=3))
def test_the_rosenblatt_map_inverts(scores):
    u = np.array([scores])
    np.testing.assert_allclose(SEA.to_normal(SEA.from_normal(u)), u, atol=1e-6)


SEA = Inputs(
    {
        "hs": stats.weibull_min(1.285, scale=2.259),
        "tz": lambda hs: stats.lognorm(0.2, scale=3 + hs),
        "wind": lambda hs, tz: mixture([stats.norm(hs, 1), stats.gumbel_r(tz, 2)], [1, tz]),
    }
)


@pytest.mark.parametrize(
    "conditional",
    [
        lambda a: stats.norm(np.maximum(a, 0), 2),
        lambda a: stats.norm(a if a > 0 else 0, 2),
        lambda a: stats.norm(np.max([0, *np.atleast_1d(a)]), 2),  # silently wrong on an array
    ],
)
def test_conditionals_need_not_be_written_for_arrays(conditional):
    u = np.random.default_rng(0).standard_normal((20, 2))
    x = Inputs({"a": stats.norm(), "b": conditional}).from_normal(u)
    np.testing.assert_allclose(x["b"], np.maximum(u[:, 0], 0) + 2 * u[:, 1])


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({}, "at least one"),
        ({"a": "normal"}, "'a': expected a distribution"),
        ({"a": stats.weibull_min}, "needs its parameters: c"),
        ({"a": stats.norm(0, -1)}, "'a': its parameters are not valid"),
        ({"a": lambda b: stats.norm(b), "b": stats.norm()}, "'b', which is not an earlier"),
        ({"a": stats.norm(), "b": lambda a: stats.norm(0, a)}, "'b'.* not valid .* at a = "),
        ({"a": stats.norm(), "b": lambda a: None}, "'b': expected a distribution"),
    ],
)
def test_faulty_inputs_are_named(inputs, message):
    with pytest.raises(SetupError, match=message):
        Inputs(inputs)


def test_empty_truncations_and_bad_weights_are_refused():
    with pytest.raises(SetupError, match="no probability between 2 and 3"):
        truncated(stats.uniform(), 2, 3)
    with pytest.raises(SetupError, match="must be below"):
        truncated(stats.norm(), 3, 2)
    with pytest.raises(SetupError, match="not negative"):
        mixture([stats.norm(), stats.norm()], [2, -1])


@given(st.integers(0, 10**6))
def test_a_mixture_of_normals_has_the_quantiles_that_bisection_finds(seed):
    rng = np.random.default_rng(seed)
    parts = [
        stats.lognorm(rng.uniform(0.01, 1, 9), rng.normal(), 10 ** rng.uniform(-1, 1)),
        stats.norm(rng.normal(0, 30), 10 ** rng.uniform(-2, 1)),
        stats.lognorm(0.1, scale=50),
    ]
    weights = [1, 10 ** rng.uniform(-9, 2), rng.integers(2)]
    quick = mixture(parts, weights)
    bisected = mixture([*parts, stats.uniform()], [*weights, 0])
    u = rng.uniform(-8, 8, 9)
    np.testing.assert_allclose(quick.from_normal(u), x := bisected.from_normal(u), 1e-9, 1e-12)
    np.testing.assert_allclose(quick.to_normal(x), bisected.to_normal(x), 1e-9, 1e-9)
