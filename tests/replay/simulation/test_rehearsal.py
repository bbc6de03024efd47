"""The real conductor and the real monitor together, on simulated time."""

import math
import shutil
from dataclasses import replace

import pytest

from cellguard.cell.cellfile import load_cell
from cellsched.conductor import problems
from cellsched.conductor.core import Conductor
from cellsched.conductor.ground import Ground
from cellsched.conductor.inspector import Inspector
from cellsched.conductor.journal import Journal
from cellsched.conductor.member import Member
from cellsched.engine import Problem
from cellsched.job import Failure
from cellsched.tables import read_job
from tests.support.cells import FIXTURES, WING
from tests.support.conductor import (
    assert_all_done_once,
    faults_of,
    finish,
    kill_and_exclude,
    run_in_chaos,
    run_with_upsets,
    stop_and_jog,
)
from tests.support.layouts import box, cell_of, job_at, random_problem, robot_at
from tests.support.rehearsal import Rehearsal

# Zones leave each robot only the hole across from it, so their ways cross.
OFF_LIMITS = [box("north", 2j, 0.1 + 2.1j, robots=["a"]), box("east", 2, 2.1 + 0.1j, robots=["b"])]
CROSSING = Problem(
    cell_of(robot_at("a", -2), robot_at("b", -2j), zones=OFF_LIMITS), job_at([2, 2j], 1)
)
MASS = {"max_speed": 1.2, "acceleration": 2, "deceleration": 4, "reaction_s": 0.08}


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
    assert len(rehearsal.robots[0].holes) == 1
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
    rehearsal.command("stop")
    rehearsal.run(2.5)
    frozen = [robot.place for robot in rehearsal.robots], rehearsal.drilled, len(rehearsal.journal)
    rehearsal.run(60)
    assert frozen == (
        [r.place for r in rehearsal.robots],
        rehearsal.drilled,
        len(rehearsal.journal),
    )
    assert rehearsal.command("reset") is None
    rehearsal.run(200)
    assert_all_done_once(rehearsal, stops=["manual"])


def test_efficiency_counts_drilling_and_downtime_against_the_last_hole():
    problem = Problem(cell_of(robot_at("a", 0)), job_at([2], 100), [Failure("a", 52, 48)])
    rehearsal = Rehearsal(problem)
    rehearsal.run(1000)
    assert rehearsal.efficiency == pytest.approx((100 + 48) / (52 + 48 + 2 + 100), abs=0.005)


def test_the_real_job_survives_jogs_deaths_and_restarts():
    cell = load_cell(WING / "real-cell.toml")
    job = read_job(WING / "real-job.csv", cell)
    problem = Problem(cell, job.only(range(0, len(job), 150)))
    rehearsal, seen = run_with_upsets(problem, 2, ["restarts", "jogs", "deaths", "jogs"])
    assert (faults_of(rehearsal), rehearsal.unprovoked_stops) == ([], [])
    assert rehearsal.conductor.finished
    assert min(seen["jogs"], seen["deaths"]) > 0


def test_the_judge_would_catch_a_conductor_that_ignored_the_guards_poses(monkeypatch):
    monkeypatch.setattr(Inspector, "_verify", lambda self, robot, seen: None)
    monkeypatch.setattr(Member, "awaits_pose", False)
    rehearsal = Rehearsal(Problem(cell_of(robot_at("a", 0)), job_at([0])))
    rehearsal.run(1)
    rehearsal.conductor.members[0].verifier.confirm()
    rehearsal.wait(1)
    stop_and_jog(rehearsal, "a", 0.02j)
    rehearsal.run(30)
    assert faults_of(rehearsal) == ["t0 misplaced"]


def test_two_robots_share_a_rail_and_a_jogged_carriage_is_brought_back():
    keys = {**MASS, "base": None, "rail": [(0, -2), (8, -2)], "arm_width": 0.3, "reach": 2.5}
    cell = cell_of(*(robot_at(name, x - 1j) | keys for name, x in (("a", 1), ("b", 7))))
    rehearsal = Rehearsal(Problem(cell, job_at([2, 3.8, 4.2, 6], 3)))
    rehearsal.run(3)
    assert stop_and_jog(rehearsal, "a", 0j, rail_by=-0.5)
    rehearsal.run(100)
    assert_all_done_once(rehearsal, stops=["manual"])
    assert [robot.arm.place.rail for robot in rehearsal.robots] == pytest.approx([1, 7])


def test_the_hole_of_a_dead_robot_goes_to_another_only_on_the_operators_word():
    cell = cell_of(robot_at("a", 0, **MASS), robot_at("b", 6, **MASS))
    job = replace(job_at([1, 1 + 3j, 5]), after=((), ("t0",), ()))
    rehearsal = Rehearsal(Problem(cell, job))
    rehearsal.run(5)
    kill_and_exclude(rehearsal, "a")
    rehearsal.run(100)
    assert (rehearsal.drilled, rehearsal.conductor.ledger.unknown) == (["t2"], {"t0": "a"})
    rehearsal.command("stop")
    assert rehearsal.command("exclude", "a", (-1, 0)) is None
    assert rehearsal.command("reset") is None
    finish(rehearsal, 200)
    assert_all_done_once(rehearsal, stops=["stale", "manual"])


@pytest.mark.parametrize("allowed_for", [True, False])
def test_pose_noise_that_reads_as_speed_stops_nothing(monkeypatch, allowed_for):
    if not allowed_for:
        monkeypatch.setattr(problems, "_at_its_noisiest", lambda robot, noise: robot)
    keys = {"reaction_s": 0.2, "deceleration": 4.0, "pose_error": 0.0005, "reach": 2}
    cell = cell_of(robot_at("a", -1.5, **keys), robot_at("b", 1.5, **keys))
    job = job_at([-0.5035, 0.5035], 3)
    rehearsal = Rehearsal(Problem(cell, job, margin=0.003), pose_noise=1.0)
    assert rehearsal.run(60) == allowed_for
    assert len(rehearsal.stops) == (not allowed_for)


def test_a_journal_of_the_first_release_is_resumed_to_the_end(tmp_path):
    first = FIXTURES / "released" / "674ba1e"
    cell = load_cell(first / "cell.toml")
    job = read_job(first / "job.csv", cell)
    with Journal(shutil.copy(first / "half-finished.journal", tmp_path), cell, job) as journal:
        left = set(job.ids) - set(journal.ledger.done)
        rehearsal = Rehearsal(Problem(cell, job))
        rehearsal.conductor = Conductor(rehearsal.problem, journal.ledger, "run")
        assert finish(rehearsal, 200)
        journal.append(rehearsal.journal)
        journal.finish()
    assert (sorted(rehearsal.drilled), len(left)) == (sorted(left), 20)
    with Journal(journal.path, cell, job) as reopened:
        assert reopened.finished
