"""Simulators that are not written for the call f(x, rng)."""

import functools
import math
import re

import numpy as np
import pytest
from scipy import stats

from raysis import CampaignStopped, Exceedance, Noise, RaysisError, SetupError, Study, Vectorised
from raysis.methods import CrudeMC

INPUTS = {"strength": stats.norm(5), "load": stats.norm()}
AGAIN = "run it again"


def message(simulator, error=RaysisError, inputs=INPUTS, **options):
    study = Study(simulator, inputs, Exceedance(0), method=CrudeMC(), seed=0, **options)
    with pytest.raises(error) as caught:
        study.run(100, executor="inline")
    return str(caught.value)


class Model:
    def __call__(self, x, rng):
        return x["load"]


def unpacks(x, rng):
    strength, load = x
    return strength - load


def joins(x, rng):
    strength, load = x
    return strength + load


def unpacks_three(x, rng):
    strength, load, _ = x
    return strength - load


def decorated(function):
    return functools.wraps(function)(lambda *arguments: function(*arguments))


@pytest.mark.parametrize(
    ("simulator", "also"),
    [
        (lambda x: x["load"], "<lambda>(x) cannot be called"),
        (lambda *, strength, load: strength - load, "cannot be called"),
        (lambda **x: x["load"], "cannot be called"),
        (lambda x, rng, depth: depth, "depth"),
        (decorated(lambda x: x["load"]), ""),
        (Model, "such as Model()"),
        (lambda strength, load: strength - load, ""),
        (lambda strength, load: math.log(load), ""),
        (lambda rng, x: x["load"], ""),
        (lambda rng, x: rng.normal() + x["load"], "swapped"),
        (lambda x, rng: x[0], "not by position"),
        (lambda x, rng: x[:, 0], ""),
        (lambda x, rng: np.asarray(x)[0], ""),
        (lambda x, rng: x.load, 'Write x["load"], not x.load'),
        (lambda x, rng: x["laod"], "did you mean 'load'?"),
        (lambda x, rng: load, ""),  # noqa: F821
        (lambda x, rng: 2 * x, ""),
        (lambda x, rng: np.exp(x), ""),
        (lambda x, rng: np.linalg.norm(x), ""),
        (lambda x, rng: x @ np.ones(2), ""),
        (lambda x, rng: sum(x), ""),
        (lambda x, rng: np.sum(x), "Those are the inputs"),
        (lambda x, rng: max(x), ""),
        (lambda x, rng: x.sum(), ""),
        (unpacks, ""),
        (joins, ""),
        (unpacks_three, ""),
    ],
)
def test_the_message_shows_the_call_with_the_studys_own_names(simulator, also):
    text = message(simulator)
    assert re.search(r'f\(x, rng\).*x\["strength"\], x\["load"\]', text)
    assert also in text
    assert AGAIN not in text


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x["load"],
        lambda x, rngs: x[:, 0],
        lambda x, rngs: x["load"] + rngs.normal(),
        lambda rngs, x: x["load"],
        lambda x, rngs: x["load"].sum(),
    ],
)
def test_a_vectorised_function_is_shown_its_own_call(function):
    text = message(Vectorised(function))
    assert re.search(r'f\(x, rngs\).*x\["strength"\], x\["load"\]', text)
    assert AGAIN not in text


def test_vectors_and_noise_are_named_as_the_simulator_gets_them():
    text = message(lambda x: 0, SetupError, {"v": [stats.norm()] * 2, "z": Noise(3)})
    assert 'x["v"], x["z"].' in text


def test_a_study_that_stops_at_its_first_failure_is_told_too():
    assert 'x["load"]' in message(lambda x, rng: x[0], on_failure="stop")


@pytest.mark.parametrize(
    ("simulator", "again"),
    [
        (lambda x, rng: math.sqrt(-x["strength"]), True),
        (lambda x, rng: float(1j * x["load"]), True),
        (lambda x, rng: {}[x["load"]], True),
        (lambda x, rng: None, False),
        (lambda x, rng: __import__("no_such_solver"), False),
    ],
)
def test_other_failures_get_no_lesson_and_are_to_be_run_again_only_if_that_may_help(
    simulator, again
):
    text = message(simulator, CampaignStopped)
    assert "f(x, rng)" not in text
    assert (AGAIN in text) == again


def test_a_wrapper_that_supplies_the_other_arguments_is_accepted():
    def margin(strength, load, factor):
        return strength - factor * load

    simulator = functools.wraps(margin)(lambda x, rng: margin(**x, factor=1))
    study = Study(simulator, INPUTS, Exceedance(5), method=CrudeMC(), seed=0)
    assert set(study.run(20, executor="inline").runs.status) == {"ok"}


@pytest.mark.parametrize(
    ("command", "source"),
    [
        (["check"], "def simulate(x): return 0"),
        (["check"], "def simulate(x, rng): return x[0]"),
        (["run", "--executor", "inline"], "def simulate(x): return 0"),
    ],
)
def test_the_command_line_says_the_same(cli, tmp_path, command, source):
    (tmp_path / "model.py").write_text(source)
    (tmp_path / "study.toml").write_text(
        'budget = 40\n[simulator]\npython = "model:simulate"\n[target]\nthreshold = 1\n'
        '[inputs.wind]\ndistribution = "norm"\n'
    )
    ended = cli(*command, "study.toml")
    assert ended.returncode
    assert re.search(r'f\(x, rng\).*x\["wind"\]', ended.stderr)
