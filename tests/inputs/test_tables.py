import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from raysis import SetupError, mixture, truncated
from raysis._inputs.expressions import Expression
from raysis._inputs.joint import Inputs
from raysis._inputs.tables import inputs_from_tables


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.14 * (0.75 * v + 5.6) / v", 0.14 * 8.6 / 4),
        ("-v**2 + 2**-1", -15.5),
        ("max(v, 1, 7) - min(v, 3) + sqrt(v) * log(e)", 6),
        ("where(v < 5, pi, 0) + (v >= 4) + (v >= 4)", np.pi + 2),
        ("9**9**9**9", np.inf),
    ],
)
def test_expressions_compute_what_they_say(text, value):
    assert Expression(text, ("v",))({"v": 4.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "only arithmetic"),
        ("v.real", "only arithmetic"),
        ("[v for v in (1, 2)]", "only arithmetic"),
        ("'text'", "only arithmetic"),
        ("open(1)", "unknown function 'open'"),
        ("speed + 1", "unknown earlier input 'speed'"),
        ("v ^ 2", r"write a power as \*\*"),
        ("exp(v, 2)", "wrong number of arguments"),
        ("1 +", "not an arithmetic expression"),
        ("-" * 60 + "v", "at most 50 operations"),
        ("v+" * 2000 + "v", "at most 4000 characters"),
    ],
)
def test_anything_but_arithmetic_is_refused(text, message):
    with pytest.raises(SetupError, match=message):
        Expression(text, ("v",))


@given(st.text("v01.e+-*/%<(), minexp_'[]\0", max_size=30))
def test_any_text_gives_a_number_or_a_clear_error(text):
    with contextlib.suppress(SetupError):
        assert isinstance(float(Expression(text, ("v",))({"v": 2.0})), float)


def test_tables_build_the_same_inputs_as_python():
    tables = {
        "v": {"distribution": "rayleigh", "scale": 8, "truncate": [3, "inf"]},
        "ti": {"distribution": "lognorm", "s": 0.2, "scale": "1 / v", "truncate": [0, "v"]},
        "fault": {"values": [0, 1], "weights": [9, 1]},
        "gust": {
            "mixture": [
                {"weight": "1 + fault", "distribution": "norm", "loc": "v"},
                {"weight": 1, "distribution": "expon"},
            ]
        },
        "depth": {"value": 30},
    }
    python = {
        "v": truncated(stats.rayleigh(scale=8), 3),
        "ti": lambda v: truncated(stats.lognorm(0.2, scale=1 / v), 0, v),
        "fault": stats.bernoulli(0.1),
        "gust": lambda v, fault: mixture([stats.norm(v), stats.expon()], [1 + fault, 1]),
        "depth": 30,
    }
    from_tables = Inputs(inputs_from_tables(tables))
    again = Inputs(inputs_from_tables(from_tables.specs()))
    for name, values in Inputs(python).probes.items():
        np.testing.assert_allclose(from_tables.probes[name], values, rtol=1e-12)
        np.testing.assert_allclose(again.probes[name], values, rtol=1e-12)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"distribution": "raleigh"}, "did you mean 'rayleigh'"),
        ({"distribution": "norm", "scael": 2}, "unknown key 'scael'; did you mean 'scale'"),
        ({"distrbution": "norm"}, "did you mean 'distribution'"),
        ({"distribution": "weibull_min"}, "needs 'c'"),
        ({"distribution": "norm", "loc": True}, "loc must be a number"),
        ({"distribution": "norm", "truncate": [1]}, r"truncate must be \[low, high\]"),
        ({"mixture": [{"distribution": "norm"}]}, "each with a weight"),
        (3, "expected a table"),
    ],
)
def test_faulty_tables_are_named(table, message):
    with pytest.raises(SetupError, match=f"inputs.v: .*{message}"):
        inputs_from_tables({"v": table})
