import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from raysis import Exceedance, Mean, RaysisWarning, SetupError, Study, empirical, truncated
from raysis._inputs.tables import inputs_from_tables

LAWS = [stats.gumbel_r(10, 2), stats.norm(), stats.lognorm(1), stats.t(3), stats.uniform(-1, 2)]
GUMBEL = LAWS[0].rvs(500, random_state=0)
SCORES = np.linspace(-7, 7, 141)


@given(
    law=st.sampled_from(LAWS),
    count=st.sampled_from([12, 60, 3000]),
    digits=st.sampled_from([2, 12]),
    seed=st.integers(0, 999),
)
def test_it_rises_without_end_follows_the_data_and_is_stored_whole(law, count, digits, seed):
    data = law.rvs(count, random_state=seed).round(digits)
    fitted = empirical(data)
    x = fitted.from_normal(SCORES)
    assert np.all(np.diff(x) > 0)
    assert x[0] < data.min() < data.max() < x[-1]
    assert x[0] > 0 or data.min() <= 0
    np.testing.assert_allclose(fitted.to_normal(x), SCORES, atol=1e-6)
    assert stats.kstest(data, fitted.cdf).statistic < 1.36 / np.sqrt(count)
    again = inputs_from_tables({"x": fitted.spec()})["x"]
    np.testing.assert_array_equal(again.from_normal(SCORES), x)


def test_an_exponential_tail_is_followed_beyond_the_data():
    """At 1e-4 from 500 values. It may lean to the heavy side, by design, but not to the light."""
    rng = np.random.default_rng(1)
    levels = [empirical(rng.exponential(size=500)).from_normal(3.719) for _ in range(200)]
    error = stats.sem(levels)
    assert np.log(1e4) - 3 * error < np.mean(levels)
    assert np.quantile(levels, 0.25) < np.log(1e4) < np.quantile(levels, 0.75)


def test_gaps_order_and_containers_change_nothing():
    gappy = np.append(GUMBEL[::-1], np.nan)
    for given_as in (gappy, gappy.tolist(), pd.Series(gappy), pd.DataFrame({"load": gappy})):
        assert empirical(given_as).spec() == empirical(GUMBEL).spec()


def test_a_code_for_a_gap_is_pointed_out():
    with pytest.warns(RaysisWarning, match="9999 lies far from all others"):
        empirical([*GUMBEL, 9999, 9999])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (GUMBEL[:9], "9 measured values are too few"),
        ([1, 2, 3] * 9, "only 3 different values"),
        ([*GUMBEL, np.inf], "infinite"),
        (GUMBEL.reshape(-1, 2), "one column"),
        ("loads.csv", "must be numbers"),
    ],
)
def test_unusable_measurements_are_named(values, message):
    with pytest.raises(SetupError, match=message):
        empirical(values)


@pytest.mark.parametrize(
    ("target", "warned"),
    [
        (Exceedance(np.quantile(GUMBEL, 0.9)), False),
        (Exceedance(GUMBEL.max() + 1), True),
        (Exceedance(GUMBEL.min(), tail="lower"), True),
        (Mean(), False),
        (Mean(power=20), True),
    ],
)
def test_an_answer_that_rests_beyond_the_data_is_warned_of(target, warned):
    inputs = {"s": truncated(empirical(GUMBEL), 0, 60)}
    study = Study(lambda x, rng: x["s"] + 0.01 * rng.normal(), inputs, target, seed=0)
    assert ("beyond_data" in study.run(150, executor="inline").warnings) == warned
