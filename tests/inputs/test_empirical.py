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


RNG = np.random.default_rng(2)
WIND = 8 * RNG.weibull(2, 2000)
PILED = {
    "ice": (np.where(RNG.random(2000) < 0.9, 0, RNG.exponential(5, 2000)), 0, None),
    "rounded rain": (np.maximum(RNG.normal(-1, 3, 2000), 0).round(1), 0, None),
    "power": (np.clip(5 * (WIND**3 - 27), 0, 5000), 0, 5000),
    "humidity": (np.minimum(RNG.normal(85, 10, 2000), 100).round(), None, 100),
    "least pitch": (np.maximum(RNG.normal(0, 4, 300), -2), -2, None),
    "set point": (np.where(RNG.random(2000) < 0.4, 12.5, RNG.normal(12, 3, 2000)), None, None),
}


@pytest.mark.parametrize(("data", "least", "most"), PILED.values(), ids=PILED)
def test_repeated_values_are_atoms_and_outer_ones_are_bounds(data, least, most):
    fitted = empirical(data)
    low, high = fitted.from_normal(np.array([-7.0, 7.0]))
    assert low < data.min() if least is None else low == least
    assert high > data.max() if most is None else high == most
    drawn = fitted.from_normal(stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000))
    assert np.all(np.diff(drawn) >= 0)
    for atom in {least, most, 12.5} & set(data):
        if np.mean(data == atom) > 0.01:
            assert np.mean(drawn == atom) == pytest.approx(np.mean(data == atom), abs=2e-4)
    assert np.all(fitted.cdf(drawn) >= (np.arange(10_000) + 0.5) / 10_000 - 1e-9)
    assert drawn.mean() == pytest.approx(data.mean(), abs=data.std() / np.sqrt(len(data)))
    again = inputs_from_tables({"x": fitted.spec()})["x"]
    np.testing.assert_array_equal(again.from_normal(SCORES), fitted.from_normal(SCORES))


def test_truncation_keeps_an_atom_on_its_bound_and_drops_one_beyond():
    ice = PILED["ice"][0]
    whole = empirical(ice)
    np.testing.assert_allclose(truncated(whole, 0).from_normal(SCORES), whole.from_normal(SCORES))
    iced = truncated(whole, 1e-9)
    assert iced.from_normal(SCORES).min() > 0
    assert iced.sf(5) == pytest.approx(np.mean(ice[ice > 0] > 5), abs=0.01)
    assert truncated(whole, 0, 5).cdf(0) == pytest.approx(np.mean(ice[ice <= 5] == 0), abs=0.001)


@pytest.mark.parametrize("step", [0.1, 0.5, 1, 2])
def test_rounded_data_keep_their_tails(step):
    data = step * np.round(LAWS[0].rvs(5000, random_state=1) / step)
    fitted = empirical(data)
    assert fitted.spec()["empirical"].keys().isdisjoint(["atoms", "bounds"])
    low, high = fitted.from_normal(np.array([-5.0, 5.0]))
    assert low < data.min() < data.max() < high
    assert fitted.sf(14) == pytest.approx(np.mean(data > 14) + np.mean(data == 14) / 2)


@pytest.mark.parametrize("count", [1, 60])
@pytest.mark.parametrize(
    "code", [9999, -999, -9999, 99.0, np.float32(999.9), 1e20, 9.96921e36, 32767, -1]
)
def test_a_code_for_a_gap_is_refused_until_it_is_declared(code, count):
    coded = np.insert(WIND, 3, [code] * count)
    with pytest.raises(SetupError, match=r"rows? 4\b.*code for a gap.*gaps=\[.*real=\["):
        empirical(coded)
    assert empirical(coded, gaps=[float(f"{code:.5g}")]).spec() == empirical(WIND).spec()
    assert float(code) in empirical(coded, real=code).measured


@pytest.mark.parametrize(
    ("values", "gaps", "message"),
    [
        ([*WIND, 999, 9999, -999], None, "-999, 999, 9999 in rows 2001, 2002, 2003"),
        ([*WIND, 999, 9999], [9999], r"999 in row 2001.*gaps=\[9999, 999\]"),
        ([*(1000 + WIND - 8), *[999.9] * 40], None, "999.9 in rows"),
        ([*WIND, 555, 555], None, "555 in rows"),
        ([*WIND, WIND.sum().round(1)], None, "row 2001 is the sum"),
        (pd.Series([*WIND, 7], [*range(2000), "Mean"]), None, r"row 2001 \('Mean'\)"),
        (WIND, ["9999"], "gaps must list numbers"),
    ],
)
def test_other_codes_and_totals_are_refused(values, gaps, message):
    with pytest.raises(SetupError, match=message):
        empirical(values, gaps=gaps)


def test_honest_heavy_tails_are_not_refused():
    rng = np.random.default_rng(3)
    for size in (30, 3000):
        for data in (rng.pareto(0.7, size), rng.standard_cauchy(size), rng.lognormal(0, 3, size)):
            for values in (data, 1e22 * data, np.round(30 * data)):
                assert empirical(values).measured == (values.min(), values.max())


def test_a_lone_wild_value_is_pointed_out():
    with pytest.warns(RaysisWarning, match="4321 lies far from all others"):
        empirical([*GUMBEL, 4321])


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
