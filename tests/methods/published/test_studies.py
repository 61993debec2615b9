"""The published methods as a user meets them."""

import numpy as np
import pytest
from scipy import special, stats
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from raysis import Exceedance, FolderError, Quantile, RaysisWarning, Result, SetupError, Study
from raysis.methods import GAMLSS, SIS, SIS2, AdaptiveSIS, Auto, CrudeMC
from simulators.synthetic import linear, wiggly
from tests.toy import INPUTS, SD, Interrupting, assert_same_numbers, run, s, total

LEVEL = SD * stats.norm.isf(0.01)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "method",
    [CrudeMC(), SIS(), SIS2(metamodel=s, round_size=500), AdaptiveSIS(round_size=200)],
    ids=lambda method: method.name,
)
def test_both_targets_in_either_tail(method, sign):
    tail = "upper" if sign > 0 else "lower"
    level = run(method, 1500, Quantile(0.01, tail=tail)).quantile(0.01, confidence=0.9999)
    result = run(method, 1500, Exceedance(sign * LEVEL, tail=tail))
    poe = result.poe(sign * LEVEL, confidence=0.9999, interval="log")
    assert level.low < sign * LEVEL < level.high
    assert poe.low < 0.01 < poe.high < 0.1
    runs = result.runs
    assert len(runs) == 1500
    assert runs.weight[sign * runs.y > LEVEL].sum() == pytest.approx(result.estimate.value)


@pytest.mark.parametrize(
    "classifier", [LogisticRegression(), RandomForestClassifier(5, min_samples_leaf=5)]
)
def test_a_classifier_steers_reproducibly_and_is_left_unfitted(classifier):
    result = run(SIS2(metamodel=classifier, round_size=500), 1000, Exceedance(LEVEL))
    assert_same_numbers(
        result, run(SIS2(metamodel=classifier, round_size=500), 1000, result.target)
    )
    estimate = result.poe(LEVEL, confidence=0.9999, interval="log")
    assert estimate.low < 0.01 < estimate.high
    assert result.diagnostics.exceedances > 50
    assert not hasattr(classifier, "classes_")


@pytest.mark.parametrize("metamodel", [None, LogisticRegression(max_iter=1000)])
def test_discrete_bounded_and_long_tailed_inputs(metamodel):
    inputs = {"n": stats.poisson(2), "v": stats.uniform(), "z": stats.lognorm(2)}
    counts = np.arange(40)
    truth = stats.poisson(2).pmf(counts) @ stats.norm.sf((8 - counts) / 2**0.5)

    def simulate(x, rng):
        return x["n"] + np.log(x["z"]) / 2 + rng.normal()

    method = AdaptiveSIS(metamodel=metamodel, rounds=2, delta=0.001)
    estimate = run(method, 1200, Quantile(truth), simulate, inputs).quantile(
        truth, confidence=0.9999
    )
    assert estimate.low < 8 < estimate.high


def test_the_pilot_stays_out_of_the_estimate_and_its_fit_is_checked():
    result = run(SIS(metamodel=GAMLSS("normal")), 1300, Exceedance(LEVEL))
    runs = result.runs
    assert (runs.weight == 0).tolist() == [True] * 600 + [False] * 700
    assert runs.a[600:].nunique() == 210
    assert result.metamodel_fit.runs == 600
    skewed = run(SIS(metamodel=GAMLSS("normal")), 1300, simulator=lambda x, rng: rng.exponential())
    assert not skewed.metamodel_fit.passed
    assert "metamodel_misfit" in skewed.warnings


def test_adaptive_sis_is_algorithm_1():
    """θ, the density and the weights of every round, worked out again from the table of runs."""
    method = AdaptiveSIS(metamodel=linear.s, initial_threshold=1)
    result = run(method, 500, Quantile(0.01), linear, linear.inputs)
    runs, grid, theta = result.runs, np.linspace(-40, 40, 40001), 1.0
    for k in range(1, 6):
        floor = 0.1 / k**0.1

        def factor(x, theta=theta, floor=floor):
            s = (1 - 2 * floor) * special.ndtr(x - theta) + floor
            return np.sqrt(s * (0.01 + 0.99 * s))

        constant = np.trapezoid(stats.norm(0, 5).pdf(grid) * factor(grid), grid)
        ratios = 30 * 5 * runs[runs["round"] == k - 1].groupby("x").weight.sum()
        assert len(ratios) == 30
        assert ratios.to_numpy() == pytest.approx(constant / factor(ratios.index.to_numpy()), 0.01)
        so_far = runs[runs["round"] < k]
        theta = max(y for y in so_far.y if so_far.weight[so_far.y > y].sum() * 5 / k >= 0.01)
    assert result.estimate.value == theta
    first = run(AdaptiveSIS(**vars(method) | {"estimator": 1}), 500, None, linear, linear.inputs)
    assert first.estimate.value == runs.y[runs.y > theta].min()


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({"rounds": 3}, [83, 83, 84]),
        ({"round_size": [20, 40, 90]}, [20, 40, 90, 90, 10]),
        ({"round_size": 83, "lag": 2}, [83, 83, 83, 1]),
    ],
)
def test_round_sizes(settings, sizes):
    runs = run(AdaptiveSIS(metamodel=s, **settings), 250).runs
    assert runs.groupby("round").size().tolist() == sizes


