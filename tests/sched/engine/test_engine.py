"""Whatever a policy wishes, the engine's plans are safe, complete and never deadlock."""

import math

import numpy as np
import pytest

from cellguard.errors import Refusal
from cellsched.checker import check
from cellsched.engine import Later, Problem, execute
from cellsched.engine.shuffle import Shuffle
from cellsched.engine.traffic import Traffic
from cellsched.job import Failure
from cellsched.tables import as_written
from tests.support.layouts import (
    InOrder,
    box,
    cell_of,
    in_order,
    job_at,
    judge,
    random_problem,
    robot_at,
    rows_of,
)
from tests.support.random_jobs import guard_stops

PAIR = cell_of(robot_at("a", -3), robot_at("b", 3))


def about(value):
    return pytest.approx(value, abs=1e-3)


def at_random(problem):
    owners = (np.random.default_rng(0).random(problem.able.shape) * problem.able).argmax(axis=0)
    return in_order(problem, *(np.flatnonzero(owners == r) for r in range(len(problem.bodies))))


@pytest.mark.parametrize("seed", range(15))
def test_random_orders_in_random_cells_pass_the_checker(seed):
    problem = random_problem(seed, tasks=12)
    judge(problem, at_random(problem))


@pytest.mark.parametrize("seed", range(20, 24))
def test_a_guard_that_samples_the_robots_out_of_phase_never_stops_them(seed):
    problem = random_problem(seed, tasks=4)
    assert guard_stops(problem.cell, as_written(at_random(problem))) is None


def test_a_task_starts_on_arrival_and_the_robot_ends_at_its_park():
    rows = rows_of(in_order(Problem(PAIR, job_at([-1])), [0], []), "a")
    assert [(row.kind, row.x, row.start_s, row.end_s) for row in rows] == [
        ("hold", -3, 0, 0),
        ("task", -1, about(2), about(12)),
        ("hold", -3, about(14), about(14)),
    ]


def test_a_later_task_is_travelled_to_just_in_time():
    class Late(InOrder):
        def choose(self, robot):
            task = super().choose(robot)
            return task if task is None else Later(task, 50)

    schedule = execute(Problem(PAIR, job_at([-1])), lambda run: Late(run, [[0], []]))
    wait, task, _ = rows_of(schedule, "a")
    assert (wait.x, wait.end_s, task.start_s) == (-3, 48, about(50))


def test_robots_that_want_each_others_places_swap():
    problem = Problem(PAIR, job_at([-0.6, 0.6, 0.61, -0.61]))
    assert judge(problem, in_order(problem, [0, 1], [2, 3])).makespan_s < 35


def test_a_finished_robot_is_sent_out_of_the_way():
    problem = Problem(PAIR, job_at([0, 0.1]))
    schedule = in_order(problem, [0], [1])
    judge(problem, schedule)
    assert rows_of(schedule, "b", "task")[0].start_s < 20


def test_robots_that_hem_each_other_in_back_out_the_way_they_came():
    # They face each other in a corridor, each with its park behind the other.
    walls = [box("top", -2 + 0.6j, 2 + 20j), box("bottom", -2 - 20j, 2 - 0.6j)]
    problem = Problem(cell_of(robot_at("a", -4), robot_at("b", 4), zones=walls), job_at([0]))
    traffic = Traffic(problem, [-4, 4], 0)
    moves = [(0, -4 + 3j), (1, -4), (1, -4 - 3j), (0, -4), (0, 1), (1, -4), (1, -1)]
    assert all(traffic.go(robot, goal, 0) for robot, goal in moves)
    assert not Shuffle(problem, traffic).park([0, 1])
    shuffle = Shuffle(problem, traffic)
    assert shuffle.park_all()
    shuffle.carry_out(0)
    assert traffic.places == [-4, 4]


@pytest.mark.parametrize("drift_s", [0, 3, 60])
def test_the_plan_tolerates_the_drift_and_little_more(drift_s):
    problem = Problem(PAIR, job_at([0, 0.1]), drift_s=drift_s)
    assert drift_s <= judge(problem, in_order(problem, [0], [1])).slack.seconds < drift_s + 6


def test_a_robot_slows_down_only_where_its_braking_margin_does_not_fit():
    cell = cell_of(robot_at("a", 0, reaction_s=0.5), zones=[box("z", 8.55 - 1j, 9 + 1j)])
    problem = Problem(cell, job_at([8]))
    # At the last speed that fits, 0.1, the whole way would take 80 s.
    assert 8 < judge(problem, in_order(problem, [0])).makespan_s - 10 < 16


def test_a_failed_robot_loses_its_task_withdraws_and_does_it_again():
    problem = Problem(PAIR, job_at([-1]), [Failure("a", 5, 20)])
    schedule = in_order(problem, [0], [])
    judge(problem, schedule)
    assert [(row.kind, row.x, row.start_s, row.end_s) for row in rows_of(schedule, "a")][1:5] == [
        ("hold", -1, about(2), 5),
        ("down", -1, 5, 5),
        ("down", -3, about(7), 25),
        ("task", -1, about(27), about(37)),
    ]


@pytest.mark.parametrize("start_s", [0, 1e-7, 0.1234567, 2.000002, 5, 12.000002, 12.3])
@pytest.mark.parametrize("duration_s", [0, 1e-6, 0.3333333, 3, 50])
def test_down_rows_cover_a_repair_exactly_whenever_it_comes(start_s, duration_s):
    problem = Problem(PAIR, job_at([-1, -1 + 1j]), [Failure("a", start_s, duration_s)])
    schedule = in_order(problem, [0, 1], [])
    by_rows = check(PAIR, as_written(schedule), problem.job)
    assert by_rows.efficiency == pytest.approx(judge(problem, schedule).efficiency, abs=1e-6)


def test_working_robots_let_a_failed_one_out():
    walls = [
        box("top", -1 + 0.6j, 9 + 2j),
        box("bottom", -1 - 2j, 9 - 0.6j),
        box("end", 5 - 1j, 9 + 1j),
    ]
    cell = cell_of(robot_at("a", -3 + 1j), robot_at("b", -3 - 1j), zones=walls)
    problem = Problem(cell, job_at([4] + [1] * 20, [100] + [10] * 20), [Failure("a", 30, 500)])
    schedule = in_order(problem, [0], range(1, 21))
    judge(problem, schedule)
    parked = rows_of(schedule, "a", "down")[-1]
    assert (parked.x, parked.y) == (-3, 1)
    assert parked.start_s < 60


@pytest.mark.parametrize("duration_s", [math.inf, 1e300])
def test_work_left_to_a_robot_that_is_down_for_good_is_refused(duration_s):
    problem = Problem(PAIR, job_at([-1, 1]), [Failure("a", 5, duration_s)])
    with pytest.raises(Refusal, match=r"1 task \(t0\) cannot be done with a down for good"):
        in_order(problem, [0], [1])


def test_a_policy_is_never_handed_the_failures():
    def spy(run):
        assert (run.problem.failures, run.problem.outages) == ((), [[], []])
        return InOrder(run, [[0], []])

    assert rows_of(execute(Problem(PAIR, job_at([-1]), [Failure("a", 5, 1)]), spy), "a", "down")
