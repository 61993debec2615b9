"""Any change of law is refused, and the same law is known however it is written."""

import json

import numpy as np
import pytest
from scipy import stats

from raysis import (
    Exceedance,
    FolderError,
    Noise,
    Quantile,
    RaysisWarning,
    Result,
    SetupError,
    Study,
    empirical,
    mixture,
    moments,
    truncated,
)
from raysis._inputs.tables import inputs_from_tables
from raysis._store.manifest import manifest_bytes, read_manifest
from raysis.methods import Auto, CrudeMC

N, WIND = stats.norm, stats.rayleigh(scale=8)
LOADS = stats.gumbel_r(10, 2).rvs(300, random_state=0)
GUST = 1.0


def simulate(x, rng):
    return rng.normal()


def study(inputs, path=None, seed=1, **options):
    inputs = inputs if isinstance(inputs, dict) else {"a": inputs}
    return Study(simulate, inputs, Exceedance(1), method=CrudeMC(), seed=seed, path=path, **options)


def run(inputs, path=None, seed=1, budget=8):
    return study(inputs, path, seed).run(budget, executor="inline")


def modes(p):
    return {"run": 0.6, "fault": p, "idle": 0.4 - p}


def in_a_table(text):
    wind = {"distribution": "rayleigh", "scale": 8}
    return inputs_from_tables({"w": wind, "a": {"distribution": "norm", "loc": text}})


def without_surveys(folder):
    """As an earlier release wrote it."""
    manifest = read_manifest(folder / "study.json")
    for each in manifest["definition"]["inputs"].values():
        each.pop("survey", None)
    (folder / "study.json").write_bytes(manifest_bytes(manifest))


# Each is a function of 1 or 2.
CHANGES = {
    "category": lambda k: {"a": modes(1e-6 * k)},
    "very rare label": lambda k: {"a": modes(1e-11 * k)},
    "bernoulli": lambda k: stats.bernoulli(1e-8 * k),
    "listed values": lambda k: mixture([0, k, 3], [0.5, 1e-7, 0.5]),
    "rare part": lambda k: mixture([N(), N(0.1, 0.01 * k)], [1, 1e-8]),
    "rare part in code": lambda k: mixture([stats.Normal(), stats.Normal(mu=k)], [1, 1e-9]),
    "scipy's mixture": lambda k: stats.Mixture(
        [stats.Normal(), stats.Normal(mu=0.1 * k)], weights=[1 - 1e-9, 1e-9]
    ),
    "far bound": lambda k: truncated(N(), high=8 + k),
    "far bound in code": lambda k: truncated(stats.Normal(), -8 - k),
    "rv_discrete": lambda k: stats.rv_discrete(
        values=([0, 0.5, 7], [0.3, k * 1e-6, 0.7 - k * 1e-6])
    ),
    "histogram": lambda k: stats.rv_histogram(([9, 40, k, 3 - k, 60, 9], range(7)), density=False),
    "measurements": lambda k: empirical(np.append(LOADS, 11 + k / 10)),
    "vector": lambda k: [N(), stats.bernoulli(1e-4 * k)],
    "weights by wind": lambda k: {
        "w": WIND,
        "a": lambda w: mixture(["run", "fault"], [1, 1e-7 * k * w]),
    },
    "narrow range": lambda k: {"w": WIND, "a": lambda w: N(k * (np.abs(w - 23) < 0.02))},
    "narrow branch": lambda k: {"w": WIND, "a": lambda w: N(k if 23 < w < 23.001 else 1)},
    "new branch": lambda k: {
        "w": WIND,
        "a": (lambda w: N(w)) if k == 1 else (lambda w: N(w + 1 if 23 < w < 23.001 else w)),
    },
    "narrow range in a table": lambda k: in_a_table(f"where(abs(w - 23) < 0.02, {k}, 1)"),
    "after a rare label": lambda k: {
        "m": modes(1e-9),
        "a": lambda m: N({"fault": k}.get(m, 0)),
    },
}


@pytest.mark.parametrize("make", CHANGES.values(), ids=CHANGES)
def test_a_changed_law_is_refused_before_anything_is_written(tmp_path, make):
    first = run(make(1), tmp_path)
    before = (tmp_path / "study.json").read_bytes()
    with pytest.raises(FolderError, match=r"different study: inputs\.a"):
        run(make(2), tmp_path)
    assert (tmp_path / "study.json").read_bytes() == before
    assert study(make(1), tmp_path).result.estimate == first.estimate


