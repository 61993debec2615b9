"""Campaigns on one Ray that is started before them, as a user might start it."""

import contextlib
import ctypes
import json
import os
import platform
import re
import resource
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import pytest
import ray
from scipy import stats

from raysis import CampaignStopped, FolderError, Noise, Quantile, SetupError, Study
from raysis._cli.reading import status
from raysis._engine import lookout
from raysis._engine.execution import Execution
from raysis._engine.ray import sizing
from raysis._engine.ray.cluster import connected
from raysis._engine.ray.code_bundle import CodeBundle
from raysis._engine.ray.worker_factory import WorkerFactory
from raysis._engine.ray.workers import RayWorkers
from raysis.methods import XSIS, Auto
from tests import channels

pytestmark = pytest.mark.xdist_group("ray")

INPUTS = {"a": stats.norm(), "b": lambda a: stats.norm(a, 1), "c": stats.poisson(3)}
NUMBERS = ["a", "y", "weight", "seed", "status"]


@pytest.fixture(scope="module", autouse=True)
def _users_ray():
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    with connected(None):
        yield


def uneven(x, rng):
    y = x["a"] + x.get("b", 0) + x.get("c", 0) + rng.normal()
    time.sleep(os.urandom(1)[0] / 25000)  # so that runs end in another order each time
    return y


def study(simulator=uneven, inputs=None, **options):
    """One input needs no search, which spares each campaign a process."""
    return Study(simulator, inputs or {"a": INPUTS["a"]}, Quantile(1e-3), seed=5, **options)


def test_several_workers_give_the_inline_numbers_and_leave_ray_running():
    options = {"inputs": INPUTS, "method": XSIS(pilot=40, round_size=30)}
    on_ray = study(**options).run(160, workers=3, resources={"cpus": 0.2})
    inline = study(**options).run(160, executor="inline")
    assert on_ray.pairs.equals(inline.pairs)
    assert on_ray.estimate == inline.estimate
    assert on_ray.runs[["b", "c", *NUMBERS]].equals(inline.runs[["b", "c", *NUMBERS]])
    assert ray.is_initialized()


def uneven_in_noise(x, rng):
    return uneven(x, rng) + 3 * x["z"].sum()


def test_splitting_gives_the_inline_numbers():
    def splitting():
        return Study(uneven_in_noise, INPUTS | {"z": Noise(9)}, Quantile(1e-3), seed=5)

    on_ray = splitting().run(200, workers=3, resources={"cpus": 0.2})
    inline = splitting().run(200, executor="inline")
    assert on_ray.estimate == inline.estimate
    assert on_ray.runs[[*NUMBERS, "parent"]].equals(inline.runs[[*NUMBERS, "parent"]])


def test_several_targets_and_their_governing_runs_are_as_inline():
    cloudpickle.register_pickle_by_value(channels)
    on_ray = channels.study(channels.Recording()).run(120, workers=2, resources={"cpus": 0.2})
    inline = channels.study(channels.Recording()).run(120, executor="inline")
    assert on_ray.estimates == inline.estimates
    assert on_ray.contemporaneous_loads.equals(inline.contemporaneous_loads)


def test_a_round_is_planned_and_started_while_the_one_before_still_runs(tmp_path):
    """A run of round 2 holds out until one of round 3 has ended, and then looks for round 4."""
    calm = study().run(60, executor="inline").runs
    round_of = dict(zip(calm.a, calm["round"], strict=True))
    straggler = calm.query("round == 2").a.iloc[-1]

    def ended(index):
        return len(list(tmp_path.glob(f"{index}_*")))

    def holding_out(x, rng):
        patience = time.monotonic() + 120
        while x["a"] == straggler and not ended(3) and time.monotonic() < patience:
            time.sleep(0.02)
        if x["a"] == straggler:
            time.sleep(0.5)
            (tmp_path / "seen").write_text(f"{bool(ended(3))} {bool(ended(4))}")
        (tmp_path / f"{round_of[x['a']]}_{x['a']}").touch()
        time.sleep(0.22 * (round_of[x["a"]] < 3))  # slow runs never queue behind each other
        return uneven(x, rng)

    study(holding_out).run(60, workers=2)
    assert (tmp_path / "seen").read_text() == "True False"


def test_on_demand_the_others_go_on_past_a_stuck_run_which_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(lookout, "_SOONEST_OVERDUE_SECONDS", 0.0)
    folder, freed = tmp_path / "study", tmp_path / "freed"
    victim = study(inputs=INPUTS).run(60, executor="inline").runs.a[7]
    stuck = f"may be stuck.*run 7: .* on node {platform.node()}"

    def sticking(x, rng):
        if x["a"] == victim:
            print("waiting for the licence")
            while not freed.exists():
                time.sleep(0.05)
        time.sleep(0.05)  # quicker runs go in chunks, and would wait with the stuck one
        return x["a"] + rng.normal()

    def find_it():
        patience, log = time.monotonic() + 120, folder / "logs" / "run-000007.log"
        try:
            while time.monotonic() < patience:
                time.sleep(0.3)
                if log.exists() and any(re.search(stuck, str(each.message)) for each in warned):
                    status(folder, as_json=True)
                    now = json.loads(capsys.readouterr().out)
                    if now["runs"]["finished"] >= 58:  # one more may be queued behind it
                        return now["running"][0], log.read_text()
            pytest.fail(f"the others did not end, or it was not named: {warned}")
        finally:
            freed.touch()

    with (
        warnings.catch_warnings(record=True, action="always") as warned,
        ThreadPoolExecutor() as pool,
    ):
        finding = pool.submit(find_it)
        result = study(sticking, INPUTS, method=Auto(lag="auto"), path=folder).run(60, workers=2)
    named, log = finding.result()
    assert named["overdue"]
    assert (named["run"], named["inputs"]["a"], log) == (7, victim, "waiting for the licence\n")
    assert set(result.runs.status) == {"ok"}


