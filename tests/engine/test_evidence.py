"""What a slow, stuck or failed run leaves behind. tests/engine/ray has the same on workers."""

import json
import sys
import time
import warnings

import pytest
from scipy import stats

from raysis import Quantile, RaysisWarning, Study
from raysis._cli.reading import status
from raysis._core.form import Form
from raysis._core.rounds import Outcome, Run
from raysis._engine import lookout, progress
from raysis._engine.transcripts import LONGEST_LOG
from raysis._engine.workers import Place, Running
from raysis._store.ledger import Changes, Ledger
from raysis.methods import CrudeMC


def run(simulator, path, **options):
    inputs = {"a": stats.norm(), "soil": {"clay": 1}}
    study = Study(simulator, inputs, Quantile(0.1), method=CrudeMC(), seed=0, path=path)
    return study.run(20, executor="inline", **options)


def log(path, run_id):
    return (path / "logs" / f"run-{run_id:06d}.log").read_text()


def test_prints_reach_the_terminal_and_their_own_runs_log(tmp_path, capsys):
    def chatty(x, rng):
        print("x" * 2 * LONGEST_LOG * (x["a"] < -1), f"at {x['a']!r}")
        if x["a"] > 1:
            print("giving up", file=sys.stderr)
            raise ArithmeticError("diverged")
        return x["a"]

    runs = run(chatty, tmp_path).runs
    assert capsys.readouterr().out.count("at ") >= 20
    assert runs.a.min() < -1 < 1 < runs.a.max()
    for run_id, a in runs.a.items():
        text = log(tmp_path, run_id)
        assert text.count("at ") == text.count(f"at {a!r}") == 1
        assert ("giving up\nTraceback" in text) == (a > 1)
        assert len(text) <= LONGEST_LOG


def test_a_stuck_run_is_named_by_status_progress_and_a_warning(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(lookout, "_SOONEST_OVERDUE_SECONDS", 0.0)
    monkeypatch.setattr(progress, "_LONG_RUN_SECONDS", 0.0)
    calls, patience = [], time.monotonic() + 60

    def stuck(x, rng):
        calls.append(x["a"])
        if len(calls) == 12:
            print("entering the solver")
            while not warned and time.monotonic() < patience:
                time.sleep(0.05)
            raise KeyboardInterrupt
        return x["a"]

    with pytest.warns(RaysisWarning) as warned, pytest.raises(KeyboardInterrupt):
        run(stuck, tmp_path, progress=True)
    where = f"at a = {calls[-1]:.6g}, soil = clay"
    assert "run 11: 0:00:" in str(warned[0].message)
    assert where in capsys.readouterr().err
    assert log(tmp_path, 11) == "entering the solver\n"
    status(tmp_path)
    assert "Longest running when it stopped:\n  run 11: " in (shown := capsys.readouterr().out)
    assert "Warning: a run may be stuck" in shown
    status(tmp_path, as_json=True)
    (named,) = json.loads(capsys.readouterr().out)["running"]
    assert (named["run"], named["inputs"]) == (11, {"a": calls[-1], "soil": "clay"})

    (tmp_path / "running.json").write_text('{"written": NaN')
    status(tmp_path)
    assert "Longest" not in capsys.readouterr().out
    run(stuck, tmp_path)
    assert not (tmp_path / "running.json").exists()


def test_only_a_run_far_beyond_all_that_have_ended_draws_a_warning_and_only_once():
    watch = lookout.Lookout(Ledger(), Form(), lambda runs, printed: None)

    def warnings_at(run_id, seconds):
        with warnings.catch_warnings(record=True, action="always") as caught:
            watch.look([Running(Run(run_id, {}, 0), Place("", "host", 1), seconds)])
        return len(caught)

    def end(*seconds):
        watch.note(Changes(outcomes={0: [Outcome(0, {}, 0, each) for each in seconds]}))

    assert not warnings_at(1, 1e5)
    end(50, 60, 70)
    assert [warnings_at(1, age) for age in (500, 700, 800)] == [0, 1, 0]
    end(720)
    assert [warnings_at(2, age) for age in (900, 1500)] == [0, 1]
