import math
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, Point, Polygon, box

from cellguard.geometry.distance import closest_approach, least_value, signed_distance

SHAPES = {
    "point": Point(0, 0),
    "segment of no length": LineString([(0, 0), (0, 0)]),
    "segment": LineString([(-1, 0), (1, 0)]),
    "square": box(-1, -1, 1, 1),
    "sliver": Polygon([(-1, 0), (1, 0), (0, 1e-12)]),
}
numbers = st.floats(-10, 10)


@given(numbers, numbers, numbers, numbers)
def test_closest_approach_agrees_with_sampling(x0, y0, x1, y1):
    sampled = min(
        math.hypot(x0 + (x1 - x0) * k / 2000, y0 + (y1 - y0) * k / 2000) for k in range(2001)
    )
    assert sampled - 0.01 <= closest_approach(x0, y0, x1, y1) <= sampled + 1e-12


@pytest.mark.parametrize(("one", "other"), list(product(SHAPES, repeat=2)))
def test_shapes_that_share_a_point_are_never_apart_whichever_comes_first(one, other):
    distance = signed_distance(SHAPES[one], SHAPES[other])
    assert distance <= 0
    assert distance == pytest.approx(signed_distance(SHAPES[other], SHAPES[one]))


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (box(1, 0, 2, 1), 0.0),
        (box(0.75, 0, 2, 1), -0.25),
        (box(-0.1, -0.1, 0.1, 0.1), -1.1),
        (LineString([(0.5, -3), (0.5, 3)]), -0.5),
        (Point(4, 5), 5.0),
    ],
)
def test_depth_is_the_shortest_way_out(shape, expected):
    assert signed_distance(shape, SHAPES["square"]) == pytest.approx(expected)


@given(st.floats(0, 1), st.floats(1e-9, 1))
def test_least_value_finds_the_narrowest_dip(where, depth):
    assert least_value(lambda share: 5 * abs(share - where) - depth, 5, 1e-4) < 0


def test_least_value_errs_below_zero_when_it_cannot_afford_a_proof():
    assert least_value(lambda share: 0.01, slope=1, tolerance=1e-4) == 0.01
    assert least_value(lambda share: 0.01, slope=1e6, tolerance=1e-4) < 0
