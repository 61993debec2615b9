"""Splitting with `lag="auto"`, on a stand-in cluster whose clock the seed decides."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.cluster.busy import run_time
from benchmarks.cluster.simulated import simulate
from raysis import AnyOf, Exceedance, Mean, Noise, Quantile, Study
from raysis._estimates.splitting.ladder import Ladder
from raysis.methods import Auto
from raysis.methods._auto.deadline import held_back, seconds_allowed, slow_runs_are_like_the_others

LEVEL = 3.5
ON_DEMAND = Auto(lag="auto")


def output(x, rng):
    return 0.6 * x["a"] + 0.4 * x["z"].sum()  # a standard normal


def study(seed=0, target=None, method=ON_DEMAND, simulator=output, **options):
    inputs = {"a": stats.norm(), "z": Noise(4)}
    target = target or Exceedance(LEVEL)
    return Study(simulator, inputs, target, method=method, seed=seed, **options)


def column(campaign, name):
    return np.concatenate([getattr(each, name) for each in campaign.ledger.rounds])


@pytest.fixture(scope="module")
def ladder():
    rounds = simulate(study(), 600, 1, run_time()).ledger.rounds
    return Ladder(rounds, study()._setup.targets)


def timed(ladder, slow):
    seconds = np.where(slow, 12.0, 1.0)
    each = zip(ladder.rounds, ladder.spans, strict=True)
    return [replace(whole, seconds=seconds[span]) for whole, span in each]


def test_it_takes_the_chains_that_its_depth_allows():
    def chains(method, workers):
        campaign = simulate(study(0, Quantile(1e-4), method), 600, workers, run_time())
        assert campaign.ledger.plans[-1].design.notes.rung.arrived
        return len(campaign.ledger.plans[1])

    assert chains(Auto(), 100) == chains(ON_DEMAND, 2) < chains(ON_DEMAND, 20) == 20
    assert 20 < chains(ON_DEMAND, 100) < 100


def test_rounds_do_not_wait_for_slow_runs_and_no_run_starts_before_its_parent_ends():
    waiting, moving = (
        simulate(study(method=Auto(lag=lag, round_size=24)), 700, 40, run_time())
        for lag in (1, "auto")
    )
    started, seconds = column(moving, "started"), column(moving, "seconds")
    third = moving.ledger.plans[len(moving.ledger.plans) // 3].first_id
    assert started[third] < column(waiting, "started")[third] / 2
    for plan in moving.ledger.plans[1:]:
        assert (started + seconds)[plan.design.descent.parent].max() < started[plan.ids].min()


@pytest.mark.parametrize("on_failure", ["bound", "exceed"])
def test_a_run_that_hangs_holds_up_no_other_and_counts_when_it_ends(on_failure):
    numbers = count()
    campaign = simulate(
        study(on_failure=on_failure), 400, 30, lambda *_: 1e9 if next(numbers) == 70 else 60.0
    )
    assert column(campaign, "started").max() < 1e4
    assert not any(plan.design.notes.rung.unresolved for plan in campaign.ledger.plans)
    assert campaign.ledger.counted == 400


def test_it_is_unbiased_when_exceedances_are_slow_among_others():
    poe, times = special.ndtr(-LEVEL), run_time(LEVEL - 0.5, also_by_chance=True)
    campaigns = [simulate(study(seed), 500, 30, times) for seed in range(40)]
    found = [estimate for each in campaigns for estimate in each.estimates.values()]
    values = np.array([each.value for each in found])
    assert abs(values.mean() - poe) < 3 * stats.sem(values) < poe / 2
    assert sum(each.low <= poe <= each.high for each in found) >= stats.binom.ppf(1e-3, 40, 0.95)


def test_there_is_no_deadline_near_the_goal(ladder):
    rounds = timed(ladder, np.zeros(len(ladder), dtype=bool))
    allowed = [seconds_allowed(ladder.rungs[k], rounds[:k]) for k in range(1, len(rounds))]
    assert (set(allowed[:5]), set(allowed[-5:])) == ({1.2}, {np.inf})


def test_a_move_and_its_reverse_are_refused_alike(ladder):
    last, targets = ladder.spans[-1], study()._setup.targets
    slow = np.random.default_rng(0).random(len(ladder)) < 0.3
    view = Ladder(timed(ladder, slow), targets)
    view = view.refusing(held_back(view, 2.0))
    either = slow[last] | slow[ladder.parent[last]]
    assert (either & ~slow[last]).any()
    assert np.array_equal(view.acceptance[last], np.where(either, 0, ladder.acceptance[last]))
    assert np.array_equal(Ladder(view.rounds, targets).acceptance, ladder.acceptance)


def inherited(ladder, chance):
    slow = chance.copy()
    slow[ladder.pilot_size :] |= chance[ladder.parent[ladder.pilot_size :]]
    return slow


KINDS = {
    "the highest": lambda ladder, _: ladder.y >= np.sort(ladder.y)[-6],
    "a range of the input": lambda ladder, _: ladder.u[:, 0] <= np.sort(ladder.u[:, 0])[5],
    "the latest": lambda ladder, _: np.arange(len(ladder)) >= len(ladder) - 10,
    "those of slow parents": inherited,
}


@pytest.mark.parametrize("kind", KINDS)
def test_slow_runs_of_one_kind_are_told_from_chance(ladder, kind):
    chance, targets = np.random.default_rng(0).random(len(ladder)) < 0.05, study()._setup.targets
    rounds = timed(ladder, chance | KINDS[kind](ladder, chance))
    assert not slow_runs_are_like_the_others(rounds, targets, 2.0, False)


def test_chance_alone_seldom_raises_that_alarm(ladder):
    """By the union bound: 14 counts are tested at 0.02, and the others add 0.021."""
    rng, targets = np.random.default_rng(0), study()._setup.targets
    draws = (timed(ladder, rng.random(len(ladder)) < 0.05) for _ in range(100))
    alarms = sum(not slow_runs_are_like_the_others(each, targets, 2.0, False) for each in draws)
    assert alarms <= stats.binom.isf(1e-3, 100, 14 * 0.02 + 0.021)


def test_several_targets_failures_and_a_precision_go_with_deadlines():
    def failing(x, rng):
        if rng.random() < 0.02:
            raise ArithmeticError
        return {"y": output(x, rng), "w": 0.5 * (x["z"][0] - x["z"][1:].sum())}

    either = AnyOf(Exceedance(3, output="y"), Exceedance(3, output="w"))
    targets = {"either": either, "level": Quantile(1e-3, output="y"), "mean": Mean(output="w")}
    several = study(0, targets, simulator=failing, retries=0)
    campaign = simulate(several, 900, 40, run_time())
    ended = column(campaign, "started") + column(campaign, "seconds")
    chains = [each for each in campaign.ledger.rounds if each.plan.design.descent]
    assert any(ended[: each.plan.first_id].max() > each.started.min() for each in chains)
    found = campaign.estimates
    assert found["either"].low < 2 * special.ndtr(-3) < found["either"].high
    assert found["level"].low < -special.ndtri(1e-3) < found["level"].high

    precise = simulate(study(0, Quantile(1e-3)), 9000, 60, run_time(), precision=0.1)
    assert precise.ledger.counted == precise.ledger.planned < 9000
    assert all(each.precision <= 0.1 for each in precise.estimates.values())
