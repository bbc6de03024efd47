"""The lower bound has the right value where that is known, and no assignment beats it."""

import math
from itertools import permutations, product

import numpy as np
import pytest

from cellsched.best import lower_bound
from cellsched.engine import Problem
from cellsched.job import Failure
from tests.support.layouts import cell_of, job_at, robot_at

FAST = cell_of(robot_at("a", -6, speed=1e9), robot_at("b", 6, speed=1e9))
SHARED = [-3, -1.5, 0, 1.5]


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


def best_by_brute_force(problem):
    """The least makespan if robots could pass through each other."""

    def alone(body, tasks):
        tours = ([body.park, *problem.points[list(order)]] for order in permutations(tasks))
        travel = min(np.abs(np.diff(tour)).sum() for tour in tours)
        return travel / body.speed + problem.job.service_s[tasks].sum()

    return min(
        max(
            alone(body, np.flatnonzero(np.equal(owners, r)))
            for r, body in enumerate(problem.bodies)
        )
        for owners in product(*(np.flatnonzero(able) for able in problem.able.T))
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_assignment_and_order_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    a = robot_at("a", -3, d_ee=1e-3, reach=4.5, speed=rng.uniform(0.2, 2))
    cell = cell_of(a, robot_at("b", 3, d_ee=1e-3, reach=4.5))
    problem = Problem(cell, job_at(rng.uniform(-3, 3, (5, 2)) @ [1, 1j], rng.uniform(0, 9, 5)))
    assert 0.5 < lower_bound(problem) / best_by_brute_force(problem) <= 1 + 1e-12
