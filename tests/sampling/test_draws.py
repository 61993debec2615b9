import numpy as np
import pytest
from scipy import special, stats

from raysis import truncated
from raysis._inputs.joint import Inputs
from raysis._sampling.rejection import draw_tilted
from raysis._sampling.uniform_pilot import uniform_scores

RARE = 1e-4  # the chance that a correct sampler fails one of these tests


@pytest.mark.parametrize(("edge", "dimension"), [(1.0, 1), (5.0, 1), (4.5, 8)])
def test_draws_follow_the_tilted_density_however_rare(edge, dimension):
    rng = np.random.default_rng(0)
    draws = draw_tilted(lambda u: 0.5 * (u[:, 0] > edge), 1.0, 1000, dimension, rng)
    assert stats.kstest(draws.u[:, 0], stats.truncnorm(edge, np.inf).cdf).pvalue > RARE
    assert dimension == 1 or stats.kstest(draws.u[:, -1], "norm").pvalue > RARE
    assert 0 < draws.error < 0.01
    # The error is itself measured with three degrees of freedom.
    tolerance = stats.t(3).isf(0.001) * draws.error
    assert draws.constant == pytest.approx(0.5 * special.ndtr(-edge), rel=tolerance)
    assert np.median(draws.ratio) == pytest.approx(2 * draws.constant)


def test_ratios_are_unbiased_where_the_envelope_is_too_low():
    means = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        draws = draw_tilted(lambda u: np.exp(u[:, 0]), 1.0, 50, 1, rng)  # 1 is no bound
        means.append(np.mean(draws.ratio * (draws.u[:, 0] > 1)))
    assert np.mean(means) == pytest.approx(special.ndtr(-1), abs=4 * stats.sem(means))


def test_a_factor_of_zero_gives_the_inputs_own_density():
    draws = draw_tilted(lambda u: np.zeros(len(u)), 1.0, 300, 1, np.random.default_rng(0))
    assert np.all(draws.ratio == 1)
    assert stats.kstest(draws.u[:, 0], "norm").pvalue > RARE


def test_the_pilot_is_uniform_over_each_kind_of_input():
    inputs = Inputs(
        {
            "normal": stats.norm(),
            "wind": truncated(stats.rayleigh(scale=7.979), 3, 25),
            "dependent": lambda wind: stats.uniform(0, wind),
            "long": stats.lognorm(2),
            "switch": stats.bernoulli(0.3),
        }
    )
    x = inputs.from_normal(uniform_scores(inputs, 600, 4.0, np.random.default_rng(0)))
    shares = (x["normal"] + 4) / 8, (x["wind"] - 3) / 22, x["dependent"] / x["wind"]
    for share in (*shares, (np.log(x["long"]) + 8) / 16):
        assert stats.kstest(share, "uniform").pvalue > RARE
    assert 0.3 < x["switch"].mean() < 0.7
