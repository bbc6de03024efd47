"""Robots on rails, and robots that step aside from their parks."""

import math
from dataclasses import replace

import pytest

from cellguard.errors import Refusal
from cellsched.engine import Problem
from cellsched.job import Failure
from cellsched.planner import plan
from tests.support.layouts import box, cell_of, in_order, job_at, judge, robot_at, rows_of
from tests.support.random_jobs import MASS, on_rail

CLOSE_PARKS = cell_of(robot_at("a", -0.6), robot_at("b", 0.6))


def one_rail(*parks, **keys):
    robots = (
        robot_at(name, x + 0.5j, reach=3, **keys) for name, x in zip("abc", parks, strict=False)
    )
    return cell_of(*(on_rail(robot, 0, 12) for robot in robots))


def only_for(robot, job):
    return replace(job, robots=((robot,),) * len(job))


def test_the_carriage_keeps_nearest_to_the_tool_and_reach_counts_from_it():
    problem = Problem(one_rail(1), job_at([9 + 2.9j, 14]))
    schedule = in_order(problem, [0, 1])
    judge(problem, schedule)
    assert schedule.timelines["a"].rail.tolist() == pytest.approx([1, 9, 12, 1])
    with pytest.raises(Refusal, match="beyond the reach of every robot"):
        Problem(one_rail(1), job_at([6 + 3.1j]))


def test_an_arm_on_a_rail_draws_in_to_pass_a_post():
    cell = cell_of(*one_rail(1).robots, zones=[box("post", 5 + 1j, 5.2 + 1.2j)])
    problem = Problem(cell, job_at([3 + 2.5j, 8 + 2.5j]))
    schedule = in_order(problem, [0, 1])
    judge(problem, schedule)
    first, second = rows_of(schedule, "a", "task")
    between = [row for row in rows_of(schedule, "a") if first.end_s < row.start_s < second.start_s]
    assert min(row.y for row in between) <= 0.5


@pytest.mark.parametrize("keys", [{}, MASS])
def test_a_robot_pushes_its_neighbours_along_their_rail(keys):
    problem = Problem(one_rail(1, 4, 7, **keys), only_for("a", job_at([7 + 2j])))
    schedule = in_order(problem, [0], [], [])
    judge(problem, schedule)
    a, b, c = (own.rail.max() for own in schedule.timelines.values())
    assert 7 <= a < b < c


def test_robots_on_one_rail_cannot_pass_each_other():
    with pytest.raises(Refusal, match=r"1 task \(t0\) cut off by zones or other robots"):
        Problem(one_rail(1, 4), only_for("a", job_at([12 + 2j])))


def test_the_neighbour_steps_aside_for_a_task_between_two_parks():
    found = plan(CLOSE_PARKS, job_at([0.3j]))
    assert found.makespan_s < 12
    assert [own.x[-1] for own in found.schedule.timelines.values()] == [-0.6, 0.6]


def test_nobody_steps_aside_for_a_task_that_the_neighbour_can_do():
    assert Problem(CLOSE_PARKS, job_at([1])).able.tolist() == [[False], [True]]


def test_a_neighbour_under_repair_stays_parked():
    down = in_order(Problem(CLOSE_PARKS, job_at([0.3j]), [Failure("b", 0, 40)]), [0], [])
    assert rows_of(down, "a", "task")[0].start_s > 40
    with pytest.raises(Refusal, match="with b down for good"):
        in_order(Problem(CLOSE_PARKS, job_at([0.3j]), [Failure("b", 0, math.inf)]), [0], [])


def test_a_task_at_the_base_of_another_arm_is_refused():
    cell = cell_of(robot_at("a", -3), robot_at("b", 0, 2, arm_width=0.4))
    with pytest.raises(Refusal, match="too near the base of another robot"):
        Problem(cell, only_for("a", job_at([0.3j])))


def test_a_fixed_robot_neither_works_nor_steps_aside():
    problem = Problem(CLOSE_PARKS, job_at([0.3j, -2, 2]))
    problem.survey(fixed={1})
    assert problem.able.tolist() == [[False, True, True], [False] * 3]
