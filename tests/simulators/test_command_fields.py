import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raysis import SetupError
from simulators.command import Command
from simulators.command._named_values import named, places, with_value

CASE = "1.225  AirDens\r\n0.5 0.25  ! Gains\r\ndepth = 30  # m\r\nidle: 2\r\nn = 1\r\nn = 2\r\n"


def command(folder, fields):
    (folder / "case.in").write_text(CASE, newline="")
    patterns = {"rho": r"(\S+)  AirDens", "gain": r"(\S+)  ! Gains", "depth": r"depth = (\S+)"}
    outputs = {name: {"regex": pattern} for name, pattern in patterns.items()}
    options = {"files": ["case.in"], "fields": fields, "outputs": outputs, "deterministic": True}
    return Command(["cat", "case.in"], folder=folder, **options)


def test_inputs_replace_or_scale_values_by_their_names(tmp_path):
    fields = {"a": "airdens", "b": {"field": "Gains", "scale": True}, "c": "case.in:depth"}
    outputs = command(tmp_path, fields)({"a": 1.1, "b": 3, "c": 42.5}, np.random.default_rng(0))
    assert outputs == {"rho": 1.1, "gain": 0.75, "depth": 42.5}


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("AirDns", "did you mean 'AirDens'"),
        ("Gains", "holds 2 numbers"),
        ("n", "more than once"),
        ("other.in:depth", "unknown file"),
        ("idle", "x has no effect"),
    ],
)
def test_a_field_that_cannot_serve_is_refused(tmp_path, field, message):
    with pytest.raises(SetupError, match=message):
        command(tmp_path, {"x": field}).check({"x": [1, 2, 3]})


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["AirDens", "depth"]))
def test_a_value_reads_back_exactly_and_nothing_else_changes(value, name):
    (before,) = named(name, list(places("f", CASE)))
    text = with_value(CASE, before, value)
    (after,) = named(name, list(places("f", text)))
    assert after.values == (value,)
    assert with_value(text, after, before.values[0]) == CASE
