import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from raysis import Estimate, Mean, Quantile, Study
from raysis._results.safety_factor import SafetyFactor
from raysis.methods import CrudeMC

NUMBERS = st.floats(-1e9, 1e9) | st.sampled_from([-math.inf, math.inf])


def run(targets, budget=600):
    def simulate(x, rng):
        y = x["a"] / 9 + rng.gumbel()
        return {"positive": 50 - y, "negative": y - 50}

    study = Study(simulate, {"a": stats.norm()}, targets, method=CrudeMC(), seed=0)
    return study.run(budget, executor="inline")


@given(st.lists(NUMBERS, min_size=3, max_size=3), st.floats(0.1, 10), st.booleans())
def test_no_number_moves_to_the_safe_side_and_the_interval_keeps_its_order(numbers, factor, upper):
    low, value, high = sorted(numbers)
    target = Quantile(0.1, tail="upper" if upper else "lower", safety_factor=factor)
    design = SafetyFactor.of(target).applied(Estimate(value, low, high))
    assert design.low <= design.value <= design.high
    for before, after in [(low, design.low), (value, design.value), (high, design.high)]:
        assert after >= before if upper else after <= before
        assert math.isinf(after) == math.isinf(before)


def test_the_table_and_its_export_say_how_each_factor_was_applied(tmp_path):
    def quantile(output, tail, factor):
        return Quantile(0.05, output=output, tail=tail, safety_factor=factor)

    cases = {
        "load": (quantile("positive", "upper", 1.35), 1.35, "multiplied by 1.35"),
        "clearance": (quantile("positive", "lower", 1.35), 1 / 1.35, "divided by 1.35"),
        "compression": (quantile("negative", "lower", 1.35), 1.35, "multiplied by 1.35"),
        "uplift": (quantile("negative", "upper", 1.35), 1 / 1.35, "divided by 1.35"),
        "strength": (quantile("positive", "lower", 0.9), 0.9, "multiplied by 0.9"),
        "favourable": (quantile("positive", "upper", 0.9), 1 / 0.9, "divided by 0.9"),
        "mean": (Mean(output="negative", safety_factor=1.35), 1.35, "multiplied by 1.35"),
    }
    result = run({name: target for name, (target, _, _) in cases.items()})
    result.export(loads=tmp_path / "loads.csv")
    table = pd.read_csv(tmp_path / "loads.csv", index_col="target")
    for line, (name, (_, ratio, words)) in zip(str(result).splitlines()[1:], cases.items()):  # noqa: B905
        row = table.loc[name]
        for end in ("value", "low", "high"):
            assert row[f"design_{end}"] == pytest.approx(ratio * row[end])
        assert row.factor_applied == words
        assert line.endswith(f"({words})")
        assert f"the estimate is {words}" in str(result[name])


def test_an_interval_that_spans_zero_has_each_end_moved_its_own_way():
    factor, found = SafetyFactor.of(Quantile(0.1, safety_factor=2)), Estimate(1, -4, 3)
    assert factor.applied(found) == Estimate(2, -2, 6)
    assert factor.in_words(found) == "multiplied by 2 above zero and divided by it below"


def test_the_summary_factors_the_extrapolation_that_the_table_quotes():
    result = run(Quantile(1e-7, output="positive", tail="lower", safety_factor=2))
    row = result.design_loads.iloc[0]
    assert (row.basis, row.design_value) == ("extrapolated", row.value / 2)
    design = Estimate(row.design_value, row.design_low, row.design_high)
    assert f"{design}, extrapolated; the estimate is divided by 2" in str(result)
