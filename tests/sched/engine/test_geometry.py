"""The planners' clearances and routes, against brute force."""

from itertools import pairwise

import numpy as np
import pytest

from cellsched.engine import Problem
from cellsched.engine.body import Body, gap, standing_gap
from tests.support.layouts import box, cell_of, in_order, job_at, judge, robot_at
from tests.support.random_jobs import on_rail

STEPS = np.linspace(0, 1, 25)


def sampled_discs(body, a, b):
    """Centres and radii of discs that fill the sweep."""
    tools = a + (b - a) * STEPS
    parts = [(tools, body.radius)]
    if body.arm:
        parts.append(((body.base + (tools[:, None] - body.base) * STEPS).ravel(), body.arm))
    return parts


@pytest.mark.parametrize("arms", [(None, None), (0.3, None), (None, 1.4), (0.3, 0.2)])
def test_the_gap_between_sweeps_agrees_with_sampling(arms):
    rng = np.random.default_rng(1)
    for _ in range(25):
        a, b, c, d, *bases = rng.uniform(-1.5, 1.5, (6, 2)) @ [1, 1j]
        b, d = rng.choice([a, b]), rng.choice([c, d])
        robots = zip("ab", bases, arms, strict=True)
        cell = cell_of(*(robot_at(name, base, arm_width=arm) for name, base, arm in robots))
        one, other = (Body.of(cell, robot) for robot in cell.robots)
        sampled = min(
            np.abs(mine[:, None] - theirs).min() - radius - their_radius
            for mine, radius in sampled_discs(one, a, b)
            for theirs, their_radius in sampled_discs(other, c, d)
        )
        exact = gap(one, a, b, other, c, d, enough=np.inf)
        assert sampled - 0.12 < exact <= sampled + 1e-12
        assert gap(one, a, b, other, c, d, enough=-np.inf) <= exact + 1e-12


@pytest.mark.parametrize("rail", [False, True])
def test_the_gap_to_a_standing_robot_is_that_of_the_sweep_which_holds_every_pose(rail):
    rng = np.random.default_rng(2)
    for _ in range(150):
        a, b, c, base, *ends = rng.uniform(-2, 2, (6, 2)) @ [1, 1j]
        mover = robot_at("a", ends[0], d_ee=0.2, arm_width=rng.choice([0.1, 0.3]))
        standing = robot_at("b", base, d_ee=0.2, arm_width=rng.choice([None, 0.1, 0.3]))
        cell = cell_of(on_rail(mover, *ends) if rail else mover, standing)
        one, other = (Body.of(cell, robot) for robot in cell.robots)
        by_shapely = min(
            core.distance(theirs) - radius - their_radius
            for core, radius in one.sweep(a, b)
            for theirs, their_radius in other.sweep(c, c)
        )
        found = gap(one, a, b, other, c, c, enough=np.inf)
        assert max(found, 0) == pytest.approx(max(by_shapely, 0))
        assert found <= min(standing_gap(one, at, other, c) for at in a + (b - a) * STEPS) + 1e-12


@pytest.mark.parametrize("keys", [{"reaction_s": 0.3}, {"deceleration": 2}, {"reaction_s": 0.1}])
def test_the_speed_for_a_room_has_just_that_braking_margin(keys):
    cell = cell_of(robot_at("a", 0, **{"deceleration": 4, **keys}))
    body = Body.of(cell, cell.robots[0])
    speed = body.speed_within(0.07)
    assert body.robot.margin(speed) <= 0.07 < body.robot.margin(1.05 * speed)
    assert body.speed_within(5) == 1


def test_the_way_round_a_robot_is_nearly_the_shortest():
    problem = Problem(cell_of(robot_at("a", -2), robot_at("b", 0)), job_at([2]))
    path = problem.roadmap(0, [-2, 0]).route(-2, 2)
    shortest = 2 * np.sqrt(3) + np.pi / 3
    assert shortest < sum(abs(b - a) for a, b in pairwise([-2, *path])) < 1.04 * shortest


def test_a_route_takes_the_long_way_if_the_short_one_leaves_reach():
    robot = robot_at("a", -2j, -2, reach=3)
    problem = Problem(cell_of(robot, zones=[box("z", -0.2 - 3j, 0.2 + 0.6j)]), job_at([2]))
    schedule = in_order(problem, [0])
    judge(problem, schedule)
    assert schedule.timelines["a"].y.min() < -3.5


@pytest.mark.parametrize("width", [1.002, 1.1])
def test_a_bent_corridor_barely_wider_than_the_tool_is_found(width):
    zones = [
        box("inner", 2 + width * 1j, 4 + 20j),
        box("floor", 2 - 20j, 20),
        box("outer", 4 + width + 0j, 20 + 20j),
    ]
    problem = Problem(cell_of(robot_at("a", 3j), zones=zones), job_at([4 + width / 2 + 4j]))
    judge(problem, in_order(problem, [0]))


def test_a_zone_of_a_thousand_corners_is_passed():
    corners = np.exp(2j * np.pi * np.arange(1000) / 1000)
    zone = {"name": "round", "polygon": list(zip(corners.real, corners.imag, strict=True))}
    problem = Problem(cell_of(robot_at("a", -3), zones=[zone]), job_at([1.51]))
    schedule = in_order(problem, [0])
    judge(problem, schedule)
    assert len(schedule) < 30
