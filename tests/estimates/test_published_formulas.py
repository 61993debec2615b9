"""Each published formula against a value worked out by hand, or by plain loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raysis._estimates import published_intervals as intervals
from raysis._estimates.curve import Curve
from raysis._estimates.order_statistics import (
    Ranked,
    approximated_quantile,
    lower_quantile,
    upper_quantile,
)
from raysis._estimates.self_normalised import self_normalised
from raysis._sampling.replications import (
    allocate,
    allocation_factor,
    defensive_s,
    density_factor,
    replicated_design,
    s_with_density_factor,
)

Z, T3 = 1.959964, 3.182446  # the 97.5% points of the normal, and of t with 3 degrees of freedom


def one_round(ratio, counts, y, share=1.0):
    ratio, counts = np.array(ratio, dtype=float), np.array(counts)
    design = replicated_design(np.zeros((len(ratio), 1)), ratio, counts, share=share)
    return design, np.array(y, dtype=float)


def ends(estimate):
    return estimate.value, estimate.low, estimate.high


def test_density_and_allocation_factors():
    s = np.array([0.0, 0.2, 1.0])
    assert density_factor(s, 16) == pytest.approx([0, np.sqrt(0.01 + 0.04), 1])
    assert density_factor(np.array([0.09, 1.21]), 1) == pytest.approx([0.3, 1.1])
    assert allocation_factor(s, 16) == pytest.approx([4, np.sqrt(12.8 / 4), 0])
    assert s_with_density_factor(np.sqrt(0.05), 16) == pytest.approx(0.2)


def test_the_defensive_floor_shrinks_with_the_iteration():
    assert defensive_s(np.array([0, 0.25, 1]), 16, 0.5, 0.2) == pytest.approx([0.05, 0.275, 0.95])


def test_allocation_is_the_papers_rounding_and_is_mended_when_that_misses_the_budget():
    assert allocate(np.array([1.2, 3.1, 5.7]), 10).tolist() == [1, 3, 6]
    assert allocate(np.array([0.0, 0.1, 3.0, 6.9]), 10).tolist() == [1, 1, 2, 6]  # not 1, 1, 3, 7


@given(st.lists(st.floats(0, 50), min_size=1, max_size=30), st.integers(0, 200))
def test_allocation_spends_the_budget_in_order_of_need(factors, extra):
    factor, runs = np.array(factors), len(factors) + extra
    counts = allocate(factor, runs)
    assert counts.sum() == runs
    assert counts.min() >= 1
    assert not np.any((factor[:, None] > factor + 1e-9) & (counts[:, None] < counts))
    if factor.min() > 1e-6:
        papers = np.maximum(1, np.floor(runs * factor / factor.sum() + 0.5))
        assert papers.sum() != runs or np.array_equal(counts, papers)


def test_the_estimator_and_central_limit_interval_with_replications():
    # L × the share that exceeds is 0.1, 0.3, 0 and 0.4: mean 0.2, sample variance 0.1/3.
    design, y = one_round([0.2, 0.3, 2.0, 0.6], [2, 1, 1, 3], [9, 1, 9, 1, 9, 9, 1])
    tail = Curve().with_round(design, y).above(5.0)
    half_width = Z * np.sqrt(0.1 / 3 / 4)
    found = intervals.central_limit(float(tail.poe), float(tail.variance), 0.95)
    assert ends(found) == pytest.approx((0.2, 0.2 - half_width, 0.2 + half_width), rel=1e-5)
    assert intervals.central_limit(0.01, 0.01, 0.95).low == 0


@pytest.mark.parametrize(
    ("poe", "upper", "lower"), [(0.25, 4, 3), (0.3, 3, 3), (0.1, 4, 4), (0.05, 5, 4), (2, 1, 1)]
)
def test_the_two_quantile_estimators(poe, upper, lower):
    # The estimated POE is 0 at 5, 0.1 at 4, 0.3 at 3, 0.6 at 2 and 0.8 at 1.
    runs = Ranked.of([one_round([1.5, 0.5, 1, 1, 1], [1] * 5, [3, 5, 1, 4, 2])])
    assert (upper_quantile(runs, poe), lower_quantile(runs, poe)) == (upper, lower)


def test_rounds_count_equally_whatever_their_size():
    runs = Ranked.of([one_round([1, 1], [1, 1], [4, 1]), one_round([1] * 4, [1] * 4, [3, 2, 0, 0])])
    assert runs.weight[:3].tolist() == [0.25, 0.125, 0.125]
    assert len(set(runs.unit)) == runs.units == 6


def test_stochastic_approximation():
    rounds = [one_round([1, 1], [1, 1], [9, 0]), one_round([1, 1], [1, 1], [4, 0])]
    second = 1 + 10 * (0.5 - 0.1)
    third = second + 10 / 2**0.5 * (0 - 0.1)
    assert approximated_quantile(rounds[:1], 0.1, 1, 10, 0.5) == pytest.approx(second)
    assert approximated_quantile(rounds, 0.1, 1, 10, 0.5) == pytest.approx((second + third) / 2)


def test_self_normalised_poe_and_its_delta_method_variance():
    ratio, exceeding = np.array([0.2, 0.3, 2.0, 0.6]), np.array([0.5, 1, 0, 2 / 3])
    design, y = one_round(ratio, [2, 1, 1, 3], [9, 1, 9, 1, 9, 9, 1])
    tail = self_normalised(Curve().with_round(design, y), [(design, y)]).above(5.0)
    assert tail.poe == pytest.approx(0.8 / 3.1)
    residuals = ratio * (exceeding - 0.8 / 3.1)
    assert tail.variance == pytest.approx(residuals.var(ddof=1) / 4 / ratio.mean() ** 2)


def test_closed_form():
    runs = Ranked.of([one_round([1] * 10, [1] * 10, np.arange(10) ** 2)])
    assert intervals.sparsity(runs, 0.3, 0.1) == pytest.approx((49 - 25) / 0.2)
    found = intervals.closed_form(36, 0.05, 120, 0.95)
    assert ends(found) == pytest.approx((36, 36 - 6 * Z, 36 + 6 * Z))
    assert intervals.chosen_bandwidth(0.05, 0.005) == pytest.approx(0.015)
    assert intervals.chosen_bandwidth(0.05, 0.05) == 0.025


def test_batching_sectioning_and_both():
    batches = np.array([1.0, 2.0, 3.0, 6.0])  # squares sum to 14 about 3, and to 18 about 2
    narrow, wide = T3 * np.sqrt(14 / 12), T3 * np.sqrt(18 / 12)
    for interval, centre, half_width in [
        (intervals.batching, 3, narrow),
        (intervals.sectioning, 2, wide),
        (intervals.sectioning_batching, 2, narrow),
    ]:
        expected = centre, centre - half_width, centre + half_width
        assert ends(interval(2.0, batches, 0.95)) == pytest.approx(expected, rel=1e-5)


def test_the_bootstrap_reflects_the_resampled_errors():
    again = 10 + np.linspace(-1, 3, 101)  # its 5% and 95% points are 9.2 and 12.8
    assert ends(intervals.bootstrap(10.0, again, 0.9)) == pytest.approx((10, 7.2, 10.8))


def test_jackknife():
    # Pseudo-values 4 × 5 − 3 × (5, 5, 4, 4) = 5, 5, 8, 8: mean 6.5, sample variance 3.
    found = intervals.jackknife(5.0, np.array([5.0, 5, 4, 4]), 0.95)
    assert ends(found) == pytest.approx((6.5, 6.5 - Z * 0.75**0.5, 6.5 + Z * 0.75**0.5))


def quantile_by_loops(inputs, poe):
    """Eq. 7 for a list of (likelihood ratio, outputs)."""

    def above(level):
        return np.mean([ratio * np.mean(outputs > level) for ratio, outputs in inputs])

    return min(y for _, outputs in inputs for y in outputs if above(y) <= poe)


@given(st.integers(0, 10**6))
def test_replications_stay_together_when_inputs_are_batched_resampled_or_left_out(seed):
    rng = np.random.default_rng(seed)
    counts, ratio = rng.integers(1, 4, 12), rng.uniform(0.5, 1.5, 12)
    y = np.repeat(rng.normal(size=12), counts) + 0.3 * rng.normal(size=counts.sum())
    inputs = list(zip(ratio, np.split(y, np.cumsum(counts)[:-1]), strict=True))
    runs = Ranked.of([one_round(ratio, counts, y)])
    batches = [quantile_by_loops(inputs[k::2], 0.3) for k in range(2)]
    assert intervals.batch_quantiles(runs, 0.3, 2).tolist() == batches
    left_out = [quantile_by_loops(inputs[:i] + inputs[i + 1 :], 0.3) for i in range(12)]
    assert intervals.leave_one_out_quantiles(runs, 0.3).tolist() == left_out
    resampled = [inputs[i] for i in np.random.default_rng(0).integers(12, size=12)]
    assert intervals.bootstrap_quantiles(runs, 0.3, 1)[0] == quantile_by_loops(resampled, 0.3)
