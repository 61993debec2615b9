"""Campaigns on one Ray that is started before them, as a user might start it."""

import os
import sys
import threading
import time

import cloudpickle
import pytest
import ray
from scipy import stats

from raysis import Quantile, RaysisWarning, SetupError, Study
from raysis._ray.cluster import connected
from raysis.methods import Auto

pytestmark = pytest.mark.xdist_group("ray")

INPUTS = {"a": stats.norm(), "b": lambda a: stats.norm(a, 1), "c": stats.poisson(3)}
NUMBERS = ["a", "b", "c", "y", "weight", "seed", "status"]


@pytest.fixture(scope="module", autouse=True)
def _users_ray():
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    with connected(None):
        yield


def uneven(x, rng):
    y = x["a"] + x["b"] + x["c"] + rng.normal()
    time.sleep(os.urandom(1)[0] / 25000)  # so that runs end in another order each time
    return y


def study(simulator=uneven, **options):
    return Study(simulator, INPUTS, Quantile(1e-3), seed=5, **options)


@pytest.mark.parametrize("workers", [1, 5])
def test_any_number_of_workers_gives_the_inline_numbers_and_leaves_ray_running(workers):
    on_ray, inline = study().run(240, workers=workers), study().run(240, executor="inline")
    assert on_ray.estimate == inline.estimate
    assert on_ray.runs[NUMBERS].equals(inline.runs[NUMBERS])
    assert ray.is_initialized()


def test_a_round_is_planned_and_started_while_the_one_before_still_runs():
    straggler = study().run(60, executor="inline").runs.query("round == 2").a.iloc[-1]

    def slow_once(x, rng):
        time.sleep(3 * (x["a"] == straggler))
        return uneven(x, rng)

    with pytest.warns(RaysisWarning, match="cannot keep 3 workers busy.*round_size = 5"):
        study(method=Auto(round_size=4)).run(400, workers=3)
    runs = study(slow_once).run(60, workers=2).runs
    slow = runs[runs.a == straggler].iloc[0]
    after = (runs.started - slow.started).dt.total_seconds()
    assert after[runs["round"] == 3].min() < slow.seconds < after[runs["round"] == 4].min()


def test_a_run_that_kills_its_worker_is_the_only_one_recorded_as_failed():
    fatal = study().run(60, executor="inline").runs.a.iloc[-7]

    def crashes(x, rng):
        if x["a"] == fatal:
            os._exit(1)
        return uneven(x, rng)

    runs = study(crashes, retries=0).run(60).runs
    assert list(runs.index[runs.status == "failed"]) == [53]
    assert "worker process died" in runs.cause[53]


def test_simulators_that_cannot_reach_a_worker_are_refused():
    lock = threading.Lock()
    with pytest.raises(SetupError, match=r"simulator cannot be pickled.*lock"):
        study(lambda x, rng: lock.locked()).run(60)

    class Unloadable:
        __call__ = staticmethod(uneven)

        def __reduce__(self):
            return __import__, ("no_such_module",)

    with pytest.raises(SetupError, match=r"cannot be loaded on a Ray worker.*no_such_module"):
        study(Unloadable()).run(60)
