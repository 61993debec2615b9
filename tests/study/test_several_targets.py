import json

import numpy as np
import pandas as pd
import pytest

from raysis import Mean, Quantile, RaysisWarning, Result, SetupError, Study, methods
from raysis._core.errors import FolderError, RaysisError
from raysis._estimates.splitting.balance import _regions
from tests.channels import (
    INPUTS,
    TARGETS,
    TRUTH,
    WITH_NOISE,
    Recording,
    assert_near,
    channels,
    study,
)

both_kinds = pytest.mark.parametrize("inputs", [INPUTS, WITH_NOISE], ids=["steered", "split"])


@both_kinds
def test_each_target_is_estimated_from_shared_runs(inputs):
    result = study(inputs=inputs).run(1800 if "z" in inputs else 600, executor="inline")
    for name, truth in TRUTH.items():
        assert_near(result.estimates[name], truth)
    runs = result["south"].runs
    below = runs.weight[runs.north < TARGETS["south"].threshold].sum()
    assert below == pytest.approx(result["south"].estimate.value)
    assert_near(result.quantile(1e-2, output="east"), 2.3263)
    assert set(json.loads(json.dumps(result.to_dict(), allow_nan=False))["targets"]) == set(TRUTH)
    with pytest.raises(SetupError, match=r"result\['east'\].estimate"):
        _ = result.estimate


@both_kinds
def test_a_resumed_and_a_told_study_give_the_same_digits(inputs, tmp_path):
    calls = []

    def interrupting(x, rng):
        calls.append(None)
        if len(calls) == 85:
            raise KeyboardInterrupt
        return channels(x, rng)

    expected = study(inputs=inputs).run(120, executor="inline").estimates
    with pytest.raises(KeyboardInterrupt):
        study(interrupting, inputs, path=tmp_path / "a").run(120, executor="inline")
    study(interrupting, inputs, path=tmp_path / "a").run(120, executor="inline")
    assert Study.open(tmp_path / "a").result.estimates == expected
    told = study(None, inputs, path=tmp_path / "b")
    while len(asked := told.ask(120)):
        rows = {
            run_id: channels(told.result.inputs_of(run_id), np.random.default_rng(seed))
            for run_id, seed in asked.seed.items()
        }
        told.tell(pd.DataFrame.from_dict(rows, orient="index").rename_axis("id"))
    assert told.result.estimates == expected


def test_runs_go_to_the_target_furthest_from_its_precision():
    pair = {name: Quantile(1e-3, output=name) for name in ("east", "north")}
    wanted = {"east": 0.2, "north": 0.002}
    result = study(targets=pair).run(600, precision=wanted, executor="inline")
    late = result.runs[300:]
    assert (late.b > 2).sum() > 3 * (late.a > 2).sum()
    assert result.warnings["precision_not_reached"].startswith("[north]")
    assert len(study(targets=pair).run(5000, precision=0.08, executor="inline").runs) < 1000


def test_an_output_that_fails_alone_costs_only_its_own_target():
    def flaky(x, rng):
        return channels(x, rng) | ({"north": np.nan} if x["b"] > 2.5 else {})

    result = study(flaky).run(300, executor="inline")
    assert "failed_runs" not in result["east"].warnings
    assert "failed_runs" in result["spread"].warnings
    assert result.estimates["spread"].high == np.inf


def test_a_safety_factor_is_a_label_and_a_target_is_not(tmp_path):
    first = study(path=tmp_path).run(120, executor="inline")
    relabelled = TARGETS | {"east": Quantile(1e-3, output="east", safety_factor=1.35)}
    again = study(targets=relabelled, path=tmp_path).run(120, executor="inline")
    assert again.estimates == first.estimates
    row = Study.open(tmp_path).result.design_loads.loc["east"]
    assert row.design_high == 1.35 * row.high
    with pytest.raises(FolderError, match="east"):
        study(targets=TARGETS | {"east": Quantile(1e-4, output="east")}, path=tmp_path).run(120)


def test_studies_of_several_targets_pool():
    results = [study(seed=seed).run(200, executor="inline") for seed in (1, 2)]
    for name, estimate in Result.pool(results).estimates.items():
        values = [each.estimates[name].value for each in results]
        assert min(values) <= estimate.value <= max(values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": {}}, "from 1 to 200"),
        ({"targets": {"a": 3}}, "'a' must be a Quantile"),
        ({"targets": {"a": Mean(), "b": Mean(output="east")}}, "'a' needs an output"),
        ({"method": methods.SubsetSimulation(), "inputs": WITH_NOISE}, "use Auto or CrudeMC"),
        ({"simulator": lambda x, rng: 1.0}, "return a dict"),
        ({"targets": TARGETS | {"c": Mean(output="nort")}}, "did you mean 'north'"),
    ],
)
def test_bad_targets_are_refused(options, message):
    with pytest.raises(RaysisError, match=message):
        study(**options).run(200, executor="inline")


def test_governing_runs_are_kept_within_their_limit(tmp_path):
    kept = study(Recording(), path=tmp_path)
    with pytest.warns(RaysisWarning, match="do not fit in keep_mb"):
        result = kept.run(200, executor="inline", keep_runs=2, keep_mb=0.35)
    assert sum(f.stat().st_size for f in tmp_path.glob("governing/*/*")) <= 350_000
    assert list(result.governing_runs.kept) == [True, False] * 3
    result = kept.run(300, executor="inline", keep_runs=2)
    assert len(list(tmp_path.glob("governing/*"))) == result.governing_runs.index.nunique()
    nearest = (result.runs.east - result.estimates["east"].value).abs().idxmin()
    row, run = Study.open(tmp_path).result.contemporaneous_loads.iloc[0], result.runs.loc[nearest]
    expected = nearest, 3, run.east, run.north + 3
    assert (row.run, row.time, row.east, row.north) == pytest.approx(expected)


def test_a_replay_that_differs_is_not_kept():
    class Drifting(Recording):
        def governing_run(self, x, rng):
            return super().governing_run(x | {"a": x["a"] + 0.1}, rng)

    with pytest.warns(RaysisWarning, match="was not kept: it gave east"):
        assert not study(Drifting()).run(120, executor="inline").governing_runs.kept.any()


def test_a_target_asked_twice_on_one_ladder_is_corrected_as_if_asked_once():
    twice = dict.fromkeys("ab", TARGETS["east"])
    result = study(inputs=WITH_NOISE, targets=twice).run(500, executor="inline")
    ladder = result._analysis.estimator("east").sample.parts[0].ladder
    np.testing.assert_allclose(np.abs(_regions(ladder)), np.ones((1, len(ladder))))
    assert result.estimates["a"] == result.estimates["b"]
