"""The geometry against Shapely, and against trying every way out."""

import cmath
import math
import random

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from cellguard.geometry import depth
from cellguard.geometry.contact import Contact
from cellguard.geometry.convex import closest_approach
from cellguard.geometry.parts import Arm, Disc, Part, Sample, Tool, between

HERE = Sample(0.0, 0j, 0.0)
U = [0, 3, 3 + 2j, 2.5 + 2j, 2.5 + 0.5j, 0.5 + 0.5j, 0.5 + 2j, 2j]
points = st.builds(complex, st.floats(-10, 10), st.floats(-10, 10))


def box(left, bottom, right, top):
    return [complex(left, bottom), complex(right, bottom), complex(right, top), complex(left, top)]


def star(rng, corners):
    turn = math.tau / corners
    return [cmath.rect(rng.uniform(0.2, 1), (n + rng.random() / 3) * turn) for n in range(corners)]


def random_part(rng):
    kind = rng.randrange(4)
    if kind < 2:
        return Arm(0.0, complex(rng.uniform(-2, 2), rng.uniform(-2, 2)), 1j) if kind else Disc(0.0)
    return Tool(star(rng, rng.randrange(3, 9)))


def random_pose(rng):
    at = complex(rng.uniform(-1.2, 1.2), rng.uniform(-1.2, 1.2))
    return Sample(0.0, at, rng.uniform(-3, 3), rng.random())


def drawn(part, pose, shift=0j):
    if isinstance(part, Tool):
        corners = pose.at + np.array(part.outline.corners) * np.exp(1j * pose.yaw)
    else:
        corners = np.array(
            [pose.at, part.base + 1j * pose.rail] if isinstance(part, Arm) else [pose.at]
        )
    xy = [(corner.real, corner.imag) for corner in corners + shift]
    return (shapely.Point, shapely.LineString, shapely.Polygon)[min(len(xy), 3) - 1](xy)


@given(points, points)
def test_closest_approach_agrees_with_sampling(start, end):
    sampled = np.abs(np.linspace(start, end, 2001)).min()
    assert sampled - 0.01 <= abs(closest_approach(start, end)) <= sampled + 1e-12


def test_the_distance_is_shapelys_and_no_shorter_move_than_the_depth_frees_an_overlap():
    rng, overlaps = random.Random(0), 0
    for _ in range(300):
        one, other, a, b = random_part(rng), random_part(rng), random_pose(rng), random_pose(rng)
        found, fixed = depth.clearance(Contact(one, other), a, b), drawn(other, b)
        if (distance := drawn(one, a).distance(fixed)) > 0:
            assert found == pytest.approx(distance, abs=1e-9)
            continue
        overlaps += 1
        ways = np.exp(1j * np.linspace(0, math.tau, 90))
        assert all(drawn(one, a, -0.99 * found * way).intersects(fixed) for way in ways)
        assert not all(drawn(one, a, (0.03 - found) * way).intersects(fixed) for way in ways)
    assert overlaps > 50


def test_a_sweep_gives_a_lower_bound_or_else_finds_an_overlap():
    rng, verdicts = random.Random(1), []
    for _ in range(300):
        one, other = random_part(rng), random_part(rng)
        a0, b0, a1, b1 = moves = tuple(random_pose(rng) for _ in range(4))
        found = Contact(one, other).swept(moves, 0.05)
        poses = [(between(a0, a1, u), between(b0, b1, u)) for u in np.linspace(0, 1, 40)]
        sampled = min(drawn(one, a).distance(drawn(other, b)) for a, b in poses)
        verdicts.append(found >= 0.05)
        assert found <= sampled + 1e-9 if found >= 0.05 else sampled < 0.2
    assert 30 < sum(verdicts) < 270


@pytest.mark.parametrize(
    ("shape", "zone", "expected"),
    [
        (box(1, 0, 2, 1), box(-1, -1, 1, 1), 0.0),
        (box(0.75, 0, 2, 1), box(-1, -1, 1, 1), -0.25),
        (box(-0.1, -0.1, 0.1, 0.1), box(-1, -1, 1, 1), -1.1),
        ([0.5 - 3j, 0.5 + 3j], box(-1, -1, 1, 1), -0.5),
        ([4 + 5j], box(-1, -1, 1, 1), 5.0),
        ([0j], [0j, 0j], 0.0),
        (box(0.49, 1, 1, 1.5), U, -0.01),
        (box(0.5, 0.5, 2, 1.5), U, 0.0),
        ([1.5 + 0.3j], U, -0.2),
    ],
)
def test_depth_is_the_shortest_way_out(shape, zone, expected):
    for parts in ((Part(shape), Part(zone)), (Part(zone), Part(shape))):
        assert depth.clearance(Contact(*parts), HERE, HERE) == pytest.approx(expected, abs=1e-9)


def test_tools_may_slide_along_each_other():
    contact = Contact(Tool(box(0, 0, 1, 1)), Tool(box(0, 1, 1, 2)))
    moves = (Sample(0, -2 + 0j, 0.0), HERE, Sample(1, 2 + 0j, 0.0), HERE)
    assert contact.swept(moves, -1e-9) == pytest.approx(0, abs=1e-12)


def test_a_move_that_is_too_long_to_prove_clear_counts_as_an_overlap():
    contact = Contact(Tool(box(-1, -1, 1, 1)), Part([1.5 + 0j]))
    assert contact.swept((HERE, HERE, Sample(1, 0j, 3.0), HERE), 0.0) >= 0
    assert contact.swept((HERE, HERE, Sample(1, 0j, 3000.0), HERE), 0.0) < 0
