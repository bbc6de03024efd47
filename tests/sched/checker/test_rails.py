"""Robots whose bases ride on rails."""

import numpy as np
import pytest

from cellsched.checker import Motion, check, solve
from cellsched.schedule import Row, Schedule
from tests.support.cells import make_cell
from tests.support.massive import MASS

RAIL = {"rail": [[0, 0], [10, 0]], "arm_width": 0.2, "d_ee": 0.4}


def stops(**paths):
    """A schedule from each robot's (x, y, rail, t)."""
    listed = [(robot, *stop) for robot, path in paths.items() for stop in path]
    rows = [Row(robot, "hold", "", x, y, t, t) for robot, x, y, _, t in listed]
    return Schedule.from_rows(rows, rails=[stop[3] for stop in listed])


def kinds(cell, **paths):
    return [finding.kind for finding in check(cell, stops(**paths)).violations]


@pytest.mark.parametrize(("rail", "clearance"), [(None, -0.3), (6, -0.3), (4.4, 0.4496)])
def test_the_arm_starts_at_the_carriage(rail, clearance):
    cell = make_cell(d_ee=0.4, own={"a": RAIL})
    result = check(cell, stops(a=[(6, 2, rail, 0)], b=[(6, 0.8, None, 0)]))
    assert result.min_clearance == pytest.approx(clearance, abs=1e-4)
    motions = [
        Motion("a", *np.array([[0.0], [6], [2]]), rail=np.array([rail], dtype=float)),
        Motion("b", *np.array([[0.0], [6], [0.8]])),
    ]
    assert solve(cell, motions).approaches[0].clearance == result.min_clearance


def test_a_carriage_sweeps_its_arm_while_the_tool_stands():
    cell = make_cell(d_ee=0.4, own={"a": RAIL})
    schedule = stops(a=[(5, 4, 1, 0), (5, 4, 9, 8)], b=[(5, 0, None, 0)])
    (finding,) = check(cell, schedule).violations
    half_s = 0.3 * 4 / np.sqrt(16 - 0.09)
    assert [finding.start_s, finding.end_s] == pytest.approx([4 - half_s, 4 + half_s], abs=1e-4)


def test_a_default_carriage_is_nearest_at_each_row_and_moves_in_step_between():
    cell = make_cell("a", **RAIL)
    (motion,) = check(cell, stops(a=[(-4, 1, None, 0), (4, 1, None, 8)])).motions
    assert motion.during(4, 4).rail.tolist() == [2.0]


@pytest.mark.parametrize(("rail", "expected"), [(None, []), (7.1, []), (6.9, ["reach"])])
def test_reach_is_from_the_carriage(rail, expected):
    assert kinds(make_cell("a", reach=2.5, **RAIL), a=[(9, 1.5, rail, 0)]) == expected


@pytest.mark.parametrize(
    ("rail", "expected"), [(0, []), (10, []), (-0.01, ["rail"]), (10.01, ["rail"])]
)
def test_a_carriage_stays_on_its_rail(rail, expected):
    assert kinds(make_cell("a", **RAIL), a=[(5, 1, rail, 0)]) == expected


@pytest.mark.parametrize(("keys", "least_s"), [({}, 4.0), (MASS, 4.5)])
def test_a_carriage_has_its_robots_limits(keys, least_s):
    cell = make_cell("a", speed=1.0, **RAIL, **keys)
    assert kinds(cell, a=[(5, 1, 3, 0), (5, 1.1, 7, least_s)]) == []
    (finding,) = check(cell, stops(a=[(5, 1, 3, 0), (5, 1.1, 7, least_s - 0.01)])).violations
    assert finding.detail.startswith("a's carriage moves 4 m in ")


def test_a_carriages_speed_counts_toward_the_braking_margin():
    cell = make_cell(d_ee=0.4, own={"a": RAIL | {"reaction_s": 0.1}})
    schedule = stops(a=[(5, 1, 3, 0), (5, 1, 7, 2)], b=[(5, 9, None, 0)])
    assert check(cell, schedule).approaches[0].needed == pytest.approx(0.2)


@pytest.mark.parametrize("took_s", [0, 6])
def test_robots_on_one_rail_cannot_pass_even_with_their_tools_on_opposite_sides(took_s):
    a, b = [(2, 2, None, 0), (8, 2, None, took_s)], [(8, -2, None, 0), (2, -2, None, took_s)]
    assert kinds(make_cell(**RAIL), a=a, b=b) == ["separation"]


@pytest.mark.parametrize(
    ("rail", "expected"),
    [([[0, 0], [10, 0]], ["rail"]), ([[10, 0], [0, 0]], ["rail"]), ([[0, -1], [10, -1]], [])],
)
def test_robots_on_one_rail_start_in_the_order_of_their_parks(rail, expected):
    cell = make_cell(**RAIL, own={"a": {"park": [1, 1]}, "b": {"park": [9, 1], "rail": rail}})
    assert kinds(cell, a=[(2, 2, None, 0)], b=[(8, 2, None, 0)]) == []
    assert kinds(cell, a=[(8, 2, None, 0)], b=[(2, 2, None, 0)]) == expected
