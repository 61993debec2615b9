"""Forecasts of time, against campaigns on a stand-in cluster whose runs all take one second."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.cluster.simulated import simulate
from raysis import Exceedance, Mean, Noise, Quantile, Study, Vectorised
from raysis._cli.duration import forecast
from raysis._core.rounds import Outcome, Run
from raysis._engine import progress
from raysis._engine.waves import Waves
from raysis.methods import SIS, SIS2, WAMKSIS, AdaptiveSIS, Auto, CrudeMC, SubsetSimulation

PLAIN = {"a": stats.norm()}
NOISE = PLAIN | {"z": Noise(2)}


def total(x, rng):
    return x["a"] + (x["z"][0] if "z" in x else rng.normal())


def s(x, threshold):
    return special.ndtr(x["a"] - threshold)


def study(method, inputs=PLAIN, target=None, simulator=total):
    return Study(simulator, inputs, target or Quantile(0.01), method=method, seed=0)


def campaign(method, budget, workers, *rest):
    own = study(method, *rest)
    ledger = simulate(own, budget, workers, lambda *_: 1.0, planning_seconds=0.0).ledger
    seconds = max(whole.started.max() for whole in ledger.rounds) + 1
    return own._setup.problem(None, budget, None), ledger, seconds


@pytest.mark.parametrize("workers", [7, 5000])
@pytest.mark.parametrize(
    ("method", "budget", "rest"),
    [
        (Auto(), 100, ()),
        (Auto(lag=0), 70, ()),
        (Auto(lag=3), 100, ()),
        (Auto(), 200, (NOISE,)),
        (Auto(lag="auto"), 200, (NOISE,)),
        (Auto(), 150, (NOISE, {"tail": Exceedance(3), "mean": Mean()})),
        (SubsetSimulation(), 150, ()),
        (CrudeMC(replications=3), 900, ()),
        (SIS(), 80, ()),
        (SIS(metamodel=s, round_size=20), 110, ()),
        (SIS2(metamodel=s), 300, ()),
        (AdaptiveSIS(metamodel=s, rounds=4), 90, ()),
        (AdaptiveSIS(pilot=30, round_size=[10, 20], lag=1), 95, ()),
        (WAMKSIS(pilot=20, round_size=15), 70, ()),
    ],
)
def test_the_rounds_and_their_waves_are_those_of_a_real_campaign(method, budget, rest, workers):
    problem, ledger, seconds = campaign(method, budget, workers, *rest)
    stops = [plan.ids.stop for plan in ledger.plans]
    assert Waves.of(problem, workers).count == seconds
    for known in range(len(stops) + 1):
        assert Waves.of(problem, workers, ledger.plans[:known]).stops == stops


@pytest.mark.parametrize("workers", [7, 5000])
def test_rounds_on_demand_are_limited_by_the_runs_that_may_go_at_once(workers):
    problem, _, seconds = campaign(Auto(lag="auto"), 120, workers)
    assert Waves.of(problem, workers).count == pytest.approx(seconds, abs=1)


def test_the_progress_line_counts_the_rounds_that_are_left(monkeypatch):
    problem, whole, seconds = campaign(Auto(round_size=10), 300, 5000, NOISE)
    clock, ledger = SimpleNamespace(), SimpleNamespace(finished=0)
    monkeypatch.setattr(progress, "time", clock)
    pace = progress._Pace(problem, ledger)
    for passed, plan in enumerate(whole.plans[:5], start=1):
        ledger.plans, ledger.planned = whole.plans[:passed], plan.ids.stop
        clock.monotonic = lambda passed=passed: float(passed)
        for ledger.finished in (plan.first_id + 1, plan.ids.stop):
            left = pace.time_left(5000)
        assert left == (
            f"0:00:{seconds - passed:02.0f} left" if passed > 1 else "time left unknown"
        )


@pytest.mark.parametrize(("per_call", "per_run", "seconds"), [(2, 0, 20), (1, 0.05, 60)])
def test_a_vectorised_simulator_is_forecast_by_its_batches(per_call, per_run, seconds):
    def run_chunk(runs):
        return [Outcome(run.id, {}, 0, per_call / len(runs) + per_run) for run in runs]

    simulator = Vectorised(lambda x, rngs: np.zeros(len(rngs)), batch=100)
    problem = study(CrudeMC(round_size=200), simulator=simulator)._setup.problem(None, 1000, None)
    run, runner = Run(0, {}, 0), SimpleNamespace(run_chunk=run_chunk)
    text = forecast(problem, 1, runner, run, *run_chunk([run]))
    assert f"take about 0:{seconds // 60:02d}:{seconds % 60:02d}." in text


def test_check_counts_the_rounds_of_splitting(cli, tmp_path):
    (tmp_path / "model.py").write_text("import time\ndef f(x, rng): return time.sleep(0.1) or 0")
    (tmp_path / "study.toml").write_text(
        'budget = 2500\n[simulator]\npython = "model:f"\n[target]\npoe = 1e-7\n'
        "[inputs.z]\nnoise = 5\n"
    )
    text = cli("check", "study.toml", "--workers", 5000).stdout
    trial, minutes, seconds, rounds = map(
        float,
        re.search(r"took ([\d.]+) s.*about 0:(\d+):(\d+).*in (\d+) rounds", text, re.S).groups(),
    )
    assert rounds > 40
    assert 60 * minutes + seconds == pytest.approx(rounds * trial, abs=1)
