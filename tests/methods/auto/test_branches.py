"""Systems with `Noise`: no member's scale or shape matters."""

import numpy as np
import pytest
from scipy import stats

from raysis import AllOf, AnyOf, Exceedance, Noise, Quantile, Study, Vectorised
from raysis._core.targets.system import cut_sets
from raysis._estimates.splitting.ladder import Ladder
from raysis.methods import SubsetSimulation
from tests.channels import assert_near

SHAPES = {
    "linear": lambda t: 300 + 20 * t,
    "growing": lambda t: np.exp(1.5 * t),
    "saturating": lambda t: -1e-6 * np.exp(-t),
    "flat": lambda t: np.maximum(t - 4, 0),
}
sf = stats.norm.sf


def beyond(output, score):
    return Exceedance(float(SHAPES[output](score)), output=output)


@Vectorised
def members(x, rngs):
    """Each output is a shape of its own standard normal."""
    scores = x["z"].sum(axis=2).T / np.sqrt(5)
    return {name: shape(t) for (name, shape), t in zip(SHAPES.items(), scores, strict=True)}


def study(target, **options):
    return Study(members, {"z": Noise((4, 5))}, target, seed=1, **options)


LONG_TAILED = AnyOf(beyond("linear", 5.5), beyond("growing", 4))


@pytest.mark.parametrize(
    ("system", "truth"),
    [
        (LONG_TAILED, sf(5.5) + sf(4)),
        (AllOf(beyond("linear", 2.5), beyond("growing", 3)), sf(2.5) * sf(3)),
        (AllOf(beyond("saturating", 1), beyond("growing", 3.8)), sf(1) * sf(3.8)),
        (
            AllOf(AnyOf(beyond("linear", 4.5), beyond("growing", 3)), beyond("saturating", 2)),
            (sf(4.5) + sf(3)) * sf(2),
        ),
    ],
)
def test_a_system_of_unlike_members_is_covered(system, truth):
    result = study(system).run(2000, executor="inline")
    assert_near(result.estimate, truth)
    assert truth / 50 < result.estimate.low < result.estimate.high < 50 * truth


def test_a_system_shares_its_chains_with_another_target_and_resumes(tmp_path):
    targets = {"system": LONG_TAILED, "level": Quantile(1e-4, output="saturating")}
    result = study(targets, path=tmp_path / "s").run(2500, executor="inline")
    assert_near(result["system"].estimate, sf(5.5) + sf(4))
    assert_near(result["level"].estimate, SHAPES["saturating"](stats.norm.isf(1e-4)))
    assert Study.open(tmp_path / "s").result.estimates == result.estimates
    longer = study(targets, path=tmp_path / "s").run(2700, executor="inline")
    assert_near(longer["system"].estimate, sf(5.5) + sf(4))


def test_a_ladder_stored_without_branches_goes_on_so_and_names_the_member(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(Ladder, "_find_branches", lambda self, targets, _: dict.fromkeys(targets))
        study(LONG_TAILED, path=tmp_path / "s").run(1500, executor="inline")
    result = study(LONG_TAILED, path=tmp_path / "s").run(1600, executor="inline")
    assert "growing" in result.warnings["unclimbed_members"]
    assert result.estimate.high > sf(4)


@pytest.mark.parametrize(
    ("output", "method"), [("growing", SubsetSimulation()), ("flat", None)], ids=["subset", "flat"]
)
def test_a_member_that_no_chain_can_follow_is_named_and_allowed_for(output, method):
    system = AnyOf(beyond("linear", 5.5), beyond(output, 4.4))
    result = study(system, method=method).run(1500, executor="inline")
    assert output in result.warnings["unclimbed_members"]
    assert result.estimate.high > sf(4.4)


def test_cut_sets_are_those_of_the_fault_tree():
    a, b, c, d = (beyond(name, 5) for name in SHAPES)
    assert cut_sets(AnyOf(AllOf(a, AnyOf(b, c)), d)) == [{0, 1}, {0, 2}, {3}]
    assert cut_sets(AllOf(*[AnyOf(a, b)] * 10)) == [set(range(20))]
