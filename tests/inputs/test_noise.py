import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from raysis import Noise, SetupError
from raysis._core.rounds import Run
from raysis._inputs.joint import Inputs
from raysis._inputs.noise import NoiseBuilder
from raysis._inputs.tables import inputs_from_tables

STEPS = st.lists(st.floats(0.01, 1), max_size=8)


def lineage(steps):
    return ((100, 1.0), *enumerate(steps))


def rebuilt(builder, line):
    return builder.inputs_of(Run(0, {}, line[-1][0], line))


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (0, "at least 1"),
        (2.5, "whole number"),
        ("400", "whole number"),
        ((), "1 to 16 sizes"),
        ((3, -1), "at least 1"),
        ((10**6, 10**6), "at most 16,777,216"),
    ],
)
def test_a_bad_shape_is_refused(shape, message):
    with pytest.raises(SetupError, match=message):
        Noise(shape)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"z": Noise}, "needs a size"),
        ({"z": Noise(3), "x": lambda z: stats.norm(z)}, "which is Noise"),
        ({"a": Noise(2**24), "b": Noise(1)}, "in all"),
    ],
)
def test_noise_that_cannot_be_used_is_refused(inputs, message):
    with pytest.raises(SetupError, match=message):
        Inputs(inputs)


def test_a_table_gives_a_size_or_a_shape():
    tables = {"a": {"noise": 400}, "b": {"noise": [2, 3]}}
    assert inputs_from_tables(tables) == {"a": Noise(400), "b": Noise((2, 3))}
    with pytest.raises(SetupError, match="unknown key 'scale'"):
        inputs_from_tables({"a": {"noise": 4, "scale": 2}})


@given(STEPS)
def test_a_descendant_is_standard_normal_and_as_near_its_ancestor_as_its_steps_say(steps):
    size = 20_000
    builder = NoiseBuilder({"z": Noise(size)})
    first, last = (rebuilt(builder, lineage(each))["z"] for each in ([], steps))
    assert abs(last.mean()) < 5 / np.sqrt(size)
    assert last.var() == pytest.approx(1, abs=5 * np.sqrt(2 / size))
    kept = np.prod(np.sqrt(1 - np.square(steps)))
    assert np.corrcoef(first, last)[0, 1] == pytest.approx(kept, abs=5 / np.sqrt(size))


@given(STEPS, st.lists(st.integers(0, 8)))
def test_what_a_worker_built_before_changes_no_digit(steps, before):
    noise = {"a": Noise((2, 3)), "b": Noise(4)}
    used = NoiseBuilder(noise)
    for length in before:
        rebuilt(used, lineage(steps[:length]))["a"].fill(np.nan)  # as a simulator may
    again, fresh = (rebuilt(each, lineage(steps)) for each in (used, NoiseBuilder(noise)))
    assert again["a"].shape == (2, 3)
    assert all((again[name] == fresh[name]).all() for name in noise)


def test_noise_is_independent_of_the_runs_generator():
    z = rebuilt(NoiseBuilder({"z": Noise(10_000)}), ((7, 1.0),))["z"]
    assert abs(np.corrcoef(z, np.random.default_rng(7).standard_normal(10_000))[0, 1]) < 0.05
