"""Whole plans by the paper's methods and the baselines."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellsched.job import Failure
from cellsched.paper.overlap import held_back
from cellsched.planner import plan
from cellsched.study import scenarios, with_speed
from tests.support.paper import (
    TWO_STAGE_METHODS,
    failures_in,
    make_wing,
    reference_wing,
    site_of,
    task_rows,
    wings,
)


@pytest.mark.parametrize("method", TWO_STAGE_METHODS)
@settings(max_examples=7)
@given(wings(), st.data())
def test_random_wings_with_failures_get_a_checked_plan_of_every_task(method, wing, data):
    cell, job = wing
    found = plan(cell, job, method=method, failures=data.draw(failures_in(cell)))
    assert sorted(row.task for row in task_rows(found.schedule)) == sorted(job.ids)
    assert found.min_clearance >= 0
    assert found.makespan_s >= found.lower_bound_s


def test_a_repaired_robot_rejoins_where_it_would_have_been_and_the_others_never_notice():
    cell, job = reference_wing()
    undisturbed = task_rows(plan(cell, job, method="paper").schedule)
    failure = Failure("top1", 8000, 500)
    disturbed = plan(cell, job, method="paper", failures=[failure]).schedule
    start_s = {row.task: row.start_s for row in task_rows(disturbed)}
    nominal = [row for row in undisturbed if row.start_s < 12_500]
    skipped = [row for row in nominal if start_s[row.task] != pytest.approx(row.start_s, abs=1e-3)]
    assert {row.robot for row in skipped} == {"top1"}
    assert skipped[0].start_s < 8000 < skipped[0].end_s
    assert skipped[-1].start_s < 8505 < skipped[-1].end_s + 5
    assert all(start_s[row.task] > 12_600 for row in skipped)


def test_held_back_tasks_wait_until_every_nominal_one_is_taken_up():
    cell, job = make_wing(speed=1000.0)
    held = set(np.array(job.ids)[held_back(site_of(cell, job))])
    rows = task_rows(plan(cell, job, method="paper").schedule)
    last_nominal_s = max(row.start_s for row in rows if row.task not in held)
    assert min(row.start_s for row in rows if row.task in held) > last_nominal_s - 0.1


def test_a_failure_among_the_leftovers_has_the_others_take_over_until_its_repair():
    cell, job = reference_wing()
    undisturbed, for_good, repaired = (
        plan(cell, job, method="paper", failures=failures).schedule
        for failures in ([], [Failure("top2", 13_000, math.inf)], [Failure("top2", 13_000, 300)])
    )
    orphans = {row.task for row in task_rows(undisturbed, "top2") if row.end_s > 13_000}
    assert len(orphans) > 40
    assert orphans <= {row.task for row in task_rows(for_good) if row.robot != "top2"}
    assert sum(row.start_s >= 13_300 for row in task_rows(repaired, "top2")) > 30


def test_the_market_improves_on_the_initial_schedule():
    cell, job = reference_wing()
    cell = with_speed(cell, 1000)
    (case,) = scenarios(cell, job, coas=[("rib05",)], draws=1)
    without, by_cities = (
        plan(cell, case.job, method=method, failures=case.failures).efficiency
        for method in ("paper-no-market", "paper")
    )
    assert by_cities > without


@pytest.mark.parametrize("method", ["paper", "greedy-holes"])
@pytest.mark.parametrize(
    "extras",
    [
        {"arm_width": 0.3},
        {"reaction_s": 0.1, "deceleration": 2.0, "pose_error": 0.02},
        {"tool": [(0, 0), (0.6, 0), (0, 0.3)]},
        {"zones": [{"name": "post", "polygon": [(4.5, -9.4), (4.8, -9.4), (4.8, -9.2)]}]},
    ],
    ids=lambda extras: next(iter(extras)),
)
def test_arms_margins_tools_and_zones_are_kept_clear(method, extras):
    cell, job = make_wing(**extras)
    assert plan(cell, job, method=method, failures=[Failure("t0", 300, 100)]).min_clearance >= 0


@pytest.mark.parametrize("method", TWO_STAGE_METHODS)
def test_tools_robots_and_an_order_against_the_sweep_are_honoured(method):
    cell, job = make_wing(tool_change={"seconds": 5, "life": 40})
    count = len(job)
    job = replace(
        job,
        tools=tuple("ab"[task // 25 % 2] for task in range(count)),
        after=tuple(job.ids[task + 7 : task + 8] * (task % 3 > 0) for task in range(count)),
        robots=(("t0",), *[()] * (count - 1)),
    )
    found = plan(cell, job, method=method, failures=[Failure("b0", 300, 100)])
    rows = {row.task: row for row in task_rows(found.schedule)}
    assert rows[job.ids[0]].robot == "t0"
    assert rows[job.ids[1]].start_s >= rows[job.ids[8]].end_s
    assert found.checked.changes >= count // 40 - len(cell.robots)


def test_tasks_that_take_no_time_are_planned():
    cell, job = make_wing()
    job = replace(job, service_s=job.service_s * (np.arange(len(job)) % 2))
    for method in TWO_STAGE_METHODS:
        assert len(task_rows(plan(cell, job, method=method).schedule)) == len(job)
