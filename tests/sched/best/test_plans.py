"""`best` plans any layout safely, and well."""

import math

import numpy as np
import pytest

from cellsched.best import RobotState, lower_bound, plan_best, replan
from cellsched.best.dispatch import Dispatcher
from cellsched.engine import Problem
from cellsched.job import Failure
from tests.support.layouts import (
    cell_of,
    clusters,
    job_at,
    judge,
    random_problem,
    ring_robots,
    robot_at,
    rows_of,
    wing,
)
from tests.support.paper import reference_wing

PAIR = cell_of(robot_at("a", -3), robot_at("b", 3))


def crowded(seed=3):
    cell, job = clusters(seed)
    return Problem(cell, job_at(job.xy[:120] @ [1, 1j], job.service_s[:120]))


@pytest.mark.parametrize("seed", range(100, 112))
def test_random_cells_get_a_plan_that_passes_and_respects_the_bound(seed):
    problem = random_problem(seed, tasks=15)
    assert judge(problem, plan_best(problem, effort=200)).makespan_s >= lower_bound(problem) - 1e-5


def test_the_reference_wing_with_failures_is_planned_within_a_percent_of_its_bound():
    problem = Problem(*reference_wing(), [Failure("top2", 3600, 480), Failure("top1", 13000, 400)])
    assert judge(problem, plan_best(problem)).makespan_s < 1.01 * lower_bound(problem)


@pytest.mark.parametrize("robots", [1, 3, 8])
def test_any_number_of_robots_share_a_wing_evenly(robots):
    problem = Problem(*wing(5, robots, pitch=0.08, reach=4.6))
    assert judge(problem, plan_best(problem, effort=0)).efficiency > 0.96


def test_robots_take_turns_at_a_spot_that_only_they_reach_together():
    cell = cell_of(*ring_robots(3, 5, reach=3.6))
    points = 0.3 * np.exp(2j * np.pi * np.arange(10) / 10)
    problem = Problem(cell, job_at(points))
    assert 100 <= lower_bound(problem) <= judge(problem, plan_best(problem)).makespan_s < 110


@pytest.mark.parametrize("duration_s", [math.inf, 1e6])
def test_the_work_of_a_robot_that_fails_for_good_is_taken_over(duration_s):
    problem = Problem(PAIR, job_at(np.linspace(-1.5, 1.5, 20)), [Failure("a", 25, duration_s)])
    schedule = plan_best(problem)
    assert judge(problem, schedule).makespan_s < 195
    assert len(rows_of(schedule, "b", "task")) == 18
    last = rows_of(schedule, "a")[-1]
    assert (last.kind, last.x, last.end_s) == ("down", -3, schedule.end_s)


def test_tasks_that_only_one_robot_reaches_are_done_before_it_can_fail():
    cell, job = reference_wing()
    problem = Problem(cell, job, [Failure("top1", 3000, math.inf)])
    judge(problem, plan_best(problem, effort=0))


def test_a_slow_robot_leaves_far_tasks_to_a_quick_one():
    cell = cell_of(robot_at("slow", -3, speed=0.01), robot_at("quick", 3))
    problem = Problem(cell, job_at([0, 1j, 2j]))
    assert judge(problem, plan_best(problem)).makespan_s < 36


def test_trials_shorten_crowded_jobs():
    plain, tried = (
        sum(judge(each, plan_best(each, effort)).makespan_s for each in map(crowded, range(3)))
        for effort in (0, 4000)
    )
    assert tried < plain


def test_plans_repeat():
    assert list(plan_best(crowded(), 600).rows()) == list(plan_best(crowded(), 600).rows())


def test_effort_bounds_the_trials(monkeypatch):
    choices, choose = [], Dispatcher.choose
    monkeypatch.setattr(Dispatcher, "choose", lambda *both: choices.append(1) or choose(*both))
    plan_best(crowded(), effort=0)
    plain = len(choices)
    plan_best(crowded(), effort=1000)
    assert plain < len(choices) - plain < 2 * plain + 1000


def test_replanning_starts_from_the_live_state():
    problem = Problem(PAIR, job_at([-1, -1.1, 1, 1.1, 2j]))
    a, b = replan(problem, [RobotState(1 + 0j), RobotState(-1 + 0j, busy_s=4)], [0, 1, 2, 3])
    assert [(task, round(start_s, 1)) for task, start_s in a] == [(2, 0), (3, 10.1)]
    assert [(task, round(start_s, 1)) for task, start_s in b] == [(0, 4), (1, 14.1)]


def test_replanning_leaves_out_what_only_a_down_robot_can_do():
    problem = Problem(PAIR, job_at([-9, -1, 1]))
    a, b = replan(problem, [RobotState(-1 + 0j, down=True), RobotState(3 + 0j)], range(3))
    assert (a, sorted(task for task, _ in b)) == ([], [1, 2])


def test_a_horizon_cuts_the_same_plan_short():
    problem = crowded()
    robots = [RobotState(body.park) for body in problem.bodies]
    whole, first = (replan(problem, robots, range(120), horizon) for horizon in (math.inf, 100))
    assert 0 < sum(map(len, first)) < 30
    assert all(part == full[: len(part)] for part, full in zip(first, whole, strict=True))