def test_the_baselines_and_self_normalised_weights():
    def result(**settings):
        return run(AdaptiveSIS(metamodel=s, initial_threshold=0, **settings))

    fixed, adapting = result(update="none").runs, result().runs
    assert fixed.a[:100].equals(adapting.a[:100])
    assert not fixed.a.equals(adapting.a)
    stuck = result(update="stochastic_approximation", step=1e-6)
    assert stuck.estimate.value == pytest.approx(0, abs=1e-5)
    assert stuck.estimate.high > LEVEL - 1
    assert "stochastic_approximation" in stuck.warnings
    normalised = result(self_normalised=True)
    runs = normalised.runs
    assert runs.weight.sum() == pytest.approx(1)
    assert runs.weight[runs.y > 4].sum() == pytest.approx(normalised.poe(4).value)


@pytest.mark.parametrize(
    "method",
    [CrudeMC(replications=3), SIS(pilot=60), SIS2(pilot=60, round_size=99), AdaptiveSIS(pilot=60)],
    ids=lambda method: method.name,
)
def test_resuming_gives_the_same_numbers_and_a_larger_budget_extends(tmp_path, method):
    simulator = Interrupting(at={30, 200})
    for _ in simulator.at:
        with pytest.raises(KeyboardInterrupt):
            run(method, 300, simulator=simulator, path=tmp_path)
    first = run(method, 300, simulator=simulator, path=tmp_path)
    assert_same_numbers(first, run(method, 300))
    assert_same_numbers(Study.open(tmp_path).result, first)
    extended = Study.open(tmp_path, simulator=simulator).run(401, executor="inline").runs
    assert len(extended) == 401
    assert extended.y[:300].equals(first.runs.y)


@pytest.mark.xdist_group("ray")
def test_ray_gives_the_same_numbers_and_a_resumed_study_starts_with_its_estimate(tmp_path, capsys):
    method = AdaptiveSIS(pilot=50, round_size=50, self_normalised=True)
    options = {"method": method, "simulator": linear, "inputs": linear.inputs}
    run(budget=150, path=tmp_path, **options)
    study = Study(target=Quantile(0.01), seed=1, path=tmp_path, **options)
    result = study.run(250, workers=1, progress=True)
    assert_same_numbers(result, run(budget=250, **options))
    assert "no estimate yet" not in capsys.readouterr().err


def test_another_metamodel_is_another_study(tmp_path):
    options = {"simulator": linear, "inputs": linear.inputs, "budget": 60}
    run(SIS2(metamodel=linear.s), path=tmp_path / "s", **options)
    for other in (wiggly.s, None):
        with pytest.raises(FolderError, match=r"method\.metamodel"):
            run(SIS2(metamodel=other), path=tmp_path / "s", **options)
    with pytest.raises(SetupError, match=r"Study.open\(path, method="):
        Study.open(tmp_path / "s", simulator=linear).run(80, executor="inline")
    run(SIS(metamodel=LogisticRegression()), path=tmp_path / "c", **options)
    with pytest.raises(FolderError, match=r"C was 1\.0 and is now 2"):
        run(SIS(metamodel=LogisticRegression(C=2)), path=tmp_path / "c", **options)


@pytest.mark.parametrize(
    ("method", "target"),
    [
        (SIS(metamodel=s, round_size=100), Exceedance(LEVEL)),
        (SIS2(metamodel=s, round_size=100, interval="sectioning"), Quantile(0.01)),
        (AdaptiveSIS(metamodel=s, self_normalised=True), Quantile(0.01)),
    ],
)
def test_progress_and_precision_go_by_the_reported_estimate(capsys, method, target):
    precision = 0.2 if isinstance(target, Exceedance) else 0.05
    study = Study(total, INPUTS, target, method=method, seed=1)
    result = study.run(20_000, precision=precision, executor="inline", progress=True)
    assert len(result.runs) < 20_000
    assert result.estimate.precision < 1.25 * precision  # rounds in flight still move it
    assert str(result.estimate) in capsys.readouterr().err.splitlines()[-1]


