import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raysis import AllOf, AnyOf, Exceedance, Quantile, SetupError

NAMES = "abc"
STATES = st.builds(
    Exceedance,
    st.sampled_from([0.0, 1.0]),
    tail=st.sampled_from(["upper", "lower"]),
    output=st.sampled_from(NAMES),
    inclusive=st.booleans(),
)


def joined(members):
    kinds = st.sampled_from([AnyOf, AllOf])
    return st.builds(lambda kind, m: kind(*m), kinds, st.lists(members, min_size=1, max_size=3))


SYSTEMS = joined(st.recursive(STATES, joined, max_leaves=6))
VALUES = [-np.inf, -1e308, -1e-300, 0.0, 1e-300, 0.5, 1.0, 1e308, np.nan]
GRID = dict(zip(NAMES, np.reshape(np.meshgrid(*[VALUES] * 3), (3, -1)), strict=True))


def fails(target, if_missing):
    if hasattr(target, "members"):
        join = np.any if type(target) is AnyOf else np.all
        return join([fails(each, if_missing) for each in target.members], axis=0)
    y = GRID[target.output]
    beyond = y > target.threshold if target.tail == "upper" else y < target.threshold
    return np.where(np.isnan(y), if_missing, beyond | (target.inclusive & (y == target.threshold)))


@given(system=SYSTEMS, spread=st.sampled_from([1e-30, 1.0, 1e30]))
def test_the_margin_is_above_zero_just_when_the_logic_says_so(system, spread):
    spreads = spread ** np.resize([1, -1], len(system._limit_states))
    margin = system._with_spreads(spreads)._values(GRID.get)
    surely, perhaps = fails(system, False), fails(system, True)
    np.testing.assert_array_equal(margin > 0, surely)
    np.testing.assert_array_equal(np.isnan(margin), perhaps & ~surely)


@given(system=SYSTEMS)
def test_a_system_is_stored_whole(system):
    assert type(system)._from_table(system._to_table()) == system


def nested(depth):
    system = Exceedance(0)
    for _ in range(depth):
        system = AllOf(system)
    return system


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (AnyOf, "at least one"),
        (lambda: AnyOf("stress"), "must be limit states"),
        (lambda: AllOf(Quantile(0.1)), "must be limit states"),
        (lambda: AnyOf(Exceedance(0), Exceedance(0, output="b")), "needs an output"),
        (lambda: AnyOf(map(Exceedance, range(201))), "200 limit states"),
        (lambda: nested(21), "20 deep"),
        (lambda: AnyOf._from_table({"any_of": [{"poe": 0.1}]}), "has a threshold"),
        (lambda: AnyOf._from_table({"any_of": [], "tail": "lower"}), "belongs to each member"),
    ],
)
def test_faulty_systems_are_named(build, message):
    with pytest.raises(SetupError, match=message):
        build()
