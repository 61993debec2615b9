import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from raysis._core.rounds import Design
from raysis._estimates.curve import Curve
from raysis._estimates.intervals import poe_estimate, quantile, quantile_estimate


def crude(y):
    n = len(y)
    return Curve().with_round(Design.independent(np.zeros((n, 1)), np.full(n, 1 / n), n), y)


def random_round(rng):
    unit = np.sort(rng.integers(0, 12, rng.integers(1, 40)))
    n = len(unit)
    weight = np.exp(rng.normal(-5, 3, n))
    gap = weight * rng.uniform(-0.2, 0.2, n)
    design = Design(np.zeros((n, 1)), weight, rng.uniform(1, 9), unit // 4, unit, gap, weight.max())
    return design, rng.integers(0, 15, n).astype(float)


def textbook_variance(design, exceeds):
    total = (design.shared_error @ exceeds) ** 2
    for stratum in set(design.stratum):
        units = set(design.unit[design.stratum == stratum])
        t = np.array([design.weight @ (exceeds & (design.unit == unit)) for unit in units])
        total += len(t) * t.var(ddof=1) if len(t) > 1 else t[0] ** 2
    return total


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(-1, 15))
def test_the_incremental_curve_equals_the_formulas_applied_to_all_runs(seed, count, level):
    rng = np.random.default_rng(seed)
    rounds = [random_round(rng) for _ in range(count)]
    curve = Curve()
    for design, y in rounds:
        curve = curve.with_round(design, y)
    total = sum(design.share for design, _ in rounds)
    tail = curve.above(level)
    assert tail.poe == pytest.approx(
        sum(d.share / total * d.weight @ (y > level) for d, y in rounds)
    )
    variance = sum((d.share / total) ** 2 * textbook_variance(d, y > level) for d, y in rounds)
    assert tail.variance == pytest.approx(variance, rel=1e-6, abs=1e-12 * tail.squared_weights)


def test_a_new_round_merges_few_of_the_old_runs():
    curve, rng, merged = Curve(), np.random.default_rng(0), 0
    for _ in range(256):
        design = Design.independent(np.zeros((10, 1)), np.full(10, 0.1), 1)
        curve = curve.with_round(design, rng.random(10))
        merged += len(curve.blocks[-1].levels)
    assert merged <= 256 * 10 * np.log2(256)


@given(st.integers(0, 10**6), st.floats(0.002, 0.99))
def test_equal_weights_give_the_hazen_quantile(seed, poe):
    y = np.random.default_rng(seed).normal(size=700)
    assert quantile(crude(y), poe) == pytest.approx(np.quantile(y, 1 - poe, method="hazen"))


def test_a_quantile_of_tied_outputs_is_one_of_them():
    y = np.repeat([0.0, 1.0, 2.0], [900, 95, 5])
    assert [quantile(crude(y), poe) for poe in (0.2, 0.09, 0.006, 0.004)] == [0, 1, 1, 2]


def test_no_exceedances_or_all_give_one_sided_intervals():
    curve = crude(np.zeros(1000))
    exact = stats.beta(1, 1000).ppf(0.975)  # Clopper and Pearson
    none, every = poe_estimate(curve, 1, 0.95), poe_estimate(curve, -1, 0.95)
    assert (none.value, none.low, none.high) == (0, 0, pytest.approx(exact, rel=0.01))
    assert (every.value, 1 - every.low, every.high) == (1, pytest.approx(exact, rel=0.01), 1)


def test_a_quantile_beyond_the_runs_has_no_upper_end():
    y = np.random.default_rng(0).normal(size=500)
    estimate = quantile_estimate(crude(y), 1e-6, 0.95)
    assert (estimate.value, estimate.high) == (y.max(), np.inf)


@pytest.mark.parametrize("poe", [0.1, 0.01])
def test_intervals_cover_as_often_as_they_say(poe):
    rng, repeats, level = np.random.default_rng(2), 500, stats.norm.isf(poe)
    curves = [crude(rng.normal(size=2000)) for _ in range(repeats)]
    quantiles = [quantile_estimate(curve, poe, 0.9) for curve in curves]
    poes = [poe_estimate(curve, level, 0.9) for curve in curves]
    for estimates, truth in ((quantiles, level), (poes, poe)):
        covered = np.mean([each.low <= truth <= each.high for each in estimates])
        assert abs(covered - 0.9) < 4 * np.sqrt(0.9 * 0.1 / repeats)
