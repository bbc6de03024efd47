"""The lower bound has the right value where that is known, and no assignment beats it."""

import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

from cellguard.cell.moves import least_seconds
from cellsched.best import lower_bound, plan_best
from cellsched.engine import Problem
from cellsched.job import Failure
from tests.support.layouts import cell_of, job_at, robot_at
from tests.support.patterns import bolt_circles

FAST = cell_of(robot_at("a", -6, speed=1e9), robot_at("b", 6, speed=1e9))
SHARED = [-3, -1.5, 0, 1.5]
MASS = {"acceleration": 2.0, "max_speed": 2.0, "deceleration": 40.0, "reaction_s": 0.0}


@pytest.mark.parametrize(
    ("points", "service_s", "failures", "expected"),
    [
        (SHARED, 10, [], 20),
        (SHARED, [50, 1, 1, 1], [], 50),
        ([-8, -10, -12, 0], 10, [], 30),
        ([0, 0.3, 0.3j, 0], 10, [], 40),
        (SHARED, 10, [("a", 5, 6)], 23),
        (SHARED, 10, [("a", 5, 6), ("a", 8, 3), ("b", 30, 9)], 23),
        (SHARED, 10, [("a", 10, math.inf)], 30),
        ([-8, 0], 10, [("a", 5, math.inf)], math.inf),
    ],
    ids=["even", "long", "reach", "crowd", "repair", "overlap", "for good", "impossible"],
)
def test_known_values(points, service_s, failures, expected):
    problem = Problem(FAST, job_at(points, service_s), [Failure(*each) for each in failures])
    assert lower_bound(problem) == pytest.approx(expected)


def test_travel_counts():
    assert lower_bound(Problem(cell_of(robot_at("a", 0)), job_at([2, 4, 6]))) == 36


def test_each_move_starts_and_ends_at_rest():
    cell = cell_of(robot_at("a", 0, **MASS))
    assert lower_bound(Problem(cell, job_at([2, 4, 4.125]))) == pytest.approx(30 + 2.5 + 2.5 + 0.5)


def test_the_way_between_clusters_counts():
    job = job_at([1, 1.1, 5, 5.1, 9, 9.1], 1)
    assert lower_bound(Problem(cell_of(robot_at("a", 0)), job)) == pytest.approx(6 + 9.1)


def test_the_bound_is_close_where_travel_dominates():
    problem = Problem(cell_of(robot_at("a", 0)), job_at(bolt_circles(0)[:80], 0.05))
    assert 1 <= plan_best(problem).timelines["a"].end_s[-2] / lower_bound(problem) < 1.05


@pytest.mark.parametrize(
    ("tools", "life", "changes"),
    [("aabb", None, 1), ("aaab", 2, 2), ("aaaa", 1, 3), ("a  a", None, 0), ("    ", 3, 1)],
)
def test_tool_changes_count(tools, life, changes):
    cell = cell_of(robot_at("a", 0, speed=1e9, tool_change={"seconds": 100, "life": life}))
    job = replace(job_at(SHARED), tools=tuple(tool.strip() for tool in tools))
    assert lower_bound(Problem(cell, job)) == pytest.approx(40 + 100 * changes)


def test_order_and_the_robot_column_count():
    chained = replace(job_at(SHARED), after=((), ("t0",), ("t1",), ()))
    assigned = replace(job_at(SHARED), robots=(("a",),) * 4)
    bounds = [lower_bound(Problem(FAST, job)) for job in (chained, assigned)]
    assert bounds == pytest.approx([30, 40])


def finish_s(robot, job, order, outage):
    """When one robot alone can be done. It may travel while it is down."""
    rack, here, now, held, wear = robot.tool_change, complex(*robot.park), 0.0, "", 0

    def work(place, seconds):
        nonlocal here, now
        now += least_seconds(abs(place - here), robot.speed, robot.acceleration)
        if now < outage[1] and now + seconds > outage[0]:
            now = outage[1]
        here, now = place, now + seconds

    for task in order:
        tool = job.tools[task] or held
        if rack and (wear == rack.life or held not in ("", tool)):
            work(complex(*robot.park), rack.seconds)
            wear = 0
        held, wear = tool, wear + 1
        work(complex(*job.xy[task]), job.service_s[task])
    return now


def best_by_brute_force(problem):
    """The least makespan if robots could pass through each other, and carriages took no time."""

    def alone(robot, tasks):
        outage = (*problem.outages[robot], (math.inf, math.inf))[0]
        own = problem.cell.robots[robot]
        return min(finish_s(own, problem.job, order, outage) for order in permutations(tasks))

    return min(
        max(alone(robot, np.flatnonzero(np.equal(owners, robot))) for robot in range(2))
        for owners in product(*(np.flatnonzero(able) for able in problem.able.T))
    )


@pytest.mark.parametrize("seed", range(32))
def test_no_assignment_and_order_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    a = robot_at("a", -4, d_ee=1e-3, reach=5.5, speed=rng.uniform(0.2, 2))
    b = robot_at("b", 4, d_ee=1e-3, reach=5.5)
    if seed & 1:
        a.update(MASS, acceleration=rng.uniform(0.1, 2))
    if seed & 2:
        b.update(base=None, rail=[(4, -3), (4, 3)], reach=4.5)
    if seed & 4:
        for robot in (a, b):
            robot["tool_change"] = {"seconds": rng.uniform(0, 9), "life": int(rng.integers(1, 4))}
    failures = [Failure("b", *rng.uniform(0, 8, 2))] if seed & 8 else []
    job = job_at(rng.uniform(-3, 3, (5, 2)) @ [1, 1j], rng.uniform(0, 9 if seed & 16 else 1, 5))
    job = replace(job, tools=tuple(rng.choice(["", "x", "y"], 5).tolist()))
    problem = Problem(cell_of(a, b), job, failures)
    assert 0.3 < lower_bound(problem) / best_by_brute_force(problem) <= 1 + 1e-12
