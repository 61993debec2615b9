import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from raysis import SetupError, moments

FAMILIES = "norm lognorm gumbel_r gumbel_l weibull_min gamma uniform expon invweibull logistic"


@given(
    family=st.sampled_from(FAMILIES.split()),
    mean=st.sampled_from([1e-9, 0.3, 500, 2.1e11]),
    cov=st.floats(0.01, 0.9),
)
def test_the_mean_and_deviation_are_those_given(family, mean, cov):
    for law in (moments(family, mean=mean, cov=cov), moments(family, mean=mean, std=cov * mean)):
        assert law.dist.name == family
        np.testing.assert_allclose([law.mean(), law.std()], [mean, cov * mean], rtol=1e-6)


def test_a_family_with_a_shape_starts_at_zero_unless_told_otherwise():
    assert moments("Weibull", mean=10, cov=0.3).support()[0] == 0
    shifted = moments(stats.lognorm, mean=10, std=2, loc=4)
    assert (shifted.support()[0], shifted.mean(), shifted.std()) == pytest.approx((4, 10, 2))
    bounded = moments("beta", mean=3, std=0.5, loc=2, scale=4)
    assert (*bounded.support(), bounded.mean(), bounded.std()) == pytest.approx((2, 6, 3, 0.5))
    assert moments("t", mean=-5, cov=0.2, df=5).std() == pytest.approx(1)


def test_arrays_of_moments_give_arrays_of_parameters():
    law = moments("weibull", mean=[1, 20], cov=[0.1, 0.5])
    np.testing.assert_allclose(law.std(), [0.1, 10], rtol=1e-6)


@pytest.mark.parametrize(
    ("family", "numbers", "message"),
    [
        ("lognrom", {"mean": 1, "cov": 0.1}, "did you mean 'lognorm'"),
        ("poisson", {"mean": 1, "cov": 0.1}, "unknown continuous"),
        ("norm", {"mean": 1}, "either cov or std"),
        ("norm", {"mean": 1, "cov": 0.1, "std": 0.1}, "either cov or std"),
        ("norm", {"mean": 0, "cov": 0.1}, "give std"),
        ("norm", {"mean": 1, "std": -1}, "std must be above 0"),
        ("norm", {"mean": np.nan, "std": 1}, "finite number"),
        ("norm", {"mean": "5", "std": 1}, "finite number"),
        ("lognorm", {"mean": -1, "cov": 0.1}, "must be above loc"),
        ("cauchy", {"mean": 1, "cov": 0.1}, "no finite deviation"),
        ("beta", {"mean": 5, "cov": 0.1}, "no beta distribution"),
        ("burr", {"mean": 5, "cov": 0.1}, "settle two of"),
    ],
)
def test_impossible_moments_are_named(family, numbers, message):
    with pytest.raises(SetupError, match=message):
        moments(family, **numbers)
