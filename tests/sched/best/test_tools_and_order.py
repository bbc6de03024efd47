"""`best` saves tool changes and keeps robots from waiting, also when it replans."""

from dataclasses import replace

import numpy as np
import pytest

from cellguard import load_cell
from cellsched.best import RobotState, plan_best, replan
from cellsched.engine import Cutter, Problem
from cellsched.tables import read_job
from tests.support.cells import WING
from tests.support.layouts import cell_of, job_at, judge, robot_at, rows_of

RACK = {"tool_change": {"seconds": 60}}
ONE = cell_of(robot_at("a", -3, **RACK))
PAIR = cell_of(robot_at("a", -5, d_ee=0.1, **RACK), robot_at("b", 5, d_ee=0.1, **RACK))
MIXED = replace(job_at(np.linspace(-2, 2, 30)), tools=tuple("xyz" * 10))


@pytest.mark.parametrize("effort", [0, 10_000])
def test_one_robot_takes_each_tool_once(effort):
    problem = Problem(ONE, MIXED)
    assert judge(problem, plan_best(problem, effort)).changes == 2


def test_two_robots_take_a_tool_each():
    problem = Problem(PAIR, replace(MIXED, tools=tuple("xy" * 15)))
    assert judge(problem, plan_best(problem)).changes == 0


def test_holes_are_all_drilled_before_the_change_to_fasten_them():
    job = replace(job_at(np.linspace(-2, 2, 10).repeat(2)), tools=("drill", "fasten") * 10)
    problem = Problem(ONE, job)
    assert judge(problem, plan_best(problem, 0)).changes == 1


def test_a_far_task_that_much_work_waits_for_is_done_first():
    points = [3j, *np.linspace(-4, -3, 10), *np.linspace(6, 7, 10)]
    job = replace(job_at(points), after=((),) * 11 + (("t0",),) * 10, robots=(("a",),) + ((),) * 20)
    assert rows_of(plan_best(Problem(PAIR, job), 0), "a", "task")[0].task == "t0"


def test_the_real_job_needs_few_changes():
    cell = load_cell(WING / "real-cell.toml")
    problem = Problem(cell, read_job(WING / "real-job.csv", cell))
    result = judge(problem, plan_best(problem, 0))
    assert result.changes <= 12
    assert result.efficiency > 0.94


@pytest.mark.parametrize("tool", range(3))
def test_replanning_keeps_the_tool_in_hand_and_allows_for_the_change(tool):
    [planned] = replan(Problem(ONE, MIXED), [RobotState(0j, cutter=Cutter(tool, 1))], range(30))
    assert {task % 3 for task, _ in planned[:10]} == {tool}
    assert planned[10].start_s - planned[9].start_s > 70


def test_replanning_waits_for_a_task_in_hand_and_leaves_out_what_can_never_start():
    job = replace(job_at([-1, 1, -14, 2]), after=((), ("t0",), (), ("t2",)))
    problem = Problem(PAIR, job)
    problem.able[:, 2] = False
    a, b = replan(problem, [RobotState(-1 + 0j, 50, task=0), RobotState(1 + 0j)], [1, 2, 3])
    assert [(task, round(start_s)) for task, start_s in a + b] == [(1, 50)]
