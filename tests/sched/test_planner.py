"""What `plan` promises of every method."""

import numpy as np
import pytest

from cellguard.errors import InputError, Refusal
from cellsched import planner
from cellsched.checker import check
from cellsched.job import Failure
from cellsched.planner import METHODS, plan
from cellsched.schedule import Row, Schedule
from cellsched.tables import read_schedule, write_schedule
from tests.support.paper import make_job, make_wing, task_rows

CELL, JOB = make_wing(2)


def assert_alike_until(moment_s, *schedules):
    """The same tasks are finished by then, and every robot has taken the same path."""
    done = [[row for row in task_rows(each) if row.end_s <= moment_s] for each in schedules]
    assert done[0] == done[1]
    for name in CELL.names:
        one, other = (each.timelines[name].waypoints() for each in schedules)
        times = np.concatenate([one[0], other[0], [moment_s]]).clip(max=moment_s)
        for axis in (1, 2):
            paths = [np.interp(times, path[0], path[axis]) for path in (one, other)]
            np.testing.assert_allclose(*paths, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start_s", [500, 1350])
def test_no_plan_foresees_a_failure_or_the_end_of_a_repair(method, start_s):
    earlier = [Failure("b1", 100, 150)]
    none, short, long = (
        plan(CELL, JOB, method=method, failures=earlier + later).schedule
        for later in ([], [Failure("t0", start_s, 90)], [Failure("t0", start_s, 400)])
    )
    assert task_rows(none) != task_rows(short) != task_rows(long)
    assert_alike_until(start_s, none, short)
    assert_alike_until(start_s + 90, short, long)


@pytest.mark.parametrize("method", METHODS)
def test_plans_repeat_and_keep_their_margin_and_drift_in_the_file(method, tmp_path):
    found, again = (plan(CELL, JOB, method=method, margin=0.1, drift_s=4) for _ in range(2))
    assert list(found.schedule.rows()) == list(again.schedule.rows())
    write_schedule(found.schedule, tmp_path / "plan.csv")
    checked = check(CELL, read_schedule(tmp_path / "plan.csv", CELL), JOB, margin=0.1, drift_s=4)
    assert checked.ok
    assert (checked.efficiency, checked.makespan_s) == (found.efficiency, found.makespan_s)


def test_a_plan_that_the_checker_rejects_is_never_returned(monkeypatch):
    crash = Schedule.from_rows(Row(name, "hold", "", 5, -7, 0, 1) for name in CELL.names)
    monkeypatch.setattr(planner, "plan_best", lambda problem: crash)
    with pytest.raises(Refusal, match="the checker rejects"):
        plan(CELL, JOB)


def test_tasks_beyond_all_reach_are_named():
    with pytest.raises(Refusal, match=r"1 task \(t1\) beyond the reach"):
        plan(CELL, make_job([(5, -7), (50, 0)]), method="paper")


def test_an_unknown_method_suggests_the_near_one():
    with pytest.raises(InputError, match="did you mean 'paper-holes'"):
        plan(CELL, JOB, method="paper_holes")