def test_workers_are_asked_for_at_once_and_cancelled_when_no_run_waits(monkeypatch):
    def pending():
        """The autoscaler's own view."""
        actors = ray._private.state.actors().values()
        return sum(each["State"] in ("DEPENDENCIES_UNREADY", "PENDING_CREATION") for each in actors)

    def settles_at(count, waiting):
        patience = time.monotonic() + 60
        while pending() != count and time.monotonic() < patience:
            pool.collect(waiting)
            time.sleep(0.05)
        return pending() == count

    execution = Execution.checked(None, None, {"on_no_node": 1}, None)
    pool = RayWorkers(WorkerFactory(CodeBundle.of("nothing", None), None, execution))
    assert settles_at(40, waiting=40)
    monkeypatch.setattr(sizing, "_MEMORY_SECONDS", 0.0)
    assert settles_at(1, waiting=0)


def test_runs_that_crash_hang_or_exhaust_memory_at_extreme_loads_fail_alone_and_can_be_mended(
    tmp_path,
):
    healthy = study().run(40, executor="inline").runs
    crash, hang, hog = healthy[healthy["round"] >= 2].y.nlargest(3).index
    fate = {healthy.y[crash]: "crash", healthy.y[hang]: "hang", healthy.y[hog]: "hog"}
    broken = tmp_path / "broken"

    def fragile(x, rng):
        y = uneven(x, rng)
        print("output", y, end="")
        match broken.exists() and fate.get(y):
            case "crash":
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                ctypes.string_at(0)
            case "hang":
                time.sleep(600)
            case "hog":
                bytearray(2**60)
        return y

    broken.touch()
    runs = study(fragile, retries=0, path=tmp_path).run(40, timeout=2).runs
    assert runs.cause[runs.status == "failed"].to_dict() == {
        crash: "the worker process died (ActorDiedError)",
        hang: "it did not finish within the timeout of 2 s",
        hog: "MemoryError",
    }
    assert runs.attempts[crash] == 3
    logs = {i: (tmp_path / "logs" / f"run-{i:06d}.log").read_text() for i in healthy.index}
    assert all(f"output {y}" in logs[run_id] for run_id, y in healthy.y.items())
    assert re.search(r"Segmentation fault.*in string_at\n.*in fragile", logs[crash], re.DOTALL)
    assert re.search(r"Timeout.*in fragile", logs[hang], re.DOTALL)
    broken.unlink()
    study(fragile, path=tmp_path).run(40, retry_failed=True)
    assert Study.open(tmp_path).result.runs[NUMBERS].equals(healthy[NUMBERS])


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


@pytest.mark.parametrize("retries", [0, 1])
def test_a_bad_worker_is_named_and_changes_no_digit(tmp_path, retries):
    def on_a_full_disk(x, rng):
        with contextlib.suppress(FileExistsError):
            (tmp_path / "bad").symlink_to(str(os.getpid()))
        if (tmp_path / "bad").readlink().name == str(os.getpid()):
            raise OSError(28, "No space left on device")
        return uneven(x, rng)

    unlucky = study(on_a_full_disk, on_failure="exceed", retries=retries)
    result = unlucky.run(160, workers=3, resources={"cpus": 0.2})
    assert result.runs[NUMBERS].equals(study().run(160, executor="inline").runs[NUMBERS])
    named = f"process {(tmp_path / 'bad').readlink()} on node {platform.node()}"
    assert named in result.warnings["bad_workers"]


def test_a_worker_that_is_told_to_stop_hands_its_run_on(tmp_path):
    def drained(x, rng):
        if x["a"] > 1 and not (tmp_path / "drained").exists():
            (tmp_path / "drained").touch()
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(60)
        return uneven(x, rng)

    result = study(drained, retries=0).run(60, workers=2)
    assert (tmp_path / "drained").exists()
    assert result.runs[NUMBERS].equals(study().run(60, executor="inline").runs[NUMBERS])


def test_a_change_is_found_by_a_replay_on_the_workers(tmp_path):
    def reading(x, rng):
        assert ray.get_runtime_context().get_actor_id()
        return uneven(x, rng) + float((tmp_path / "shift").read_text())

    (tmp_path / "shift").write_text("0")
    study(reading, path=tmp_path / "study").run(40, workers=1)
    assert len(study(reading, path=tmp_path / "study").run(50, workers=1).runs) == 50
    (tmp_path / "shift").write_text("1")
    with pytest.raises(FolderError, match="simulator has changed"):
        study(reading, path=tmp_path / "study").run(60, workers=1)


def test_an_outage_on_every_worker_stops_the_campaign_and_books_nothing(tmp_path):
    expiry = study().run(80, executor="inline").runs.a[45]

    def until_the_licence_expires(x, rng):
        if x["a"] == expiry:
            (tmp_path / "expired").touch()
        if (tmp_path / "expired").exists():
            raise OSError("no licence")
        return uneven(x, rng)

    unlicensed = study(until_the_licence_expires)
    with pytest.raises(CampaignStopped, match="fails on every worker: OSError: no licence"):
        unlicensed.run(80, workers=2)
    assert set(unlicensed.result.runs.status) == {"ok"}
