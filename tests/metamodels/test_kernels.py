from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raysis._metamodels import kernels, subsets
from raysis._metamodels.kernels import BANDWIDTHS, CELLS, Grid, Kernel, best_kernel, cross_entropy


def runs(seed, count=60, inputs=2):
    rng = np.random.default_rng(seed)
    x = rng.random((count, inputs))
    return Grid.over(x).cells(x), rng.random(count) < (x[:, 0] * x[:, 1]) ** 2 * 1.5


@given(st.integers(0, 10**6), st.integers(0, 6), st.integers(0, 6))
def test_the_binned_fit_is_the_nadaraya_watson_sum(seed, a, b):
    cells, z = runs(seed)
    kernel, prior = Kernel(0, 1, (a, b)), 0.05 * (z.sum() + 0.5) / 61
    apart = [(cells[j][:, None] - cells[j]) / BANDWIDTHS[h] for j, h in ((0, a), (1, b))]
    k = np.exp(-(apart[0] ** 2 + apart[1] ** 2) / 2)
    fitted = kernel.table(cells, z)[kernel.locate(cells)]
    np.testing.assert_allclose(fitted, (k @ z + prior) / (k.sum(axis=1) + 0.05))
    np.fill_diagonal(k, 0)
    np.testing.assert_allclose(kernel.left_out(cells, z), (k @ z + prior) / (k.sum(axis=1) + 0.05))


def test_cross_entropy_and_its_weights_by_hand():
    assert cross_entropy(np.array([0.5, 0.25]), np.array([True, False])) == pytest.approx(
        np.log(8 / 3)
    )
    assert kernels.inverse_entropy_weights([1, 2, 2]).tolist() == [0.5, 0.25, 0.25]


def test_an_idle_input_gets_a_wider_bandwidth_than_a_live_one():
    cells, z = runs(0, 3000, 3)
    kernel, entropy = best_kernel(0, 2, cells, z)
    assert BANDWIDTHS[kernel.bandwidths[0]] < CELLS / 8 < BANDWIDTHS[kernel.bandwidths[1]]
    assert entropy == pytest.approx(cross_entropy(kernel.left_out(cells, z), z))


@pytest.mark.parametrize("most_for_exhaustive", [15, 0], ids=["exhaustive", "beam"])
def test_prescreening_finds_the_subsets_of_least_entropy(monkeypatch, most_for_exhaustive):
    monkeypatch.setattr(subsets, "_MOST_FOR_EXHAUSTIVE", most_for_exhaustive)
    cells, z = runs(1, 800, 4)
    fitted, entropies = zip(
        *(best_kernel(*p, cells, z) for p in combinations(range(4), 2)), strict=True
    )

    def entropy(subset):
        predictions = [fitted[k].left_out(cells, z) for k in subset]
        return cross_entropy(np.average(predictions, 0, [1 / entropies[k] for k in subset]), z)

    every = [list(each) for size in range(1, 7) for each in combinations(range(6), size)]
    assert (
        subsets.prescreen(fitted, np.array(entropies), cells, z, 5)
        == sorted(every, key=entropy)[:5]
    )


def test_the_proxy_estimate_is_self_normalised():
    # A third of the draws fall on the first point and the rest on the second, each of mass 1/2.
    uniform = (np.arange(300) + 0.5) / 300
    proxy = subsets.proxy_poe(np.array([0.04, 0.16]), np.array([0.1, 0.3]), uniform)
    assert proxy == pytest.approx(0.2)
