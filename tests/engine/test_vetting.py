"""The dispatcher among simulated workers, some of which are broken."""

import random
from threading import Event

import pytest
from hypothesis import given
from hypothesis import strategies as st

from raysis._core.rounds import Outcome, Run
from raysis._engine.dispatcher import Dispatcher
from raysis._engine.workers import Place, Returned

RUNS = [Run(number, {}, seed=number) for number in range(120)]


class Pool:
    """`fault(place, run, step)` is "", "fails" or "dies". Broken workers answer soonest."""

    def __init__(self, places, fault, seed, late):
        self.activity, self.steps = Event(), 0
        self._chunks, self._to_come, self._late = {places[0]: []}, places[1:], late
        self._left = []
        self._fault, self._chance = fault, random.Random(seed)

    @property
    def size(self):
        return len(self._chunks)

    @property
    def starting(self):
        return bool(self._to_come)

    def now(self):
        return self.steps

    def submit(self, runs, queue_ahead, avoid=()):
        nodes = {place.node for place in avoid}
        allowed = [place for place in self._chunks if place.node not in nodes]
        allowed = allowed or [place for place in self._chunks if place not in avoid] or self._chunks
        free = [place for place in allowed if not self._chunks[place]]
        if free:
            self._chunks[self._chance.choice(free)].append(runs)
        return bool(free)

    def submit_to(self, place, run):
        self._chunks.get(place, []).append([run])
        return place in self._chunks

    def set_aside(self, place):
        for each in [each for each in self._chunks if place in (each, each.whole_node)]:
            self._left += [Returned(each, runs, []) for runs in self._chunks.pop(each)]
        return True

    def collect(self, waiting):
        self.steps += 1
        while self._to_come and self.steps > self._late:
            self._chunks[self._to_come.pop()] = []
        returned, self._left = self._left, []
        for place, chunks in list(self._chunks.items()):
            fault = chunks and self._fault(place, chunks[0][0], self.steps)
            if not chunks or (not fault and self._chance.random() < 0.8):
                continue
            runs = chunks.pop(0)
            if fault == "dies":
                returned += [Returned(place, runs, [], "died")]
                returned += [Returned(place, rest, []) for rest in self._chunks.pop(place)]
                self._chunks[place._replace(process=place.process + 100)] = []
            else:
                returned += [Returned(place, runs, [Outcome(runs[0].id, {}, 0, 1.0, fault)])]
        return returned


def campaign(fault, *, nodes=2, retries=1, seed=0, late=0):
    """The causes by run, the places named, and why it stopped."""
    places = [Place(f"n{k % nodes}", "host", k + 1) for k in range(4)]
    dispatcher, ended = Dispatcher(pool := Pool(places, fault, seed, late), retries, None, None), []
    dispatcher.add(RUNS)
    while len(ended) < len(RUNS) and not dispatcher.stopped:
        dispatcher.feed()
        ended += dispatcher.collect()
        assert pool.steps < 10_000
    assert len({each.id for each in ended}) == len(ended)
    causes = {each.id: each.cause for each in ended if each.cause}
    return causes, dispatcher.take_notices(), dispatcher.stopped


def own(run):
    return "fails" if run.seed % 7 == 6 else ""


OWN = {run.id: "fails" for run in RUNS if own(run)}
SEEDS, RETRIES = st.integers(0, 999), st.integers(0, 2)


@given(SEEDS, RETRIES, st.integers(1, 2))
def test_sound_workers_book_just_the_runs_own_failures(seed, retries, nodes):
    found = campaign(lambda place, run, step: own(run), nodes=nodes, retries=retries, seed=seed)
    assert found == (OWN, [], None)


@given(SEEDS, RETRIES, st.integers(1, 2), st.integers(0, 40))
def test_a_worker_that_goes_bad_changes_nothing_and_is_named(seed, retries, nodes, onset):
    def fault(place, run, step):
        return "disk full" if place.process == 1 and step > onset else own(run)

    causes, named, stopped = campaign(fault, nodes=nodes, retries=retries, seed=seed)
    assert (causes.keys(), stopped) == (OWN.keys(), None)
    assert named == ["process 1 on node host (n0) (disk full)"]


@given(SEEDS, RETRIES, st.integers(1, 2))
def test_a_bad_worker_that_is_up_first_and_takes_every_run_changes_nothing(seed, retries, nodes):
    options = {"nodes": nodes, "retries": retries, "seed": seed, "late": 500}
    causes, named, stopped = campaign(lambda place, *_: "fails" * (place.process == 1), **options)
    assert (causes, len(named), stopped) == ({}, 1, None)


@pytest.mark.parametrize("how", ["fails", "dies"])
@given(seed=SEEDS)
def test_a_bad_node_changes_nothing_and_is_named(how, seed):
    causes, named, stopped = campaign(lambda place, *_: how * (place.node == "n1"), seed=seed)
    assert (causes, stopped) == ({}, None)
    assert named
    assert all("(n1)" in place for place in named)


@given(SEEDS)
def test_a_run_that_lost_a_sound_worker_is_not_blamed_for_a_bad_node(seed):
    lost = set()

    def fault(place, run, step):
        if place.node == "n1":
            return "fails"
        return "" if run.id in lost else lost.add(run.id) or "dies" * (run.id < 20)

    assert campaign(fault, seed=seed)[0] == {}


@given(SEEDS)
def test_a_worker_that_fails_only_some_runs_costs_none(seed):
    def fault(place, run, step):
        return "no memory" * (place.process == 1 and run.seed % 3 > 0)

    assert campaign(fault, nodes=1, seed=seed)[0] == {}


@pytest.mark.parametrize("how", ["fails", "dies"])
@given(seed=SEEDS, retries=RETRIES)
def test_an_outage_everywhere_books_nothing_and_stops(how, seed, retries):
    causes, _, stopped = campaign(lambda _, __, step: how * (step > 40), retries=retries, seed=seed)
    assert causes == {}
    assert "succeeded before" in stopped


@given(SEEDS, RETRIES, st.sampled_from([0, 500]), st.sampled_from(["fails", "dies"]))
def test_a_simulator_that_never_works_has_its_failures_booked(seed, retries, late, how):
    assert len(campaign(lambda *_: how, retries=retries, seed=seed, late=late)[0]) == len(RUNS)
