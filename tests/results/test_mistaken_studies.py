"""Studies that run well and answer another question than the one that was meant."""

import numpy as np
import pytest
from scipy import special, stats

from raysis import AllOf, AnyOf, Exceedance, Mean, Noise, Quantile, RaysisWarning, Study
from raysis.methods import SIS, SIS2, CrudeMC, SubsetSimulation

INPUTS = {"a": stats.norm()}


def run(simulator, target, method=None, budget=40, inputs=INPUTS):
    return Study(simulator, inputs, target, method=method, seed=0).run(budget, executor="inline")


def noisy(x, rng):
    return 0.8 * x["a"] + 0.6 * rng.normal()


def pair(x, rng):
    return {"exact": x["a"], "random": noisy(x, rng)}


@pytest.mark.parametrize(
    ("target", "method", "advice"),
    [
        (Exceedance(-9), None, 'tail="lower"'),
        (Exceedance(-3.4), None, 'tail="lower"'),
        (Exceedance(3.4, tail="lower"), CrudeMC(), 'tail="upper"'),
        (Exceedance(-3.4), SubsetSimulation(), 'tail="lower"'),
        (Quantile(0.999), None, "poe=0.001"),
        (Quantile(0.95, tail="lower"), CrudeMC(), "low level that is seldom passed, give poe=0.05"),
    ],
)
def test_a_nearly_certain_target_asks_whether_the_other_side_was_meant(target, method, advice):
    warning = run(noisy, target, method).warnings["other_side"]
    assert "Was the other side meant?" in warning
    assert advice in warning


@pytest.mark.parametrize("system", [AnyOf, AllOf])
def test_the_member_of_a_system_that_nearly_always_fails_is_named(system):
    target = system(Exceedance(2, output="exact"), Exceedance(-3, output="random"))
    warning = run(pair, target).warnings["other_side"]
    assert "random > -3" in warning
    assert "exact" not in warning


@pytest.mark.parametrize("target", [Exceedance(-0.15), Quantile(0.5), Exceedance(3), Mean()])
def test_an_ordinary_study_draws_neither_the_question_nor_the_note(target):
    result = run(noisy, target)
    assert "other_side" not in result.warnings
    assert not result.notes


def test_a_rare_event_is_not_taken_for_certain_because_every_run_was_aimed_at_it():
    method = SIS2(metamodel=lambda x, threshold: special.ndtr(1e6 * (x["a"] - threshold)))
    result = run(lambda x, rng: x["a"], Exceedance(2), method)
    assert (result.runs.y > 2).all()
    assert "other_side" not in result.warnings


def test_a_further_quantile_asks_too():
    with pytest.warns(RaysisWarning, match="other_side.*poe=0.01"):
        run(noisy, Quantile(0.1), CrudeMC()).quantile(0.99)


def test_the_upper_tail_of_a_minimum_asks_too():
    def least(x, rng):
        return noisy(x, rng)

    least.about = {"outputs": {"y": {"take": "min"}}}
    assert 'tail="lower"' in run(least, Quantile(0.05), CrudeMC()).warnings["other_side"]
    assert "other_side" not in run(least, Quantile(0.05, tail="lower"), CrudeMC()).warnings


def fixed_seed(x, rng):
    return noisy(x, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("target", "method"),
    [
        (Exceedance(2), None),
        (Mean(), None),
        (Quantile(0.1), CrudeMC(replications=2)),
        (Exceedance(1), SIS(pilot=20)),
    ],
)
def test_a_fixed_seed_gets_a_note_and_no_warning(target, method):
    result = run(fixed_seed, target, method)
    note = result.to_dict()["notes"][-1]
    assert "taken to be free of noise" in note
    assert "that one seed only" in note
    assert f"Note: {note}" in str(result)
    assert not any("noise" in text for text in result.warnings.values())


def test_the_note_names_the_targets_and_members_that_it_is_about():
    members = Exceedance(2, output="exact"), Exceedance(2, output="random")
    result = run(
        pair,
        dict(zip("AB", members, strict=True)) | {"C": AnyOf(*members)},
        CrudeMC(replications=2),
    )
    alone, system = result.notes
    assert alone.startswith("[A] The simulator was taken to be free of noise,")
    assert system.startswith("[C] The simulator was taken to be free of noise in exact,")


def test_told_runs_that_ignore_their_seeds_are_pointed_to_them():
    study = Study(None, INPUTS, Exceedance(2), seed=0)
    while len(waiting := study.ask(40)):
        study.tell(waiting.assign(y=waiting.a.round(6)))
    assert "the seed in its row" in study.result.notes[-1]


@pytest.mark.parametrize(
    ("simulator", "inputs"),
    [
        (lambda x, rng: float(noisy(x, rng) > 2), INPUTS),
        (lambda x, rng: max(noisy(x, rng), 1.0), INPUTS),
        (lambda x, rng: x["a"] + x["z"][0], INPUTS | {"z": Noise(1)}),
    ],
)
def test_ties_and_declared_noise_are_not_taken_for_a_fixed_seed(simulator, inputs):
    assert "free of noise" not in str(run(simulator, Exceedance(0.5), inputs=inputs))


def test_the_bound_on_unmet_mechanisms_says_that_it_is_no_finding():
    (line,) = (k for k in str(run(noisy, Exceedance(3))).splitlines() if "no run met" in k)
    assert line.startswith("Scope: the answer covers")
    assert "no sign that there is such a mechanism" in line
