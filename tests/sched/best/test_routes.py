"""Tours are short, and more robots do not make a plan slower."""

import random
from itertools import permutations

import numpy as np
import pytest

from cellguard import load_cell
from cellsched.best import lower_bound, plan_best
from cellsched.best.encounters import Trip, least_meeting
from cellsched.best.follower import Follower
from cellsched.best.lookahead import EFFORT
from cellsched.best.tour import Tour
from cellsched.checker import check
from cellsched.engine import Problem, execute
from cellsched.job import Failure
from cellsched.tables import read_job, read_schedule
from tests.support.cells import FIXTURES
from tests.support.layouts import cell_of, facing_robots, job_at, judge, robot_at, rows_of
from tests.support.patterns import scattered


def length(points, order):
    return np.abs(np.diff(points[[0, *order]])).sum()


def toured(points, effort=500):
    tour = Tour(points, float, random.Random(0))
    tour.kick(effort)
    assert sorted(tour.order) == list(range(1, len(points)))
    return length(points, tour.order)


@pytest.mark.parametrize("count", range(1, 9))
def test_small_tours_are_the_shortest(count):
    points = scattered(count, count)
    shortest = min(length(points, order) for order in permutations(range(1, count)))
    assert toured(points) == pytest.approx(shortest)


@pytest.mark.parametrize(
    ("points", "shortest"),
    [
        (np.zeros(9), 0),
        (np.arange(60) * 7 % 30, 29),
        (1e6 + (1 + 1j) * (np.arange(30) * 7 % 30), 29 * 2**0.5),
        (np.add.outer(np.arange(8), 1j * np.arange(8)).ravel(), 63),
    ],
    ids=["one place", "a row twice", "a slanted row far off", "a grid"],
)
def test_tours_of_regular_patterns(points, shortest):
    assert toured(points.astype(complex), 3000) == pytest.approx(shortest)


@pytest.mark.parametrize(
    ("case", "drift_s", "effort", "allowed"),
    [("tour", 0, EFFORT, 1.02), ("crowd4", 5, EFFORT, 1), ("crowd6", 0, 100_000, 1)],
)
def test_plans_match_the_best_that_fewer_robots_or_a_solver_gave(case, drift_s, effort, allowed):
    folder = FIXTURES / "plans" / case
    cell = load_cell(folder / "cell.toml")
    job = read_job(folder / "job.csv", cell)
    known = check(cell, read_schedule(folder / "better.csv", cell), job)
    problem = Problem(cell, job, drift_s=drift_s)
    assert judge(problem, plan_best(problem, effort)).makespan_s <= allowed * known.makespan_s


def quick_holes(failures=()):
    cell = cell_of(*facing_robots(3.5, 2.5, 2, d_ee=0.2, speed=0.25))
    return Problem(cell, job_at(scattered(1, 100) - 1.25j, 0.2), failures)


def test_two_robots_share_a_pattern_on_which_travel_dominates():
    problem = quick_holes()
    assert judge(problem, plan_best(problem)).makespan_s < 1.12 * lower_bound(problem)


@pytest.mark.parametrize("duration_s", [10, 1e10])
def test_routes_still_pay_after_a_failure(duration_s):
    problem = quick_holes([Failure("r0", 20, duration_s)])
    plain, routed = (judge(problem, plan_best(problem, e)).makespan_s for e in (0, 50_000))
    assert routed < plain


def test_a_task_on_no_route_is_done_by_a_robot_that_has_none():
    problem = Problem(cell_of(robot_at("a", -3), robot_at("b", 3)), job_at([-1, 12]))
    schedule = execute(problem, lambda run: Follower(run, {0: np.array([0])}))
    assert [row.task for row in rows_of(schedule, "b", "task")] == ["t1"]


def test_robots_side_by_side_are_given_the_same_direction():
    def trip(start, end):
        return Trip(np.array([start, end], dtype=complex), np.array([0.0, 10.0]))

    trips = [[trip(0, 1), trip(1, 0)], [trip(2.1, 1.1), trip(1.1, 2.1)]]
    assert set(least_meeting(trips, [0.5, 0.5])) <= {(0, 1), (1, 0)}
