"""What must never change an answer."""

import contextlib
import tempfile
from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import raysis
from raysis import Exceedance, Noise, Quantile, Study
from raysis.methods import SIS2, XSIS, AdaptiveSIS, Auto, CrudeMC, SubsetSimulation

BUDGET = 120
METHODS = {
    "auto": Auto(),
    "splitting": Auto(),
    "subset": SubsetSimulation(),
    "crude": CrudeMC(),
    "sis2": SIS2(pilot=60),
    "adaptive": AdaptiveSIS(pilot=60),
    "xsis": XSIS(pilot=40, round_size=40),
}
INPUTS = {
    "continuous": lambda unit: stats.gumbel_r(unit, unit / 2),
    "truncated": lambda unit: raysis.truncated(stats.rayleigh(scale=unit), unit / 4, 4 * unit),
    "values": lambda unit: raysis.mixture([unit, 2 * unit, 4 * unit], [0.9, 0.09, 0.01]),
    "atom": lambda unit: raysis.truncated(
        raysis.mixture([0, stats.lognorm(0.5, scale=unit)], [1, 1]), unit / 2
    ),
}
FEW = settings(max_examples=5)
SEEDS, UNITS = st.integers(0, 999), st.sampled_from([1e-12, 1e12])


def model(a, b, rng):
    return a + b + 0.3 * rng.normal()


def study(method, seed, *, names="ab", kind="continuous", unit=1, scale=1, poe=None, **options):
    a, b = names
    inputs = {a: INPUTS[kind](unit), b: stats.norm()} | (
        {"z": Noise(2)} if method == "splitting" else {}
    )
    options.setdefault("simulator", lambda x, rng: scale * model(x[a] / unit, x[b], rng))
    target = Quantile(poe) if poe else Exceedance(4.5 * scale)
    return Study(inputs=inputs, target=target, method=METHODS[method], seed=seed, **options)


def ends(study):
    estimate = study.run(BUDGET, executor="inline").estimate
    return np.array([estimate.value, estimate.low, estimate.high])


@pytest.mark.parametrize("method", METHODS)
@FEW
@given(seed=SEEDS, unit=UNITS, kind=st.sampled_from(list(INPUTS)))
def test_the_unit_of_an_input(method, seed, unit, kind):
    """Rounding may, seldom, change how many numbers are drawn. A unit would show at every seed."""

    def agree(seed):
        plain, scaled = (ends(study(method, seed, kind=kind, unit=each)) for each in (1, unit))
        return np.allclose(scaled, plain, rtol=1e-4, atol=0)

    assert agree(seed) or (agree(seed + 1) and agree(seed + 2))


@pytest.mark.parametrize("method", METHODS)
@FEW
@given(seed=SEEDS, scale=UNITS, poe=st.sampled_from([None, 0.02]))
def test_the_unit_of_the_output(method, seed, scale, poe):
    plain, scaled = (ends(study(method, seed, scale=each, poe=poe)) for each in (1, scale))
    np.testing.assert_allclose(scaled / (scale if poe else 1), plain, rtol=1e-4)


@FEW
@given(
    st.sampled_from(list(METHODS)),
    SEEDS,
    st.lists(
        st.sampled_from(["weight", "id", "y", "Hs (m)", "u.a", "ß"]),
        min_size=2,
        max_size=2,
        unique=True,
    ),
)
def test_the_names_of_the_inputs(method, seed, names):
    with tempfile.TemporaryDirectory() as folder:
        study(method, seed, names=names, path=folder).run(BUDGET, executor="inline")
        renamed = Study.open(folder).result.estimate
    assert [renamed.value, renamed.low, renamed.high] == list(ends(study(method, seed)))


@FEW
@given(st.sampled_from(["auto", "crude", "sis2", "xsis", "subset"]), SEEDS, st.integers(3, 50))
def test_the_order_and_grouping_in_which_runs_are_told(method, seed, most):
    asking, chance = study(method, seed, simulator=None), np.random.default_rng(seed)
    while len(waiting := asking.ask(BUDGET)):
        part = waiting.sample(min(chance.integers(1, most + 1), len(waiting)), random_state=chance)
        y = [model(run.a, run.b, np.random.default_rng(run.seed)) for run in part.itertuples()]
        asking.tell(part.assign(y=y))
    assert asking.result.estimate == study(method, seed).run(BUDGET, executor="inline").estimate


@settings(max_examples=10)
@given(st.sampled_from(list(METHODS)), SEEDS, st.sets(st.integers(0, BUDGET), max_size=4))
def test_stopping_and_resuming_at_any_point(method, seed, stops):
    calls = count()

    def interrupted(x, rng):
        if next(calls) in stops:
            raise KeyboardInterrupt
        return model(x["a"], x["b"], rng)

    with tempfile.TemporaryDirectory() as folder:
        for _ in range(len(stops) + 1):
            with contextlib.suppress(KeyboardInterrupt):
                resumed = ends(study(method, seed, simulator=interrupted, path=folder))
    assert list(resumed) == list(ends(study(method, seed)))
