import numpy as np
import pytest
from scipy import stats

import raysis
from raysis import SetupError, contours

POE = 1e-3
RADIUS = stats.norm.isf(POE)


def plane(x, rng):
    return {"load": x["b"], "other": 0.0}


def noisy(x, rng):
    return x["a"] + rng.standard_normal()


@pytest.fixture
def circle(normal):
    return contours.iform(normal, poe=POE)


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_a_linear_response_is_governed_by_its_design_point(circle, tail, sign):
    found = circle.simulate(plane, output="load", tail=tail, replications=1, executor="inline")
    assert found.governing == pytest.approx({"a": 0, "b": sign * RADIUS}, abs=1e-6)
    assert found.response == pytest.approx(sign * RADIUS)
    assert len(found.runs) == len(found.conditions) == 36


def test_the_long_term_quantile_shows_what_the_median_misses(normal, circle):
    study = raysis.Study(noisy, normal, raysis.Quantile(POE), seed=1).run(600, executor="inline")
    found = circle.simulate(
        noisy, points=4, replications=99, long_term=study, seed=1, executor="inline"
    )
    assert found.response == pytest.approx(RADIUS, abs=4 * np.sqrt(np.pi / 2 / 99))
    assert found.long_term == study.estimate
    assert "contour_falls_short" in found.warnings
    other = contours.iform(normal | {"b": stats.norm(1)}, poe=POE)
    with pytest.raises(SetupError, match="other inputs"):
        other.simulate(noisy, long_term=study, executor="inline")


def test_runs_are_stored_and_more_replications_extend_them(circle, tmp_path):
    calls = []

    def counted(x, rng):
        calls.append(x)
        return noisy(x, rng)

    options = {"points": 4, "seed": 2, "executor": "inline"}
    for replications in (2, 2, 5):
        found = circle.simulate(counted, replications=replications, path=tmp_path, **options)
    assert len(calls) == 20
    assert found.response == circle.simulate(noisy, replications=5, **options).response
    assert "20" in repr(raysis.Study.open(tmp_path).result)


def test_failed_runs_are_reported(circle):
    def fragile(x, rng):
        return np.nan if x["b"] > 3 else x["b"]

    found = circle.simulate(fragile, points=12, replications=1, executor="inline")
    assert found.conditions["failed"].tolist() == [0, 0, 0, 1] + [0] * 8
    assert "failed_runs" in found.warnings


def test_a_fractile_needs_enough_replications(circle):
    with pytest.raises(SetupError, match="too few"):
        circle.simulate(noisy, replications=2, fractile=0.95, executor="inline")