def test_asking_below_the_design_threshold_warns_and_does_not_understate():
    result = run(SIS(metamodel=s), 500, Exceedance(9.0))
    assert "below_design_threshold" not in result.warnings
    with pytest.warns(RaysisWarning, match="below_design_threshold"):
        assert result.poe(0.0).high >= 0.5
    aimed_too_high = run(SIS2(metamodel=s, threshold=12, round_size=400))
    assert "below_design_threshold" in aimed_too_high.warnings
    assert aimed_too_high.estimate.high >= LEVEL


def test_runs_that_all_exceed_by_design_do_not_make_the_poe_one():
    method = SIS2(metamodel=lambda x, threshold: x["a"] > threshold, round_size=200)
    result = run(method, 200, Exceedance(3.0), lambda x, rng: x["a"], {"a": stats.norm()})
    for interval in ("central_limit", "log"):
        estimate = result.poe(3.0, interval=interval, confidence=0.9999)
        assert 1.2e-3 < estimate.low < special.ndtr(-3) < estimate.high < 1.5e-3
    assert "excluded_inputs" in result.warnings


@pytest.mark.parametrize("method", [CrudeMC(), SIS(), SIS2(round_size=100), AdaptiveSIS()])
def test_a_constant_output_gives_an_upper_bound(method):
    result = run(method, 200, Exceedance(2.0), lambda x, rng: 1.0)
    assert result.estimate.value == 0 < result.estimate.high
    assert "no_exceedances" in result.warnings


def test_failed_runs_widen_a_chosen_interval():
    def flaky(x, rng):
        return np.nan if rng.random() < 0.002 else total(x, rng)

    result = run(CrudeMC(interval="sectioning"), 3000, Quantile(0.05), flaky)
    assert "failed_runs" in result.warnings
    assert (
        result.estimate.high - result.estimate.value > result.estimate.value - result.estimate.low
    )


def test_intervals_are_refused_where_they_are_not_valid():
    adaptive, crude = run(AdaptiveSIS(metamodel=s), target=Quantile(0.1)), run(CrudeMC())
    tied = run(CrudeMC(), simulator=lambda x, rng: float(x["a"] > 0))
    assert adaptive.quantile(0.1, interval="closed_form").value == adaptive.estimate.value
    for result, poe, interval, message in [
        (adaptive, 0.1, "bootstrap", "depend on earlier runs"),
        (run(Auto(), 100), 0.01, "batching", "depend on earlier runs"),
        (crude, 0.01, "sectioning", "10 of the 10 batches are too small"),
        (crude, 1e-4, "bootstrap", "do not reach it"),
        (crude, 0.1, "central_limit", "not an interval for a quantile"),
        (crude, 0.1, {"name": "closed_form", "bandwidth": 0.2}, r"must be below 0\.1"),
        (crude, 0.1, {"name": "bootstrap", "batches": 5}, "batches is an option of"),
        (crude, 0.1, "sectoning", "did you mean 'sectioning'"),
        (tied, 0.1, "closed_form", "tied"),
    ]:
        with pytest.raises(SetupError, match=message):
            result.quantile(poe, interval=interval)
    with pytest.warns(RaysisWarning, match="jackknife under-covers"):
        crude.quantile(0.1, interval="jackknife")
    unreached = run(CrudeMC(interval="sectioning"))
    assert unreached.estimate == crude.estimate
    assert "interval_refused" in unreached.warnings
    assert unreached.to_dict()["interval"] == "log"


def test_pooling_is_the_estimator_over_all_inputs():
    target = Exceedance(LEVEL)
    results = [run(SIS(metamodel=s), 300, target, seed=seed) for seed in (1, 2, 3)]
    pooled = Result.pool(results)
    assert pooled.estimate.value == pytest.approx(np.mean([r.estimate.value for r in results]))
    widths = [result.estimate.high - result.estimate.low for result in (pooled, *results)]
    assert widths[0] == pytest.approx(np.linalg.norm(widths[1:]) / 3)
    assert list(pooled.runs.index) == list(range(900))
    assert Result.pool([Result.pool(results[:2]), results[2]]).estimate.value == pytest.approx(
        pooled.estimate.value
    )
    for other, message in [
        (results[1], "share the seed 2"),
        (run(SIS(metamodel=s), 50, Exceedance(1.0), seed=9), r"target\.threshold"),
        (run(CrudeMC(), 50, target, seed=9), r"method\.name"),
        (3, "list of results"),
    ]:
        with pytest.raises(SetupError, match=message):
            Result.pool([pooled, other])
