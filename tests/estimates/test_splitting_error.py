"""The parts of splitting's estimate and of its error, each against what it should give."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.splitting.gusts import WIND, Gusts
from raysis import Exceedance, Noise, Quantile, Result, Study
from raysis._estimates.splitting import mixing
from raysis._estimates.splitting.ancestry import spread
from raysis._estimates.splitting.ladder import Ladder
from raysis._estimates.splitting.lost_ranges import _peak_after_rising
from raysis._estimates.splitting.weights import Weights
from tests.noisy import LEVEL, POE, flat, run

GUSTS = Gusts()
FIFTY_YEARS = 3.8e-7


def rounds_of(result):
    return result._overview.leading.analysis.ledger.rounds


def ladder_of(rounds):
    return Ladder(rounds, {"": Quantile(POE)})


def test_the_balance_correction_undoes_most_of_a_known_error_in_the_stages_masses():
    def understated(whole):
        design, rung = whole.plan.design, whole.plan.design.notes.rung
        notes = replace(design.notes, rung=replace(rung, mass=rung.mass * np.exp(-rung.depth / 5)))
        return replace(whole, plan=replace(whole.plan, design=replace(design, notes=notes)))

    rounds = rounds_of(run(budget=3000))
    ladders = ladder_of(rounds), ladder_of(list(map(understated, rounds)))
    above = ladders[0].y > LEVEL
    plain = [each.pooled_weight @ above / each.pooled_weight.sum() for each in ladders]
    corrected = [Weights(each).of_runs @ above for each in ladders]
    assert np.log(plain[0] / plain[1]) > 2
    assert abs(np.log(corrected[0] / corrected[1])) < np.log(plain[0] / plain[1]) / 2


def test_the_ancestry_variance_of_independent_runs_is_the_binomial_one():
    pilot = ladder_of(rounds_of(run(lambda x, rng: x["z"][0], inputs={"z": Noise(1)}))[:1])
    count = np.count_nonzero(pilot.y > 0)
    found = spread(pilot, Weights(pilot).by_round, pilot.y > 0)
    assert found.log_variance == pytest.approx(1 / count - 1 / len(pilot), rel=0.02)
    assert found.ancestors == pytest.approx(count)


def test_diversity_is_one_less_the_correlation_of_the_runs_own_normals():
    result = run(lambda x, rng: x["z"][:4].sum() / 2, budget=500, inputs={"z": Noise(4000)})
    ladder = ladder_of(rounds_of(result))
    last = np.arange(len(ladder)) >= len(ladder) - 40
    mean = np.mean([result.inputs_of(k)["z"][4:] for k in np.flatnonzero(last)], axis=0)
    kept = 1 - mixing.diversity(ladder, last.astype(float))
    assert np.mean(mean**2) == pytest.approx(kept, rel=4 * np.sqrt(2 / len(mean)))


def test_the_gust_stand_in_has_the_tail_that_it_claims():
    rng, count = np.random.default_rng(0), 20_000
    runs = zip(WIND.rvs(count, rng), rng.normal(size=(count, 10, 12)), strict=True)
    y = [GUSTS({"wind_speed": speed, "turbulence": z}, rng) for speed, z in runs]
    poe = GUSTS.poe(12) / GUSTS.windows
    assert np.mean(np.array(y) > 12) == pytest.approx(poe, abs=4 * np.sqrt(poe / count))


def test_creeping_chains_cover_or_say_what_would_close_their_interval():
    """By their ancestry alone, two in five such intervals would be closed and too low."""
    truth = GUSTS.level(FIFTY_YEARS)
    studies = [GUSTS.study(Quantile(FIFTY_YEARS), seed=seed) for seed in range(10)]
    results = [each.run(2500, executor="inline") for each in studies]
    pooled = [Result.pool(results[k : k + 2]) for k in range(0, len(results), 2)]
    missed = [not each.estimate.low <= truth <= each.estimate.high for each in results + pooled]
    assert sum(missed) <= stats.binom.isf(0.01, len(missed), 0.05)
    opened = [each for each in results if each.estimate.high == np.inf]
    assert opened
    for each in opened:
        assert "larger budget" in str(each) or "runs in all would do" in str(each)
        assert each.poe(truth).high > FIFTY_YEARS


def test_more_runs_close_the_interval_of_creeping_chains_and_widen_its_upper_side():
    studies = [GUSTS.study(Quantile(FIFTY_YEARS), seed=seed) for seed in range(3)]
    results = [each.run(10_000, executor="inline") for each in studies]
    closed = [each for each in results if each.estimate.high < np.inf]
    assert len(closed) > len(results) / 2
    assert all("small steps" in str(each) for each in closed)
    for each in closed:
        assert each.quantile(FIFTY_YEARS, confidence=0.999).high > GUSTS.level(FIFTY_YEARS)


def test_free_chains_are_not_taken_for_creeping_ones():
    ladder = ladder_of(rounds_of(run(budget=2500)))
    assert not mixing.slowness(ladder).any()


def test_nothing_is_quoted_from_chains_that_stalled_under_a_decoy():
    """The output that they can follow has a cap, and failure is a jump that gives no sign."""

    def decoy(x, rng):
        return 9.0 if 0 < flat(x, rng) < 0.002 else min(flat(x, rng), 2.5)

    results = [run(decoy, Exceedance(3), 2000, seed=seed) for seed in range(4)]
    stalled = [each for each in results if "stalled_chains" in each.warnings]
    assert stalled
    for each in stalled:
        assert "as far as" not in str(each)
        assert each.poe(2.4999).high > stats.norm.sf(2.5) + 8e-4
        assert each.poe(2.6).high > 8e-4
        assert each.poe(2.4999).high > each.diagnostics.unseen_poe


@pytest.mark.parametrize(("rate", "is_named"), [(0.5, True), (0.0, False), (-0.5, False)])
def test_a_range_counts_as_lost_only_if_its_share_was_rising(rate, is_named):
    """Pairs of runs from depth 15 down to 0. Below depth 10, one of each is in the range."""
    depth = np.repeat(np.linspace(15, 0, 300), 2)
    inside = (np.arange(600) % 2 == 0) & (depth < 10)
    weight = np.exp(-depth) * np.where(inside, 0.1 * np.exp(rate * (depth - 7)), 1)
    assert (_peak_after_rising(inside, weight, 40) > 0.03) == is_named


def test_a_range_that_dies_out_while_rising_is_named():
    """Above x = 1 the output rises faster, up to a cap just short of the level."""

    def capped(x, rng):
        t = x["z"].sum() / np.sqrt(20)
        return min(2 * t - 3, 4.2) if x["x"] > 1 else t

    result = Study(capped, {"x": stats.norm(), "z": Noise(20)}, Quantile(1e-7), seed=1).run(
        2500, executor="inline"
    )
    assert "x above" in result.warnings["lost_range"]
