import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.contours.geometry import POE, WEST_OF_SHETLAND
from raysis import SetupError, contours
from raysis.contours._plane import directions
from raysis.contours._polygon import contains, cross, edges
from raysis.contours._visibility import visible_counts

# Some thousand of the samples are visible from a point; Sobol points do better than 1/√1000.
ERROR = 0.03


def test_a_circle_has_its_poe_all_round(normal):
    bound = contours.iform(normal, poe=1e-6, points=180).exceedance()["poe"]
    np.testing.assert_allclose(bound, 1e-6, rtol=2 * ERROR)


def test_a_square_is_as_weak_as_its_nearest_side(normal):
    square = {"a": [3, 3, -4, -4, 3], "b": [4, -4, -4, 4, 4]}  # clockwise, and closed
    bound = contours.from_vertices(normal, square, poe=1e-3).exceedance()
    assert bound["poe"].max() == pytest.approx(stats.norm.sf(3), rel=ERROR)
    assert bound["a"][bound["poe"].idxmax()] == 3


def test_the_corner_of_a_notch_sees_only_the_notch(normal):
    notched = {"a": [6, 6, 1, 1, -6, -6], "b": [-6, 1, 1, 6, 6, -6]}
    bound = contours.from_vertices(normal, notched, poe=0.01).exceedance()
    corner = bound.query("a == 1 and b == 1")["poe"].item()
    assert corner == pytest.approx(stats.norm.sf(1) ** 2, rel=ERROR)
    assert bound["poe"].max() == pytest.approx(corner, rel=ERROR)


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_counts_agree_with_tracing_every_line_of_sight(seed):
    rng = np.random.default_rng(seed)
    polygon = directions(14) * rng.uniform(0.3, 2, (14, 1))
    points = rng.uniform(-2.5, 2.5, (300, 2))
    points = points[~contains(polygon, points)]
    counts, steps = visible_counts(polygon, points), edges(polygon)
    for index, eye in enumerate(polygon):
        sight, starts = (points - eye)[:, None], polygon - eye
        along_sight = cross(starts, steps) / cross(sight, steps)
        along_edge = cross(starts, sight) / cross(sight, steps)
        hit = (along_sight > 1e-9) & (along_sight < 1) & (along_edge >= 0) & (along_edge <= 1)
        seen = sight[~hit.any(axis=1), 0]
        if cross(steps[index - 1], steps[index]) > 0:
            tangents = [steps[index - 1], steps[index], *seen, *-seen]
            clear = [
                t for t in tangents if min(cross(t, steps[index]), cross(steps[index - 1], t)) >= 0
            ]
            assert counts[index] == max((cross(t, seen) <= 0).sum() for t in clear)
        else:
            assert counts[index] == len(seen)


def test_adjusting_a_small_circle_finds_the_right_one(normal):
    small = contours.iform(normal, poe=1e-2, points=90).vertices
    adjusted = contours.from_vertices(normal, small, poe=1e-4).adjusted()
    poe = stats.norm.sf(np.hypot(*adjusted.vertices.to_numpy().T))
    np.testing.assert_allclose(poe, 1e-4, rtol=2 * ERROR)


def test_iform_misses_its_target_until_it_is_adjusted():
    contour = contours.iform(WEST_OF_SHETLAND, poe=POE, points=72)
    assert contour.exceedance()["poe"].max() > 2 * POE
    assert contour.adjusted().exceedance(seed=1)["poe"].max() == pytest.approx(POE, rel=3 * ERROR)


@pytest.mark.parametrize(
    ("vertices", "cause"),
    [
        ({"a": [0, 2, 2, 0], "b": [0, 3, 0, 1]}, "crossing"),
        ({"a": [0, 1], "b": [0, 1]}, "3 to"),
        ({"a": [0, 1, np.nan], "b": [0, 1, 2]}, "finite"),
        ({"a": [0, 1, 2]}, "'a' and 'b'"),
    ],
)
def test_bad_vertices_name_their_cause(normal, vertices, cause):
    with pytest.raises(SetupError, match=cause):
        contours.from_vertices(normal, vertices, poe=0.01)
