"""Robots with `acceleration`: how they move between rows, and the room that they need to stop."""

import numpy as np
import pytest

from cellguard.cell.moves import least_seconds
from cellguard.cell.stopping import Stopping
from cellsched.checker import check, margins
from tests.support import massive, oracle
from tests.support.cells import make_cell
from tests.support.massive import MASS
from tests.support.oracle import holds

CELL = make_cell(speed=1.0, **MASS)
STOPPING = Stopping.of(CELL, CELL.robots[0])
FAR = [(0, 50, 0)]


def kinds(result):
    return [finding.kind for finding in result.violations]


@pytest.mark.parametrize("length", [0.03, 0.5, 2.0])
def test_a_move_needs_time_to_speed_up_and_slow_down(length):
    least_s = least_seconds(length, 1.0, 2.0)
    assert check(CELL, holds(a=[(0, 0, 0), (length, 0, least_s)], b=FAR)).ok
    hurried = check(CELL, holds(a=[(0, 0, 0), (length, 0, least_s - 1.23e-5)], b=FAR))
    assert kinds(hurried) == ["speed"]
    assert "at 1 m/s and 2 m/s² that takes" in hurried.violations[0].detail


@pytest.mark.parametrize(("spare", "ok"), [(0.0, True), (-1e-6, False)])
@pytest.mark.parametrize("passes", [False, True])
def test_resting_and_passing_need_exactly_the_guards_room(passes, spare, ok):
    needed = STOPPING.room(0.0) + STOPPING.room(1.0 if passes else 0.0)
    y = 1 + needed + spare
    result = check(
        CELL, holds(a=[(-3, y, 0), (3, y, 6.5)] if passes else [(0, y, 0)], b=[(0, 0, 0)])
    )
    assert result.ok == ok
    assert result.approaches[0].needed == pytest.approx(needed)


def test_a_finding_gives_the_bare_gap_and_what_was_needed():
    (finding,) = check(CELL, holds(a=[(0, 1.25, 0, 5)], b=[(0, 0, 0)])).violations
    needed = 2 * STOPPING.room(0.0)
    shown = finding.to_map()
    assert [shown["gap"], shown["needed"]] == pytest.approx([0.25, needed])
    assert f"the gap is 0.25 m, and {needed:.4g} m is needed to stop" in finding.detail


def test_a_robot_that_sets_off_needs_less_than_the_room_of_its_cruise():
    x = 1 + STOPPING.room(0.0) + STOPPING.room(1.0) - 0.1
    assert check(CELL, holds(a=[(x, 0, 0), (x + 3, 0, 3.5)], b=[(0, 0, 0)])).ok


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shapes", massive.SHAPES)
def test_the_clearance_lies_between_the_guards_need_and_what_planners_leave(shapes, seed):
    cell = massive.random_cell(shapes)
    schedule = massive.random_schedule(np.random.default_rng(seed), cell)
    result = check(cell, schedule, margin=1.0)
    assert set(kinds(result)) <= {"separation", "zone"}
    worst_s = result.approaches[0].at_s + np.array([-1e-7, 0, 1e-7])
    times = np.append(np.linspace(0, schedule.end_s, 500), worst_s).clip(0, schedule.end_s)
    needed = massive.clearances(cell, schedule, times)
    left = massive.clearances(cell, schedule, times, whole_moves=True)
    assert left.min() - 1e-4 <= result.min_clearance <= needed.min() + 1e-9
    assert result.min_clearance >= needed.min() - 2.1 * margins.ROOM_STEP_M
    found = np.zeros(len(times), dtype=bool)
    for finding in result.violations:
        found |= (times >= finding.start_s) & (times <= finding.end_s)
    assert found[needed < 1.0].all()
    assert (needed[found] < 1.0 + 2.1 * margins.ROOM_STEP_M).all()


def test_a_very_long_schedule_takes_larger_steps_within_the_same_bounds(monkeypatch):
    monkeypatch.setattr(margins, "_MOST_STEPS", 1)
    cell = massive.random_cell("arms")
    schedule = massive.random_schedule(np.random.default_rng(5), cell)
    result = check(cell, schedule)
    assert max(len(motion.t) for motion in result.motions) < 25
    worst_s = result.approaches[0].at_s + np.array([-1e-7, 0, 1e-7])
    left = massive.clearances(cell, schedule, worst_s, whole_moves=True)
    assert result.min_clearance == pytest.approx(left.min(), abs=1e-4)


def test_robots_that_move_together_are_placed_by_their_true_profiles():
    # At steady speeds b would stay 3 m ahead. It sets off 0.5 s late, so a gains 0.5 m on it.
    schedule = holds(a=[(0, 0, 0), (4, 0, 4.5)], b=[(3.5, 0, 0, 0.5), (7.5, 0, 5.0)])
    closest = check(CELL, schedule).approaches[0]
    assert closest.clearance == pytest.approx(3.0 - 1 - 2 * STOPPING.room(1.0), abs=1e-6)


def test_only_a_robot_with_mass_asks_more_of_one_without():
    cell = make_cell("abc", reaction_s=0.1, own={"c": MASS})
    schedule = holds(a=[(-5, 0, 0), (5, 0, 5)], b=[(0, 4, 0)], c=[(0, -4, 0)])
    needed = {each.robots: each.needed for each in check(cell, schedule).approaches}
    assert needed["a", "b"] == pytest.approx(2 * 0.1)
    assert needed["a", "c"] == pytest.approx(2 * (0.1 + 0.03) + STOPPING.room(0.0))


@pytest.mark.parametrize("shapes", ["discs", "rails"])
def test_slack_is_the_least_lag_at_which_robots_with_mass_conflict(shapes):
    cell = massive.random_cell(shapes)
    for seed in range(200):
        schedule = massive.random_schedule(np.random.default_rng(seed), cell)
        if (result := check(cell, schedule)).ok and result.slack.robots:
            break
    slack, times = result.slack, np.linspace(0, schedule.end_s, 150)
    assert slack.complete

    def parts(robot, times):
        own = schedule.timelines[robot.name]
        return massive.footprint(cell, robot, own, np.array(times), whole_moves=False)

    a, b = (parts(robot, times) for robot in cell.robots)
    conflicts = oracle.clearance([(c[:, None], r[:, None]) for c, r in a], b) <= 0
    assert slack.seconds <= np.abs(times[:, None] - times)[conflicts].min(initial=np.inf)
    at_slack = (parts(robot, [t]) for robot, t in zip(cell.robots, slack.times_s, strict=True))
    assert oracle.clearance(*at_slack).item() <= 2.1 * margins.ROOM_STEP_M


@pytest.mark.parametrize(("limit", "ok"), [(91, True), (89, False)])
def test_a_tool_turns_fastest_at_the_peak_of_its_move(limit, ok):
    cell = make_cell("a", tool=oracle.HOOK, max_turn_deg_s=limit, **MASS)
    own = oracle.timeline([0, 1], [0, 0], [0, 1.5], [0, 1.5], [0, np.pi / 2])
    assert check(cell, massive.Schedule({"a": own})).ok == ok
