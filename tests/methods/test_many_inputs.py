import json

import numpy as np
import pytest
from scipy import stats

from raysis import Exceedance, Quantile, SetupError, Study
from raysis.methods import WAMKSIS, XSIS, Auto, CrudeMC

NORMAL = stats.norm()
SIX = dict.fromkeys("abcdef", NORMAL)
SD = np.sqrt(6)
SURE = 0.9999


def two_live(x, rng):
    return 2 * x["e"] + x["b"] + rng.normal()


def run(method, simulator=two_live, inputs=SIX, target=None, budget=1200, **options):
    study = Study(simulator, inputs, target or Exceedance(5.0), method=method, seed=3, **options)
    return study.run(budget, executor="inline")


@pytest.mark.parametrize("method", [WAMKSIS(), XSIS(), XSIS(lag=0), Auto()], ids=repr)
def test_the_answer_is_right_and_the_live_inputs_are_named(method):
    result = run(method)
    sure = result.poe(5.0, confidence=SURE)
    assert sure.low < NORMAL.sf(5 / SD) < sure.high
    assert list(result.importance.index[:2]) == ["e", "b"]
    assert result.importance.sum() == pytest.approx(1)
    assert "Driven by: e (" in str(result)
    assert json.dumps(result.to_dict()["importance"]).startswith('{"e": ')


def test_xsis_picks_the_live_pair_where_wamk_uses_all():
    every, chosen = run(WAMKSIS()), run(XSIS())
    assert every.pairs.shape == (3, 15)
    assert (every.pairs.idxmax(axis=1) == "b & e").all()
    assert chosen.pair_frequency["b & e"] == 1
    assert (chosen.pairs > 0).sum(axis=1).max() < 8
    np.testing.assert_allclose(chosen.pairs.sum(axis=1), 1)
    assert chosen.diagnostics.crude_runs > every.diagnostics.crude_runs


def test_xsis_finds_a_quantile_in_the_lower_tail():
    sure = run(XSIS(), target=Quantile(0.01, tail="lower")).quantile(0.01, confidence=SURE)
    assert sure.low < SD * NORMAL.ppf(0.01) < sure.high < sure.low + 2


@pytest.mark.parametrize(
    "simulator",
    [
        lambda x, rng: 2 * x["e"] + x["e"] * x["b"] + rng.normal(),
        lambda x, rng: 2 * x["e"] + np.exp(x["b"] / 2) * rng.normal(),
    ],
    ids=["through an interaction", "through the noise"],
)
def test_an_input_with_no_effect_of_its_own_is_found(simulator):
    assert set(run(Auto(), simulator).importance.index[:2]) == {"b", "e"}


def test_auto_names_the_pair_that_interacts():
    result = run(Auto(), lambda x, rng: 2 * x["e"] + x["e"] * x["b"] + x["a"] + rng.normal())
    assert result.pairs.iloc[-1].idxmax() == "b & e"


def test_a_method_without_a_search_is_explained_from_its_runs():
    assert list(run(CrudeMC()).importance.index[:2]) == ["e", "b"]
    with pytest.raises(SetupError, match="too alike"):
        _ = run(CrudeMC(), lambda x, rng: 0.0, budget=50).importance


@pytest.mark.parametrize(
    ("inputs", "level", "poe", "note"),
    [
        ({"e": NORMAL, "b": 0.0}, 4, NORMAL.sf(4 / 5**0.5), "b is constant"),
        ({"e": NORMAL}, 4, NORMAL.sf(4 / 5**0.5), "one univariate kernel"),
        (
            {"e": NORMAL, "b": stats.bernoulli(0.5)},
            4,
            NORMAL.sf(np.array([3, 4]) / 5**0.5).mean(),
            "b is discrete",
        ),
        ({"e": NORMAL, "b": NORMAL}, 14, NORMAL.sf(14 / SD), "too few runs passed"),
        ({"e": NORMAL, "b": NORMAL}, -99, 1.0, "nothing to fit"),
    ],
)
def test_awkward_studies_still_get_a_valid_estimate_and_a_note(inputs, level, poe, note):
    result = run(XSIS(), lambda x, rng: two_live({"b": 0} | x, rng), inputs, Exceedance(level), 800)
    sure = result.poe(level, confidence=SURE)
    assert sure.low <= poe <= sure.high
    assert any(note in each for each in result.notes)


def test_a_resumed_study_adopts_the_same_searches(tmp_path):
    calls = []

    def stopping(x, rng):
        calls.append(x)
        if len(calls) in (650, 1050):
            raise KeyboardInterrupt
        return two_live(x, rng)

    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            run(XSIS(), stopping, budget=1400, path=tmp_path)
    resumed, whole = run(XSIS(), stopping, budget=1400, path=tmp_path), run(XSIS(), budget=1400)
    assert resumed.estimate == whole.estimate
    assert resumed.pairs.equals(whole.pairs)


def test_fifty_inputs_are_searched_and_more_are_refused():
    inputs = dict.fromkeys([*map(str, range(48)), "b", "e"], NORMAL)
    assert run(XSIS(), inputs=inputs, budget=700).pairs.iloc[-1].idxmax() == "b & e"
    with pytest.raises(SetupError, match="at most 50 inputs"):
        run(XSIS(), inputs=inputs | {"more": NORMAL})
