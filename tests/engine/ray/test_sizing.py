from raysis._core.rounds import Outcome
from raysis._engine.ray.sizing import Sizing


def test_a_cluster_of_no_nodes_is_asked_at_once_for_what_the_waiting_runs_need():
    sizing = Sizing(lambda: (0, 1000))
    assert sizing.wanted(0, 200, now=0) == (200, 200)
    assert sizing.wanted(0, 10**6, now=1) == (1000, 1000)


def test_the_request_outlasts_a_lull_and_no_more():
    sizing = Sizing(lambda: (8, 1008))
    sizing.wanted(8, 200, now=0)
    assert sizing.wanted(8, 0, now=3) == (8, 208)
    assert sizing.wanted(1, 0, now=60) == (1, 1)


def test_cheap_runs_fill_the_cluster_but_hardly_grow_it():
    sizing = Sizing(lambda: (8, 1008))
    sizing.note([Outcome(0, {}, 0, 1e-5)])
    assert sizing.wanted(2, 50_000, now=0)[0] == 8
