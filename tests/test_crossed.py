"""Kinds of input crossed with kinds of target. `python -m benchmarks crossed` has every pair."""

import pytest

from benchmarks.crossed.problems import KINDS, TARGETS, crossed, errors_apart
from tests.channels import assert_near

SAMPLE = [
    *((kind, TARGETS[k % len(TARGETS)]) for k, kind in enumerate(KINDS)),
    ("category", "mean"),
    ("Noise", "system"),
    ("Noise and category", "several"),
]


@pytest.mark.parametrize(("kind", "target"), SAMPLE)
def test_a_pair_covers_however_it_is_named_and_ordered(kind, target):
    problems = [crossed(kind, target, restated) for restated in (False, True)]
    first, second = (problem.run(seed) for seed, problem in enumerate(problems))
    for name, truth in problems[0].truths.items():
        assert_near(first[name], truth)
        assert_near(second[name], truth)
        assert errors_apart(first[name], second[name]) < 4
        assert max(first[name].high, second[name].high) < 100 * truth


def test_the_sample_has_every_kind_of_input_and_of_target():
    assert tuple(map(set, zip(*SAMPLE, strict=True))) == (set(KINDS), set(TARGETS))
