"""`Auto(lag="auto")`, on a stand-in cluster whose clock the seed decides."""

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.cluster.busy import run_time
from benchmarks.cluster.simulated import simulate
from raysis import AnyOf, Exceedance, Mean, Quantile, SetupError, Study
from raysis.methods import SIS, Auto
from tests import toy

ON_DEMAND = Auto(lag="auto")
LEVEL = 3.0
POE = special.ndtr(-LEVEL / np.sqrt(1.25))


def study(seed, target=None, method=ON_DEMAND, **options):
    def noisy(x, rng):
        return x["a"] + 0.5 * rng.normal()

    target = target or Exceedance(LEVEL)
    return Study(noisy, {"a": stats.norm()}, target, method=method, seed=seed, **options)


def shares(campaign):
    return np.array([plan.design.share for plan in campaign.ledger.plans])


def test_it_is_unbiased_when_exceedances_are_slow():
    campaigns = [simulate(study(seed), 120, 12, run_time(LEVEL)) for seed in range(30)]
    found = [estimate for each in campaigns for estimate in each.estimates.values()]
    values = np.array([each.value for each in found])
    assert (
        abs(values.mean() - POE) < 3 * stats.sem(values) < POE / 3
    )  # so it can see a bias of that
    assert sum(each.low <= POE <= each.high for each in found) >= stats.binom.ppf(1e-3, 30, 0.95)
    # No outcome may change what the rounds' shares are divided by.
    assert len({tuple(shares(each)) for each in campaigns}) > 10
    assert np.ptp([shares(each).sum() for each in campaigns]) < 1e-9


@pytest.mark.parametrize(
    "times", [run_time(), run_time(LEVEL), lambda outputs, rng: 60.0], ids=["slow", "high", "equal"]
)
def test_two_hundred_workers_are_kept_busy_by_runs_that_are_mostly_steered(times):
    campaign = simulate(study(0), 2500, 200, times)
    assert campaign.busy > 0.9
    assert sum(len(plan) for plan in campaign.ledger.plans if not plan.design.notes.belief) <= 500


def test_the_default_does_not_depend_on_timing_and_leaves_those_workers_idle():
    campaign = simulate(study(0, method=Auto()), 300, 50, run_time(LEVEL))
    assert campaign.busy < 0.5
    inline = study(0, method=Auto()).run(300, executor="inline")
    assert list(campaign.estimates.values()) == [inline.estimate]


def test_a_run_that_hangs_holds_up_no_other():
    times = iter([1e9])
    campaign = simulate(study(0), 300, 10, lambda outputs, rng: next(times, 60.0))
    assert campaign.ledger.rounds[-1].started.max() < 1e4
    assert campaign.ledger.plans[-1].design.notes.belief


def test_more_workers_than_the_budget_can_use_leave_runs_to_learn_from():
    campaign = simulate(study(0), 300, 1000, run_time())
    assert sum(len(plan) for plan in campaign.ledger.plans if plan.design.notes.belief) >= 200
    assert "about 60 of the 1,000 workers" in ON_DEMAND.settle(300, 1).advice(1000, 300)
    assert ON_DEMAND.settle(300, 1).advice(60, 300) is None


def test_it_stops_at_a_precision_with_every_round_whole():
    campaign = simulate(study(0), 100_000, 40, run_time(), precision=0.2)
    (estimate,) = campaign.estimates.values()
    assert estimate.precision <= 0.2
    assert campaign.ledger.counted == campaign.ledger.planned < 5000


def test_several_targets_and_a_system_are_steered_from_open_rounds():
    def both(x, rng):
        return {"y": x["a"] + 0.5 * rng.normal(), "other": 1e6 * (x["b"] + 0.5 * rng.normal())}

    either = AnyOf(Exceedance(LEVEL, output="y"), Exceedance(1e6 * LEVEL, output="other"))
    targets = {"either": either, "mean": Mean(output="y")}
    inputs = dict.fromkeys("ab", stats.norm())
    several = Study(both, inputs, targets, method=ON_DEMAND, seed=0)
    campaign = simulate(several, 300, 30, run_time())
    for name, truth in (("either", 1 - (1 - POE) ** 2), ("mean", 0.0)):
        found = campaign.estimates[name]
        assert abs(found.value - truth) < found.high - found.low < max(2 * truth, 0.4 * (not truth))


def test_a_stored_plan_is_resumed_as_it_was_and_a_larger_budget_extends_it(tmp_path):
    simulator = toy.Interrupting({75})
    with pytest.raises(KeyboardInterrupt):
        toy.run(ON_DEMAND, 150, simulator=simulator, path=tmp_path)
    before = Study.open(tmp_path)._record.saved.ledger.plans
    assert len(toy.run(ON_DEMAND, 200, simulator=simulator, path=tmp_path).runs) == 200
    after = Study.open(tmp_path)._record.saved.ledger.plans
    assert all(np.array_equal(a.design.u, b.design.u) for a, b in zip(before, after, strict=False))
    assert min(plan.design.share for plan in after) > 0


def test_ask_hands_out_more_while_a_run_of_the_first_round_is_missing():
    asking = Study(None, {"a": stats.norm()}, Quantile(0.01), method=ON_DEMAND, seed=0)
    assert asking.ask(100).equals(asking.ask(100))
    while len(waiting := asking.ask(100)) > 1:
        asking.tell(waiting.assign(y=waiting.a).iloc[1:])
    assert asking.result.to_dict()["runs"]["finished"] == 99


def test_other_words_and_other_methods_are_refused():
    with pytest.raises(SetupError, match='whole number or "auto"'):
        Auto(lag="Automatic")
    with pytest.raises(SetupError, match="lag must be a whole number"):
        SIS(lag="auto")
