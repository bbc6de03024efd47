"""Tools, order and allocation hold whatever a policy wishes."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cellguard.errors import InputError, Refusal
from cellsched.engine import Cutter, Policy, Problem, RobotState, Run, execute
from cellsched.job import Failure
from tests.support.layouts import InOrder, box, cell_of, in_order, job_at, judge, robot_at, rows_of
from tests.support.random_jobs import on_a_whim, random_case

PAIR = cell_of(robot_at("a", -3), robot_at("b", 3))


def alone(**rack):
    return cell_of(robot_at("a", 0, tool_change={"seconds": 20, **rack}))


def needing(tools):
    return replace(job_at(1 + 0.1 * np.arange(len(tools))), tools=tuple(tools))


def steps(problem, *lists):
    """Robot a's tasks, and its changes as +tool."""
    schedule = in_order(problem, *lists)
    judge(problem, schedule)
    own = schedule.timelines["a"]
    return [
        row.task or f"+{'' if own.tool is None else own.tool[index]}"
        for index, row in enumerate(rows_of(schedule, "a"))
        if row.kind in ("task", "change")
    ]


@pytest.mark.parametrize(
    ("cell", "tools", "expected"),
    [
        (alone(), ["", "x", "", "x", "y"], "t0 t1 t2 t3 +y t4"),
        (alone(life=2), "xxxyy", "t0 t1 +x t2 +y t3 t4"),
        (alone(life=2), [""] * 5, "t0 t1 + t2 t3 + t4"),
        (cell_of(robot_at("a", 0)), "xyxyx", "t0 t1 t2 t3 t4"),
    ],
)
def test_a_change_comes_just_when_it_is_needed(cell, tools, expected):
    assert steps(Problem(cell, needing(tools)), range(5)) == expected.split()


def test_a_change_is_a_trip_to_the_rack():
    (change,) = rows_of(in_order(Problem(alone(at=(1, 2)), needing("xy")), [0, 1]), "a", "change")
    assert change[3:] == pytest.approx((1, 2, 13, 33), abs=1e-3)


def test_a_change_that_a_failure_cuts_short_is_made_again():
    problem = Problem(alone(), needing("xy"), [Failure("a", 20, 50)])
    assert steps(problem, [0, 1]) == ["t0", "+y", "t1"]
    assert rows_of(in_order(problem, [0, 1]), "a", "change")[0].start_s == 70


def test_a_policy_that_always_wants_the_other_tool_still_finishes():
    class Contrary(Policy):
        def __init__(self, run):
            self.run = run

        def choose(self, robot):
            left = np.flatnonzero(self.run.pending).tolist()
            return max(left, key=lambda task: self.run.needs_change(robot, task), default=None)

    problem = Problem(alone(), needing("xyxy"))
    assert judge(problem, execute(problem, Contrary)).changes == 3


def test_robots_take_turns_at_one_rack():
    rack = {"tool_change": {"seconds": 20, "at": (0, 3)}}
    cell = cell_of(robot_at("a", -3, **rack), robot_at("b", 3, **rack))
    problem = Problem(cell, replace(job_at([-2, -2.1, 2, 2.1]), tools=tuple("xyxy")))
    assert judge(problem, in_order(problem, [0, 1], [2, 3])).changes == 2


@pytest.mark.parametrize(
    ("at", "why"), [((30, 0), "beyond its reach"), ((-3, 0), "cut off by zones")]
)
def test_a_rack_that_cannot_be_reached_is_refused_only_if_it_is_needed(at, why):
    cell = cell_of(*alone(at=at).robots, zones=[box("z", -4 - 1j, -2 + 1j)])
    assert Problem(cell, needing("xx")).able.all()
    with pytest.raises(Refusal, match=f"a's tool rack is {why}"):
        Problem(cell, needing("xy"))


def test_a_task_is_for_the_robots_that_it_names_and_that_have_its_tool():
    cell = cell_of(robot_at("a", -3, tool_change={"seconds": 1, "tools": ["x"]}), robot_at("b", 3))
    job = replace(job_at([0, 0.1, 0.2]), tools=("x", "y", ""), robots=((), (), ("a",)))
    assert Problem(cell, job).able.tolist() == [[True, False, True], [True, True, False]]
    with pytest.raises(Refusal, match="beyond the reach of every robot that is allowed"):
        Problem(cell, replace(job_at([9]), robots=(("a",),)))


def test_tasks_at_one_place_keep_the_order_of_the_file():
    problem = Problem(PAIR, job_at([1.5, 1.5]))
    schedule = in_order(problem, [0], [1])
    assert rows_of(schedule, "b", "task")[0].start_s > rows_of(schedule, "a", "task")[0].end_s


@pytest.mark.parametrize("drift_s", [0, 7])
def test_a_task_waits_for_its_group_even_with_the_robots_out_of_step(drift_s):
    job = replace(job_at([-3, -3.5, 3]), groups=("g", "g", ""), after=((), (), ("g",)))
    problem = Problem(PAIR, job, drift_s=drift_s)
    schedule = in_order(problem, [0, 1], [2])
    judge(problem, schedule)
    assert rows_of(schedule, "b", "task")[0].start_s == pytest.approx(20.5 + drift_s, abs=1e-3)


def test_a_predecessor_that_is_lost_is_waited_for_again():
    job = replace(job_at([-3, 3]), after=((), ("t0",)))
    schedule = in_order(Problem(PAIR, job, [Failure("a", 5, 20)]), [0], [1])
    assert rows_of(schedule, "b", "task")[0].start_s == 35
    with pytest.raises(Refusal, match=r"2 tasks .* with a down for good"):
        in_order(Problem(PAIR, job, [Failure("a", 5, math.inf)]), [0], [1])


def test_a_cycle_in_a_job_built_in_code_is_bad_input():
    with pytest.raises(InputError, match="a cycle"):
        Problem(PAIR, replace(job_at([0, 1]), after=(("t1",), ("t0",))))


def test_chains_of_work_count_through_groups():
    job = job_at([0, 1, 2, 2], [1, 2, 4, 8])
    order = Problem(PAIR, replace(job, groups=("g", "g", "", ""), after=((), (), ("g",), ()))).order
    assert order.heads(job.service_s).tolist() == [0, 0, 2, 6]
    assert order.tails(job.service_s).tolist() == [12, 12, 8, 0]


def test_a_resumed_run_knows_the_task_in_hand_and_the_cutters():
    cell = cell_of(robot_at("a", -3), robot_at("b", 3, tool_change={"seconds": 20, "life": 5}))
    problem = Problem(cell, replace(job_at([-3, 3, 4]), after=((), ("t0", "t2"), ())))
    for busy_s, start_s in ((50, 50), (5, 20)):
        states = [RobotState(-3, busy_s, task=0), RobotState(3, cutter=Cutter(wear=5))]
        run = Run.resumed(problem, states, [1])
        run.advance(InOrder(run, [[], [1]]))
        assert run.started(1) == [(1, start_s)]


@pytest.mark.parametrize("seed", [2, 4, 5])
def test_nothing_before_a_failure_depends_on_it(seed):
    cell, job, _ = random_case(seed, tasks=8)
    calm = on_a_whim(Problem(cell, job))
    at_s = calm.end_s / 2
    failed = on_a_whim(Problem(cell, job, [Failure("r0", at_s, 30)]))
    before = [
        [row for row in each.rows() if row.kind in ("task", "change") and row.end_s < at_s]
        for each in (calm, failed)
    ]
    assert before[0] == before[1] != []
