"""Declared states, and the scores in which each has room."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from raysis import mixture, truncated
from raysis._inputs.joint import Inputs
from raysis._inputs.stretch import Stretch

EVEN = special.ndtri((np.arange(20_000) + 0.5) / 20_000)[:, None]


@given(st.lists(st.floats(-9, 0), min_size=2, max_size=8))
def test_every_label_gets_room_and_the_ratio_gives_back_its_weight(powers):
    weights = 10.0 ** np.array(powers) / np.sum(10.0 ** np.array(powers))
    inputs = Inputs({"state": {f"s{k}": weight for k, weight in enumerate(weights)}})
    stretch = Stretch.of(inputs)
    own, log_ratio = stretch.own_scores(EVEN)
    labels = inputs.from_normal(own)["state"].astype(int)
    assert np.bincount(labels).min() >= len(EVEN) / (2 * len(weights)) - 1
    assert np.bincount(labels, np.exp(log_ratio)) / len(EVEN) == pytest.approx(weights, rel=2e-3)
    assert np.exp(log_ratio).max() <= stretch.largest_ratio
    assert stretch.stretched_scores(own) == pytest.approx(EVEN, abs=1e-4)


@pytest.mark.parametrize(
    "law",
    [
        mixture([0, 5, 9], [0.9, 1e-5, 0.1]),
        mixture([stats.norm(), stats.norm(5, 0.01), stats.norm(11)], [0.9, 1e-5, 0.1]),
        mixture([stats.uniform(), 5, stats.uniform(9)], [0.9, 1e-5, 0.1]),
        truncated(mixture([-3, 0, 5, 9], [1, 0.9, 1e-5, 0.1]), -1),
        stats.rv_discrete(values=([0, 4, 8], [0.89999, 1e-5, 0.1]))(loc=1),
        stats.bernoulli(1e-5, loc=4),
    ],
)
def test_a_rare_value_or_mode_gets_room_and_the_law_is_kept(law):
    inputs = Inputs({"x": law})
    own, log_ratio = Stretch.of(inputs).own_scores(EVEN)
    x, weight = inputs.from_normal(own)["x"], np.exp(log_ratio) / len(EVEN)
    assert np.mean(abs(x - 5) < 0.05) > 0.1
    rare = np.diff(inputs.fixed_law("x").cdf([4.95, 5.05]))[0]
    assert weight @ (abs(x - 5) < 0.05) == pytest.approx(rare, rel=0.02)
    assert weight @ x == pytest.approx(inputs.from_normal(EVEN)["x"].mean(), abs=2e-3)


def test_weights_that_depend_on_another_input_keep_that_dependence():
    inputs = Inputs({"v": stats.uniform(), "s": lambda v: {"a": 0.5, "b": 1e-4 * v, "c": 0.5}})
    points = special.ndtri(stats.qmc.Sobol(2, seed=0).random(2**13))
    own, log_ratio = Stretch.of(inputs).own_scores(points)
    x, weight = inputs.from_normal(own), np.exp(log_ratio) / len(points)
    assert np.mean(x["s"] == 1) > 0.1
    assert weight @ (x["s"] == 1) == pytest.approx(5e-5, rel=0.01)
    assert np.average(x["v"], weights=weight * (x["s"] == 1)) == pytest.approx(2 / 3, rel=0.01)


@pytest.mark.parametrize(
    "law", [stats.poisson(3), mixture([stats.norm(), stats.norm(2)], [3, 1]), ["only"], 4.0]
)
def test_an_input_with_no_label_or_rare_state_is_left_alone(law):
    assert Stretch.of(Inputs({"x": law})) is None


def test_twenty_thousand_labels_are_read_off_their_running_sum():
    inputs = Inputs({"cell": [f"c{k}" for k in range(len(EVEN))]})
    assert np.array_equal(inputs.from_normal(EVEN)["cell"], np.arange(len(EVEN)))