@pytest.mark.parametrize("name", ["category", "rare part in code", "weights by wind"])
def test_studies_of_other_laws_are_not_pooled(name):
    first, same, other = (run(CHANGES[name](k), seed=seed) for seed, k in enumerate((1, 1, 2)))
    assert len(Result.pool([first, same]).runs) == 16
    with pytest.raises(SetupError, match=r"cannot be pooled.*inputs\.a"):
        Result.pool([first, other])


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"a": modes(1e-6)}, {"a": {label: 7 * p for label, p in modes(1e-6).items()}}),
        (stats.bernoulli(1e-6), mixture([1, 0, 0], [2e-6, 1, 1 - 2e-6])),
        (stats.binom(2, 0.5), stats.rv_discrete(values=([0, 1, 2], [0.25, 0.5, 0.25]))),
        (mixture([N(), N(0, 3)], [1, 1e-6]), mixture([N(0, 3), stats.Normal()], [1e-3, 1e3])),
        (stats.lognorm(0.3, scale=5), stats.lognorm(0.3 + 1e-10, scale=5 + 1e-9)),
        (N(10, 2), moments("normal", mean=10, cov=0.2)),
        (truncated(stats.expon(), high=2), stats.truncexpon(2)),
        (WIND, truncated(stats.weibull_min(2, scale=8 * np.sqrt(2)), -1)),
        (
            in_a_table("where(abs(w - 23) < 0.02, 2, 1)"),
            {"w": WIND, "a": lambda w: N(1 + (w > 22.98) * (w < 23.02))},
        ),
        (in_a_table("max(w, 11) / 10"), {"w": WIND, "a": lambda w: N(0.1 * np.maximum(w, 11))}),
        (
            {"w": WIND, "a": lambda w: mixture([0, 1], [1, 1e-3 * np.exp(-(w**2))])},
            {"w": WIND, "a": lambda w: stats.bernoulli(1 - 1 / (1 + 1e-3 * np.exp(-(w**2))))},
        ),
    ],
)
def test_the_same_law_may_be_written_another_way(tmp_path, one, other):
    for budget, inputs in (8, one), (12, other), (16, one):
        assert len(run(inputs, tmp_path, budget=budget).runs) == budget


def test_a_function_need_not_be_defined_where_no_run_goes(tmp_path):
    inputs = {"w": N(), "a": lambda w: mixture([0, 1], [1, 5 + w])}
    assert [len(run(inputs, tmp_path, budget=n).runs) for n in (8, 12)] == [8, 12]


def test_a_folder_without_surveys_is_checked_by_its_tables_and_its_runs(tmp_path):
    def band(k):
        return {"m": modes(1e-6), "w": N(), "a": lambda w: N(k * (np.abs(w - 0.8) < 0.1))}

    run(band(1), tmp_path, budget=200)
    without_surveys(tmp_path)
    with pytest.raises(FolderError, match=r"inputs\.m\.weights was"):
        study(band(1) | {"m": modes(1e-5)}, tmp_path)
    with pytest.raises(FolderError, match=r"inputs\.a has another distribution: run \d+ was drawn"):
        study(band(2), tmp_path)
    run(band(1), tmp_path, budget=210)
    assert (
        "survey" in json.loads((tmp_path / "study.json").read_text())["definition"]["inputs"]["a"]
    )


def test_a_variable_that_is_set_between_two_calls_is_noticed(monkeypatch):
    same = study({"w": N(), "a": lambda w: N(GUST * w)})
    same.ask(8)
    monkeypatch.setitem(globals(), "GUST", 2.0)
    with pytest.raises(FolderError, match=r"inputs\.a"):
        same.ask(8)


def test_what_open_is_given_must_be_the_folders(tmp_path):
    inputs = {"a": modes(1e-3), "z": Noise(3)}
    first = Study(simulate, inputs, Exceedance(1), seed=1, path=tmp_path).run(
        100, executor="inline"
    )
    opened = Study.open(tmp_path, simulator=simulate, inputs=inputs, method=Auto())
    assert opened.result.estimate == first.estimate
    for given, cause in [
        ({"inputs": inputs | {"a": modes(1e-2)}}, "weights was"),
        ({"inputs": inputs | {"z": Noise(4)}}, "noise.z was"),
        ({"method": Auto(round_size=77)}, "round_size was"),
        ({"simulator": lambda x, rng: 0}, "simulator was"),
    ]:
        with pytest.raises(FolderError, match=cause):
            _ = Study.open(tmp_path, **given).result


def test_open_doubts_a_simulator_with_other_data(tmp_path):
    def shifted(by):
        return lambda x, rng: x["a"] + by

    Study(shifted(0), {"a": N()}, Exceedance(1), path=tmp_path).run(40, executor="inline")
    with pytest.warns(RaysisWarning, match="not as when these runs were made"):
        _ = Study.open(tmp_path, simulator=shifted(1)).result


def test_a_result_is_read_with_the_studys_own_settings(tmp_path):
    def fragile(x, rng):
        return x["a"] if x["a"] > -1 else np.nan

    def again(factor, **options):
        target = Quantile(0.3, safety_factor=factor)
        return Study(fragile, {"a": N()}, target, method=CrudeMC(), path=tmp_path, **options)

    first = again(1.1, seed=1).run(100, executor="inline")
    read = again(1.5, on_failure="exceed").result
    assert read.estimate.value > first.estimate.value
    rerun = again(1.5, on_failure="exceed").run(100, executor="inline")
    assert read.design_loads.equals(rerun.design_loads)


def test_the_failed_runs_of_another_study_are_no_result(tmp_path):
    def failed(inputs):
        return Study(lambda x, rng: np.nan, inputs, Exceedance(1), method=CrudeMC(), path=tmp_path)

    with pytest.raises(Exception, match="fail"):
        failed({"a": N()}).run(50, executor="inline")
    with pytest.raises(SetupError, match="not been run yet"):
        _ = failed({"a": N(1)}).result
