from datetime import timedelta

import pytest

from raysis import Exceedance, Quantile, SetupError


@pytest.mark.parametrize(
    ("period", "state", "poe"),
    [
        ("50 years", "10 min", 3.80e-7),
        ("25-year", "3h", 1.37e-5),
        (timedelta(days=1), timedelta(hours=6), 0.25),
    ],
)
def test_return_periods_give_the_standard_poes(period, state, poe):
    assert Quantile.from_return_period(period, state_duration=state).poe == pytest.approx(poe, 1e-3)


@pytest.mark.parametrize(
    ("period", "state"), [(50, "10 min"), ("50", "10 min"), ("50 years", "10 m"), ("1 h", "2 h")]
)
def test_durations_need_units_and_an_order(period, state):
    with pytest.raises(SetupError, match=r"return_period|state_duration"):
        Quantile.from_return_period(period, state_duration=state)


@pytest.mark.parametrize("poe", [0, 1, -1e-3, 5, float("nan"), "1e-3", True])
def test_a_poe_must_be_a_probability(poe):
    with pytest.raises(SetupError, match="between 0 and 1"):
        Quantile(poe=poe)


def test_thresholds_and_tails_are_checked():
    with pytest.raises(SetupError, match="finite"):
        Exceedance(threshold=float("inf"))
    with pytest.raises(SetupError, match="'upper' or 'lower'"):
        Exceedance(threshold=1, tail="left")
