"""Robots with mass get the time and the room that they need, and none crawls."""

import numpy as np
import pytest

from cellguard.errors import Refusal
from cellsched.checker import check
from cellsched.engine import Problem
from cellsched.job import Failure
from tests.support.layouts import box, cell_of, in_order, job_at, judge, robot_at, rows_of
from tests.support.random_jobs import MASS, crawls, guard_stops, on_a_whim, random_case, saved_in_ms

BRAKES = {"reaction_s": 0.5}
EITHER = pytest.mark.parametrize("keys", [MASS, BRAKES], ids=["mass", "braking margin"])


def planned(cell, job, *lists, failures=()):
    problem = Problem(cell, job, failures)
    schedule = in_order(problem, *lists)
    judge(problem, schedule)
    return schedule


def radius_of(keys):
    return Problem(cell_of(robot_at("a", 0, **keys)), job_at([0])).bodies[0].radius


@pytest.mark.parametrize("seed", [0, *range(2, 9)])
def test_any_policy_in_a_cell_with_every_feature_passes_the_checker(seed):
    cell, job, options = random_case(seed, tasks=8)
    problem = Problem(cell, job, **options)
    schedule = on_a_whim(problem)
    judge(problem, schedule)
    assert check(cell, saved_in_ms(schedule)).ok


def test_a_guard_lets_robots_work_as_close_as_planned_and_stops_those_planned_without_mass():
    job = job_at([-0.82, -0.82 + 0.3j, 0.82, 0.82 - 0.03j, 0.7 + 0.5j], 0.5)
    cell, ideal = (
        cell_of(robot_at("a", -2, **keys), robot_at("b", 2, **keys)) for keys in (MASS, {})
    )
    assert guard_stops(cell, planned(cell, job, [0, 1], [2, 3, 4])) is None
    assert guard_stops(cell, planned(ideal, job, [0, 1], [2, 3, 4])) is not None


def test_moves_take_the_time_to_speed_up_and_slow_down():
    schedule = planned(cell_of(robot_at("a", 0, **MASS)), job_at([2, 2.125]), [0, 1])
    starts = [row.start_s for row in rows_of(schedule, "a", "task")]
    assert starts == pytest.approx([2.5, 2.5 + 10 + 0.5], abs=1e-4)


def test_many_moves_are_timed_like_one():
    body = Problem(cell_of(robot_at("a", 0, **MASS)), job_at([1])).bodies[0]
    assert body.least_seconds(np.array([0, 0.125, 0.5, 2])) == pytest.approx([0, 0.5, 1, 2.5])


def test_parks_with_no_room_to_stop_are_refused():
    cell = cell_of(robot_at("a", 0, **MASS), robot_at("b", 1.2, **MASS))
    with pytest.raises(Refusal, match=r"0\.417\d m too close, with 0\.617\d m of room to stop"):
        Problem(cell, job_at([-1]))


def test_a_robot_without_mass_slows_down_beside_one_with_it():
    cell = cell_of(robot_at("a", -3), robot_at("b", 0, reach=0.1, **MASS))
    schedule = planned(cell, job_at([-0.505 - radius_of(MASS)]), [0], [])
    assert rows_of(schedule, "a", "task")[0].start_s > 1.75


def test_a_failure_in_mid_move_adds_no_stop_to_it():
    cell = cell_of(robot_at("a", 0, **MASS))
    schedule = planned(cell, job_at([4]), [0], failures=[Failure("a", 1, 6)])
    assert {row.x for row in rows_of(schedule, "a")} == {0, 4}


@EITHER
def test_a_move_that_is_tight_at_both_ends_is_slow_only_there(keys):
    edge = radius_of(keys) + 0.01
    zones = [box("left", -9 - 1j, -edge + 1j), box("right", 1.3 + edge - 1j, 9 + 1j)]
    cell = cell_of(robot_at("a", 0, **keys), zones=zones)
    schedule = planned(cell, job_at([1.3]), [0])
    assert not crawls(cell, schedule)
    assert (
        rows_of(schedule, "a", "task")[0].start_s < 15
    )  # At the speed that fits its ends, over 80 s.


@EITHER
def test_a_robot_backs_off_from_a_wall_rather_than_crawl_along_it(keys):
    wall = box("wall", -9 + (radius_of(keys) + 0.01) * 1j, 9 + 9j)
    cell = cell_of(robot_at("a", 0, **keys), zones=[wall])
    schedule = planned(cell, job_at([1.3]), [0])
    assert not crawls(cell, schedule)
    assert schedule.timelines["a"].y.min() < -0.1
    assert (
        rows_of(schedule, "a", "task")[0].start_s < 15
    )  # At the speed that fits its ends, over 80 s.


@EITHER
def test_a_robot_waits_rather_than_crawl_between_a_wall_and_one_at_work(keys):
    radius = radius_of(keys)
    low, high = -(radius + 0.004) * 1j, (3 * radius + 2.6) * 1j
    walls = [box("low", -1 - 20j, 1 + low), box("high", -1 + high, 1 + 20j)]
    others = robot_at("b", 6 + 3j, **keys | {"d_ee": 3.0})
    cell = cell_of(robot_at("a", -3, **keys), others, zones=walls)
    job = job_at([(2 * radius + 1.004) * 1j, -3, 3], [30, 10, 1])
    schedule = planned(cell, job, [1, 2], [0])
    assert not crawls(cell, schedule)
    assert rows_of(schedule, "a", "task")[1].start_s > rows_of(schedule, "b", "task")[0].end_s


def test_a_corridor_that_allows_only_a_crawl_is_still_used():
    edge = radius_of(MASS) + 0.01
    walls = [box("low", 1 - 20j, 3 - edge * 1j), box("high", 1 + edge * 1j, 3 + 20j)]
    cell = cell_of(robot_at("a", -1, **MASS), zones=walls)
    assert crawls(cell, planned(cell, job_at([5]), [0]))
