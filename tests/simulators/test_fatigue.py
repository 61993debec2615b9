import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators._fatigue import cycles, equivalent_load

SIGNALS = st.lists(st.integers(-9, 9), min_size=1, max_size=40).map(np.array)


def test_the_rainflow_example_of_astm_e1049():
    ranges, counts = cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    counted = {size: counts[ranges == size].sum() for size in ranges}
    assert counted == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


@pytest.mark.parametrize("wohler", [3, 10])
def test_a_wave_at_the_equivalent_frequency_is_its_own_equivalent(wohler):
    wave = 7 + 1e40 * np.cos(2 * np.pi * np.linspace(0, 50, 1001))
    assert equivalent_load([wave], wohler, 50) == pytest.approx(2e40)
    assert equivalent_load([wave], wohler, 100) == pytest.approx(2e40 / 2 ** (1 / wohler))


@given(SIGNALS)
def test_the_cycles_add_up_to_the_path_and_ignore_repeated_samples(signal):
    ranges, counts = cycles(signal)
    assert 2 * ranges @ counts == np.abs(np.diff(signal)).sum()
    assert equivalent_load([5 - signal.repeat(3)], 4, 1) == equivalent_load([signal], 4, 1)
