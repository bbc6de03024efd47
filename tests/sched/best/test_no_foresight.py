"""No method's plan depends on a failure before it comes, nor on a repair's end before that."""

import math

import numpy as np
import pytest

from cellsched.job import Failure
from cellsched.planner import METHODS, plan
from tests.support.layouts import wing

CELL, JOB = wing(2, pitch=0.4, reach=6.0, d_ee=0.6)
EVEN_S = JOB.service_s.sum() / 4
EARLIER = Failure("r2", 0.1 * EVEN_S, 90)


def history(method, failures, until_s):
    """Every robot's path up to that moment, and the tasks that it has finished by then."""
    timelines = plan(CELL, JOB, method=method, failures=failures).schedule.timelines
    times = np.append(np.arange(0, until_s, 0.1), until_s)
    paths, tasks = [], []
    for own in timelines.values():
        t, x, y = own.waypoints()
        paths.append(np.interp(times, t, x + 1j * y))
        done = (own.task != "") & (own.end_s <= until_s)
        tasks.append(list(zip(own.task[done], own.start_s[done], strict=True)))
    return np.array(paths), tasks


def same(one, other):
    return np.abs(one[0] - other[0]).max() < 1e-5 and one[1] == other[1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("part", [0.4, 0.97], ids=["early", "late"])
def test_what_happens_before_a_failure_does_not_depend_on_it(method, part):
    start_s = part * EVEN_S
    failures = [EARLIER, Failure("r1", start_s, 200)]
    assert same(history(method, [EARLIER], start_s), history(method, failures, start_s))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("part", "longer_s"), [(0.4, 700), (0.9, 200), (0.4, math.inf)])
def test_what_happens_during_a_repair_does_not_depend_on_its_length(method, part, longer_s):
    start_s = part * EVEN_S
    short, long = (
        history(method, [EARLIER, Failure("r1", start_s, duration_s)], start_s + 100)
        for duration_s in (100, longer_s)
    )
    assert same(short, long)


def test_the_comparison_sees_a_failure_once_it_has_come():
    failed = history("best", [EARLIER], EARLIER.start_s + 1)
    assert not same(failed, history("best", [], EARLIER.start_s + 1))
