"""What cannot be planned is refused with its reason, and all else is accepted."""

import math

import pytest

from cellguard.errors import InputError, Refusal
from cellsched.engine import Problem
from cellsched.job import Failure
from tests.support.layouts import box, cell_of, in_order, job_at, judge, robot_at

PAIR = cell_of(robot_at("a", 0), robot_at("b", 6))


def test_a_robot_without_planning_keys_is_named_with_them():
    cell = cell_of(robot_at("a", 0), {"name": "b", "d_ee": 1.0, "park": (0, 0)})
    with pytest.raises(InputError, match="'b' has no base, reach, speed;"):
        Problem(cell, job_at([1]))


@pytest.mark.parametrize("value", [-1, math.nan, math.inf])
@pytest.mark.parametrize("key", ["margin", "drift_s"])
def test_margin_and_drift_are_finite_and_not_negative(key, value):
    with pytest.raises(InputError, match="expected a finite number"):
        Problem(PAIR, job_at([1]), **{key: value})


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (Failure("aa", 0, 1), "did you mean 'a'"),
        (Failure("a", math.nan, 1), "0 or more"),
        (Failure("a", 1, -1), "0 or more"),
    ],
)
def test_bad_failures_are_input_errors(failure, message):
    with pytest.raises(InputError, match=message):
        Problem(PAIR, job_at([1]), [failure])


def test_overlapping_failures_merge_and_endless_ones_never_end():
    spans = [(20, 1e12), (0, 5), (3, 1), (5, 2)]
    problem = Problem(PAIR, job_at([1]), [Failure("b", *span) for span in spans])
    assert problem.outages == [[], [(0, 7), (20, math.inf)]]


def test_every_impossible_task_is_put_down_to_its_own_cause():
    zones = [box("wall", -20 + 3j, 20 + 3.1j)]
    cell = cell_of(robot_at("a", 0), robot_at("b", 6, reach=0.1), zones=zones)
    with pytest.raises(Refusal) as refusal:
        Problem(cell, job_at([1, 50, 60, 2.8j, 5.5, 5j]))
    assert str(refusal.value) == (
        "no robot can do 2 tasks (t1, t2) beyond the reach of every robot; "
        "or 1 task (t3) inside or too near a keep-out zone; "
        "or 1 task (t4) too near a parked robot that cannot step aside; "
        "or 1 task (t5) cut off by zones or other robots; "
        "correct the job or the cell file, or leave their group out with --omit"
    )


@pytest.mark.parametrize(
    ("cell", "margin", "message"),
    [
        (cell_of(robot_at("a", 0), robot_at("b", 0.75)), 0, "parks of a and b .* 0.25 m too close"),
        (PAIR, 5.5, "0.5 m too close for 5.5 m of extra clearance"),
        (cell_of(robot_at("a", 0, 3, reach=2)), 0, "a's park is 1 m beyond its reach"),
        (cell_of(robot_at("a", 0), zones=[box("z", 0.4, 1 + 1j)]), 0, "a's park and zone 'z'"),
        (cell_of(robot_at("a", 0, reaction_s=1), robot_at("b", 1)), 0, "no room for braking"),
    ],
)
def test_parks_that_break_the_rule_are_refused(cell, margin, message):
    with pytest.raises(Refusal, match=message):
        Problem(cell, job_at([-1]), margin=margin)


@pytest.mark.parametrize(
    ("cell", "point"),
    [
        (cell_of(robot_at("a", 0), robot_at("b", 1)), -1),
        (cell_of(robot_at("a", 0, reach=5), robot_at("b", -9)), 3 + 4j),
        (cell_of(robot_at("a", 0), robot_at("b", 6, reach=0.1)), 5),
        (cell_of(robot_at("a", 0), robot_at("b", -9), zones=[box("z", 3 - 1j, 4 + 1j)]), 2.5),
    ],
    ids=["parks touch", "at full reach", "touches a parked robot", "touches a zone"],
)
def test_a_clearance_of_exactly_zero_is_planned(cell, point):
    problem = Problem(cell, job_at([point]))
    judge(problem, in_order(problem, [0], []))


def test_an_arm_cannot_work_behind_a_zone_that_a_disc_goes_round():
    zones = [box("post", 2 - 0.1j, 2.2 + 0.1j)]
    cell = cell_of(robot_at("arm", 0, arm_width=0.2), robot_at("disc", -2), zones=zones)
    assert Problem(cell, job_at([4, 4 + 3j])).able.tolist() == [[False, True], [True, True]]


def test_a_zone_binds_only_the_robots_that_it_names():
    cell = cell_of(robot_at("a", 0), robot_at("b", 6), zones=[box("z", 2, 4 + 2j, robots=["a"])])
    assert Problem(cell, job_at([3 + 1j])).able.tolist() == [[False], [True]]
