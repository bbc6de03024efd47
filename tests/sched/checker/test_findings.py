"""Findings about rows and tasks, and the efficiency."""

import math

import numpy as np
import pytest

from cellguard.errors import InputError
from cellsched.checker import check
from cellsched.job import Failure, Job
from cellsched.schedule import Row, Schedule
from tests.support.cells import make_cell
from tests.support.oracle import holds

CELL = make_cell(own={"b": {"park": [50, 0]}})
JOB = Job(("p", "q"), np.array([[0.0, 0], [1, 0]]), np.array([10.0, 20]), ("", "extra"))
P, Q = Row("a", "task", "p", 0, 0, 0, 10), Row("a", "task", "q", 1, 0, 30, 50)


def faults(result):
    return [(each.kind, each.start_s, each.end_s, each.tasks) for each in result.violations]


def checked(*rows, job=JOB, **options):
    return check(CELL, Schedule.from_rows(rows), job, **options)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([P, Q], []),
        ([P], [("missing_task", 10, 10, ("q",))]),
        ([P, Q._replace(kind="hold")], [("missing_task", 50, 50, ("q",))]),
        ([P, Q._replace(kind="down")], [("missing_task", 50, 50, ("q",))]),
        ([P, P._replace(kind="hold", start_s=12, end_s=13), Q], []),
        ([P, P._replace(start_s=12, end_s=22), Q], [("doubled_task", 12, 22, ("p",))]),
        ([P, Q, Row("a", "task", "z", 0, 0, 60, 61)], [("unknown_task", 60, 61, ("z",))]),
        ([P, Q, Row("a", "task", "", 0, 0, 60, 61)], [("unknown_task", 60, 61, ())]),
        ([P, Q._replace(y=0.001)], [("misplaced_task", 30, 50, ("q",))]),
        ([P, Q._replace(y=0.00005)], []),
        ([P, Q._replace(end_s=49.999)], [("short_task", 30, 49.999, ("q",))]),
        ([P, Q._replace(start_s=1.7e9 + 0.1, end_s=1.7e9 + 20.1)], []),
        ([P, Q._replace(start_s=8)], [("overlap", 8, 10, ("p", "q"))]),
    ],
)
def test_each_task_is_done_once_in_place_and_in_full(rows, expected):
    assert faults(checked(*rows)) == expected


def test_an_omitted_task_is_not_missed_and_must_not_be_done():
    assert checked(P, job=JOB.omit(["extra"])).ok
    assert faults(checked(P, Q, job=JOB.omit(["extra"]))) == [("unknown_task", 30, 50, ("q",))]


def test_a_row_inside_an_earlier_long_one_overlaps_it():
    schedule = holds(a=[(0, 0, 0, 100), (0, 0, 10, 20), (0, 0, 30, 40), (0, 0, 35, 45)])
    assert faults(check(CELL, schedule)) == [("overlap", 10, 20, ()), ("overlap", 30, 45, ())]


def test_a_separation_names_the_tasks_in_hand_and_those_of_a_move():
    passing = [Row("b", "task", "u", 1, 5, 0, 35), Row("b", "task", "v", 1, -5, 45, 46)]
    (finding,) = checked(P, Q, *passing, job=None).violations
    assert finding.tasks == ("q", "u", "v")


@pytest.mark.parametrize("key", ["speed", "max_speed"])
@pytest.mark.parametrize("t0", [0, 1.7e9])
def test_moves_may_reach_the_speed_and_not_pass_it(key, t0):
    stops = [(0, 0.1), (0.6, 0.4), (2.61, 1.4), (4.7, 2.4), (4.7, 5), (4.8, 5)]
    result = check(make_cell("a", **{key: 2.0}), holds(a=[(x, 0, t0 + t) for x, t in stops]))
    assert faults(result) == [("speed", t0 + 0.4, t0 + 2.4, ()), ("speed", t0 + 5, t0 + 5, ())]
    assert "0.1 m in no time" in result.violations[1].detail


def test_reach_is_reported_from_leaving_it_to_coming_back():
    path = [(2, 0, 0, 1), (0, 0, 3), (3, 0, 6, 7), (4, 0, 8), (-4, 0, 16)]
    result = check(make_cell("a", base=[0, 0], reach=2), holds(a=path))
    assert [(each.kind, each.start_s, each.end_s) for each in result.violations] == [
        ("reach", pytest.approx(5), pytest.approx(10)),
        ("reach", pytest.approx(14), 16),
    ]
    assert result.violations[0].positions == ((4, 0),)


def test_efficiency_counts_every_robot_and_ends_with_the_last_task():
    result = checked(P, Q, Row("a", "hold", "", 0, 0, 60, 900))
    assert (result.makespan_s, result.efficiency) == (50, 30 / (2 * 50))
    assert checked(P, Q, job=None).efficiency is None


def test_downtime_is_the_down_rows_and_moves_between_them_before_the_makespan():
    stops = [("down", 5, 6), ("down", 8, 15), ("hold", 16, 17), ("down", 45, 70)]
    repairs = [Row("b", kind, "", 50 + start, 0, start, end) for kind, start, end in stops]
    assert checked(P, Q, *repairs).efficiency == (30 + 10 + 5) / 100


def test_failures_replace_the_down_rows_and_count_once_where_they_overlap():
    failures = [Failure("a", 10, 15), Failure("a", 20, 10), Failure("b", 48, math.inf)]
    result = checked(P, Q, Row("b", "down", "", 50, 0, 0, 40), failures=failures)
    assert (result.ok, result.efficiency) == (True, (30 + 20 + 2) / 100)


def test_a_task_done_while_failed_is_a_finding():
    result = checked(P, Q, failures=[Failure("a", 45, math.inf)])
    assert faults(result) == [("failed_robot", 45, 50, ("q",))]


def test_every_finding_has_the_contract_keys_and_they_come_in_time_order():
    cell = make_cell(speed=1.0, base=[0, 0], reach=5)
    rows = [P._replace(x=6), Q._replace(start_s=11, end_s=12), Row("b", "hold", "", 1, 0, 0, 3)]
    violations = check(cell, Schedule.from_rows(rows), JOB).to_map()["violations"]
    kinds = ["misplaced_task", "reach", "speed", "separation", "short_task"]
    assert [each["kind"] for each in violations] == kinds
    assert all(set(each) > {"robots", "start_s", "end_s", "min_clearance"} for each in violations)


def test_one_robot_alone_has_no_clearance_and_unlimited_slack():
    result = check(make_cell("a"), holds(a=[(0, 0, 0)])).to_map()
    assert (result["ok"], result["min_clearance"], result["slack_s"]) == (True, None, None)


@pytest.mark.parametrize(
    ("rows", "options", "problem"),
    [
        ([], {}, "no rows"),
        ([P._replace(robot="A")], {}, "unknown robot 'A'; did you mean 'a'"),
        ([P._replace(robot="b")], {}, "'a' has no rows in the schedule and no park"),
        ([P._replace(x=math.nan)], {}, "x: expected finite"),
        ([P._replace(end_s=math.inf)], {}, "end_s: expected finite"),
        ([P._replace(end_s=-1)], {}, "ends before it starts"),
        ([P], {"margin": math.nan}, "margin: expected a finite number"),
        ([P], {"drift_s": -1}, "drift_s: expected a finite number"),
        ([P], {"failures": [Failure("c", 0, 1)]}, "unknown robot 'c'"),
    ],
)
def test_unsound_input_is_an_error_and_never_a_pass(rows, options, problem):
    with pytest.raises(InputError, match=problem):
        checked(*rows, **options)
