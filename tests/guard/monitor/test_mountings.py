"""Ceilings, walls, rails and tools that tilt."""

import math
import random

import numpy as np
import pytest
from pydantic import ValidationError

from cellguard.monitor.placement import Placement
from tests.support.cells import make_cell
from tests.support.driving import drive, running

RAIL = {"rail": [(0, -2), (9, -2)], "arm_width": 0.4, "reach": 5}
SYMMETRIC = [(0, -0.1), (1, -0.1), (1, 0.1), (0, 0.1)]
SPINDLE = [(-0.1, 0), (0.1, 0), (0.1, 1), (-0.1, 1)]


def about(axis, degrees):
    i, j = (axis + 1) % 3, (axis + 2) % 3
    matrix, angle = np.eye(3), math.radians(degrees)
    matrix[i, i] = matrix[j, j] = math.cos(angle)
    matrix[j, i], matrix[i, j] = math.sin(angle), -math.sin(angle)
    return matrix


def rolled(degrees):
    return (math.sin(math.radians(degrees) / 2), 0.0, 0.0, math.cos(math.radians(degrees) / 2))


def placement(**keys):
    cell = make_cell("a", **keys)
    return Placement(cell, cell.robots[0])


def test_any_frame_places_a_pose_as_its_matrices_do_and_back():
    rng = random.Random(0)
    for _ in range(200):
        yaw, pitch, roll = (rng.choice([0, 90, 180, rng.uniform(-180, 180)]) for _ in range(3))
        frame = {"origin": (1, 2), "yaw_deg": yaw, "pitch_deg": pitch, "roll_deg": roll}
        placed = placement(frame={**frame, "on_rail": True}, pose_units="mm", **RAIL)
        pose = np.array([rng.uniform(-900, 900) for _ in range(3)])
        expected = (about(2, yaw) @ about(1, pitch) @ about(0, roll) @ pose)[:2] / 1000 + (4, 0)
        assert placed.in_cell(*pose, 3000) == pytest.approx(expected)
        assert placed.in_cell(**placed.report(*expected, rail=5)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("frame", "pose"), [({"roll_deg": 180}, (0.6, -0.8)), ({"roll_deg": -90}, (0.6, 5, None, 0.8))]
)
def test_a_robot_on_the_ceiling_or_a_wall_meets_another_where_it_really_is(frame, pose):
    monitor = running(make_cell(own={"a": {"frame": frame}}), a=pose, b=(0.6, 3))
    drive(monitor, 3, a=pose, b=lambda t: (0.6, 3 - t))
    assert (monitor.cause.kind, 3 - monitor.now) == ("separation", pytest.approx(1.8, abs=0.011))


@pytest.mark.parametrize(
    ("keys", "pose", "words"),
    [
        ({"frame": {"pitch_deg": 90}}, (0, 0), "z is missing, and its frame is tilted"),
        (RAIL, (0, 0), "rail is missing"),
        (RAIL, (0, 0, None, None, math.nan), "rail is nan"),
        (RAIL, (6, 0, None, None, 6000), "its rail runs from 0 to 9 m; check its pose_units"),
        (RAIL, (9, 0, None, None, 9.1), "rail is 9.1 m, but its rail runs from 0 to 9 m"),
        (RAIL, (6, 0, None, None, 0), "beyond its reach"),
        ({"tool": SPINDLE}, (0, 0, None, None, None, [1, 2]), "not [x, y, z, w]"),
    ],
)
def test_a_pose_that_lacks_what_its_mounting_needs_is_invalid(keys, pose, words):
    monitor = running(make_cell("a", **keys), a=(0, 0, None, 0, 0))
    monitor.pose(0.1, "a", 0.1, *pose)
    assert (monitor.cause.kind, words in monitor.cause.detail) == ("invalid_pose", True)


@pytest.mark.parametrize(("end", "permit"), [((6, 0.8), False), ((4.5, 0.8), True)])
def test_an_arm_is_drawn_from_its_carriage(end, permit):
    monitor = running(make_cell(own={"a": RAIL}), a=(6, 2, None, None, 6), b=(3, 0.8))
    drive(monitor, 0.1, a=(6, 2, None, None, 6), b=end)
    assert monitor.permit is permit


def test_carriages_cannot_pass_each_other_even_between_two_poses():
    monitor = running(make_cell(**RAIL), a=(3, 0, None, None, 3), b=(5, -4, None, None, 5))
    drive(monitor, 0.1, 10, a=(3, 0, None, None, 5), b=(5, -4, None, None, 3))
    assert monitor.cause.kind == "separation"
    with pytest.raises(ValidationError, match="needs arm_width"):
        make_cell(rail=RAIL["rail"])


@pytest.mark.parametrize(("roll", "permit"), [(180, True), (179, True), (90, False), (0, False)])
def test_an_outline_counts_only_in_the_attitude_that_it_was_drawn_for(roll, permit):
    cell = make_cell(own={"a": {"tool": SPINDLE}})
    monitor = running(cell, a=(0, 0, 0.0), b=(0, -1.2))
    drive(monitor, 0.1, a=(0, 0, 0.0, None, None, rolled(roll)), b=(0, -1.2))
    assert monitor.permit is permit


def test_the_heading_is_as_seen_from_above():
    assert placement(tool=SYMMETRIC).heading(None, rolled(0)) == 0
    assert placement(tool=SPINDLE, tool_axis="up").heading(None, rolled(0)) == 0
    assert placement(tool=SPINDLE).heading(None, (0, 0, 0, 0)) is None
    hanging = placement(tool=SPINDLE, frame={"yaw_deg": 90, "roll_deg": 180})
    assert hanging.heading(0.5) == pytest.approx(math.pi / 2 - 0.5)
    turned = (0, 0, math.sin(0.25), math.cos(0.25))
    assert hanging.heading(None, turned) == pytest.approx(math.pi / 2 - 0.5)
    wall = placement(tool=SPINDLE, frame={"roll_deg": 90})
    assert (wall.heading(0.5), wall.heading(None, rolled(90))) == (None, 0)
