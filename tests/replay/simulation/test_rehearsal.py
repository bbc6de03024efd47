"""The real conductor and the real monitor together, on simulated time."""

import math

import pytest

from cellguard.cell.cellfile import load_cell
from cellsched.conductor.ground import Ground
from cellsched.engine import Problem
from cellsched.job import Failure
from cellsched.tables import read_job
from tests.support.cells import FIXTURES, WING
from tests.support.conductor import assert_all_done_once, run_in_chaos
from tests.support.layouts import box, cell_of, job_at, random_problem, robot_at
from tests.support.rehearsal import Rehearsal

# Zones leave each robot only the hole across from it, so their ways cross.
OFF_LIMITS = [box("north", 2j, 0.1 + 2.1j, robots=["a"]), box("east", 2, 2.1 + 0.1j, robots=["b"])]
CROSSING = Problem(
    cell_of(robot_at("a", -2), robot_at("b", -2j), zones=OFF_LIMITS), job_at([2, 2j], 1)
)


@pytest.mark.parametrize("seed", range(4))
def test_restarts_cut_links_and_a_bad_network_cause_no_stop_and_no_second_drilling(seed):
    assert_all_done_once(run_in_chaos(random_problem(seed, tasks=5), seed, upsets=12))


def test_a_robot_that_fails_for_good_has_its_work_taken_over_past_arms_and_zones():
    keys = {"arm_width": 0.3, "reaction_s": 0.2, "deceleration": 2.0}
    robots = robot_at("a", -3, **keys), robot_at("b", 3, **keys)
    cell = cell_of(*robots, zones=[box("jig", -0.2 + 1.4j, 0.2 + 2j)])
    job = job_at([-1.5, -1.4, -1.3, -1 + 0.6j, 0.7j, 1.5], 3)
    rehearsal = Rehearsal(Problem(cell, job, [Failure("a", 6, math.inf)]), noise=0.1)
    rehearsal.run(500)
    assert_all_done_once(rehearsal)
    assert len(rehearsal.robots[0].drilled) == 1
    assert [robot.place for robot in rehearsal.robots] == [-3, 3]


def test_robots_whose_ways_cross_take_turns():
    rehearsal = Rehearsal(CROSSING)
    rehearsal.run(100)
    assert_all_done_once(rehearsal)


def test_the_monitor_would_catch_a_conductor_that_ignored_held_ground(monkeypatch):
    monkeypatch.setattr(Ground, "_crosses", lambda *_: False)
    rehearsal = Rehearsal(CROSSING)
    assert not rehearsal.run(100)
    assert [stop.body["kind"] for stop in rehearsal.stops] == ["separation"]


def test_a_stop_freezes_every_robot_and_a_reset_lets_the_job_finish():
    cell = load_cell(WING / "cell.toml")
    rehearsal = Rehearsal(Problem(cell, read_job(FIXTURES / "conductor" / "job.csv", cell)))
    rehearsal.run(2)
    rehearsal.monitor.stop(2, "test")
    rehearsal.run(2.1)
    frozen = [robot.place for robot in rehearsal.robots], rehearsal.drilled, len(rehearsal.journal)
    rehearsal.run(60)
    assert frozen == (
        [r.place for r in rehearsal.robots],
        rehearsal.drilled,
        len(rehearsal.journal),
    )
    assert rehearsal.monitor.reset(60, "test") is None
    rehearsal.monitor.take_events()
    rehearsal.run(200)
    assert_all_done_once(rehearsal)


def test_efficiency_counts_drilling_and_downtime_against_the_last_hole():
    problem = Problem(cell_of(robot_at("a", 0)), job_at([2], 100), [Failure("a", 52, 48)])
    rehearsal = Rehearsal(problem)
    rehearsal.run(1000)
    assert rehearsal.efficiency == pytest.approx((100 + 48) / (52 + 48 + 2 + 100), abs=0.005)
