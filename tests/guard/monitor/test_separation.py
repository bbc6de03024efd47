"""When footprints meet, and when they only seem to."""

import math
import random

import pytest

from cellguard.cell import Cell
from cellguard.monitor import Monitor
from tests.support.cells import make_cell
from tests.support.driving import bodies, drive, running

BRAKING = {"reaction_s": 0.1, "deceleration": 2.0}
SQUARE = [(4, -1), (6, -1), (6, 1), (4, 1)]
BAR = [(0, -0.1), (3, -0.1), (3, 0.1), (0, 0.1)]


@pytest.mark.parametrize(
    ("distance", "permit"), [(1.5, True), (1.5 - 5e-10, True), (1.5 - 2e-9, False)]
)
def test_the_limit_is_alpha_times_the_mean_diameter_and_touching_is_allowed(distance, permit):
    cell = Cell(
        units="m", alpha=1.5, robots=[{"name": "a", "d_ee": 0.5}, {"name": "b", "d_ee": 1.5}]
    )
    monitor = running(cell)
    drive(monitor, 1, a=(0, 0), b=(distance, 0))
    assert monitor.permit is permit


def test_an_overlap_that_buffered_polygons_miss_is_found():
    monitor = running(make_cell(d_ee=1000), a=(0, 0), b=(2000, 0))
    drive(monitor, 0.1, a=(0, 0), b=(997.8, 49.0))
    assert monitor.cause.clearance == pytest.approx(math.hypot(997.8, 49) - 1000)


def test_first_poses_that_overlap_give_no_permit_even_while_parting():
    monitor = Monitor(make_cell(), auto_arm=True)
    drive(monitor, 1, past_stops=True, a=(0, 0), b=lambda t: (0.9 + t, 0))
    assert monitor.resets == 0
    assert monitor.cause.kind == "separation"


def test_robots_that_cross_between_samples_are_caught():
    monitor = running(make_cell(d_ee=0.2, guard={"stale_after_s": 2}), a=(-1, 0), b=(0, -1))
    drive(monitor, 1, rate_hz=1, a=(1, 0), b=(0, 1))
    assert monitor.cause.clearance == pytest.approx(-0.2)


def test_paths_that_cross_at_different_times_are_safe():
    monitor = running(make_cell(d_ee=0.2, guard={"stale_after_s": 2}), a=(-0.2, 0), b=(0, -1.8))
    drive(monitor, 1, rate_hz=1, a=(1.8, 0), b=(0, 0.2))
    assert monitor.permit


def test_robots_that_swap_places_under_one_stamp_are_caught():
    monitor = running(make_cell(), a=(0, 0), b=(3, 0))
    for robot, x, y in [("a", 3, 2), ("b", 0, 0), ("a", 3, 0)]:
        monitor.pose(0.0, robot, 0.0, x, y)
    assert monitor.cause.kind == "separation"


@pytest.mark.parametrize(
    ("leader_hz", "follower_hz"), [(10, 1000), (1000, 10), (50, 50), (125, 10), (5, 50)]
)
def test_a_follower_1_mm_behind_is_not_stopped(leader_hz, follower_hz):
    monitor = running(make_cell(), a=(0, 0), b=(1.001, 0))
    poses = [(k / follower_hz, "a", 0.0) for k in range(1, 2 * follower_hz)]
    poses += [(k / leader_hz + 0.0003, "b", 1.001) for k in range(2 * leader_hz)]
    for t, robot, ahead in sorted(poses):
        monitor.pose(t, robot, t, ahead + 1.5 * t, 0.0)
    assert monitor.permit


def test_a_deep_overlap_stops_on_the_very_pose_that_shows_it():
    monitor = running(make_cell())
    monitor.pose(0.01, "a", 0.01, 1.1, 0.0)
    assert monitor.cause.clearance == pytest.approx(-0.1)


def test_a_shallow_overlap_does_not_wait_for_a_robot_that_says_nothing():
    monitor = running(make_cell(guard={"stale_after_s": 60}))
    monitor.pose(5.0, "a", 5.0, 1.001, 0.0)
    monitor.advance(30.0)
    assert [(event.t, event.body["kind"]) for event in monitor.events] == [(5.0, "separation")]


def test_one_overlapping_pose_of_a_slow_robot_is_not_lost_among_fast_ones():
    monitor = running(make_cell())
    for tick in range(1, 500):
        monitor.pose(tick / 1000, "a", tick / 1000, 0.0, 0.0)
        if tick % 100 == 0:
            monitor.pose(tick / 1000, "b", tick / 1000, 0.9999 if tick == 200 else 2.0, 0.0)
    assert monitor.cause.kind == "separation"


@pytest.mark.parametrize("degrees", [0, 90, 45, 200])
def test_the_braking_margin_is_the_same_in_every_direction(degrees):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    monitor = running(make_cell(**BRAKING, pose_error=0.01), a=(0, 0), b=(3 * cos, 3 * sin))
    drive(monitor, 3, 1000, a=(0, 0), b=lambda t: ((3 - t) * cos, (3 - t) * sin))
    assert 3 - monitor.now == pytest.approx(1 + 0.1 + 1 / (2 * 2) + 2 * 0.01, abs=0.0015)


def test_a_sender_whose_clock_runs_fast_cannot_hide_its_speed():
    monitor = running(make_cell(**BRAKING), a=(0, 0), b=(3, 0))
    while monitor.permit:
        now = monitor.now + 0.004
        monitor.pose(now, "a", now, 0.0, 0.0)
        monitor.pose(now, "b", now * 1000, 3 - now, 0.0)
    assert 3 - monitor.now == pytest.approx(1.35, abs=0.01)


@pytest.mark.parametrize("speed", [0.0, 1.0])
def test_noise_repeated_stamps_and_bursts_cause_no_stop(speed):
    rng = random.Random(0)
    cell = make_cell(**BRAKING, max_speed=1.05)
    gap = 1.005 + 2 * cell.robots[0].margin(1.05 * speed)
    monitor = Monitor(cell, auto_arm=True)
    for burst in range(40):
        for robot, y in (("a", 0.0), ("b", gap)):
            for tick in range(100 * burst, 100 * burst + 100):
                stamp = (tick - tick % 3) / 1000
                x = speed * tick / 1000 + rng.gauss(0, 1e-4)
                monitor.pose(0.1 * (burst + 1), robot, stamp, x, y + rng.gauss(0, 1e-4))
    assert monitor.permit, monitor.cause


def test_each_robot_has_its_own_units_and_frame():
    own = {"b": {"pose_units": "mm", "frame": {"origin": [3, 0], "yaw_deg": 90}}}
    monitor = running(make_cell(own=own), a=(0, 0), b=(0, 1500))
    assert monitor.clearances() == {("a", "b"): pytest.approx(0.5)}


def test_arms_that_cross_stop_though_their_tools_are_far_apart():
    own = {"a": {"base": [0, 0]}, "b": {"base": [4, 0]}}
    monitor = running(make_cell(arm_width=0.2, own=own), a=(0, 9), b=(4, 3))
    drive(monitor, 5, a=(0, 9), b=lambda t: (4 - t, 3))
    assert 4 - monitor.now == pytest.approx(0.6, abs=0.025)


def test_a_tool_turns_by_yaw_and_the_turn_is_swept_the_short_way():
    cell = make_cell(own={"a": {"tool": BAR}})
    behind = running(cell, a=(0, 0, 2.0), b=(2, 0))
    drive(behind, 0.1, 10, a=(0, 0, -2.0), b=(2, 0))
    through = running(cell, a=(0, 0, 1.0), b=(2, 0))
    drive(through, 0.1, 10, a=(0, 0, -1.0), b=(2, 0))
    assert (behind.permit, through.permit) == (True, False)


def test_a_tool_with_no_yaw_could_point_anywhere():
    monitor = running(make_cell(own={"a": {"tool": BAR}}), a=(0, 0, 0.0), b=(-2, 0))
    drive(monitor, 0.1, a=(0, 0), b=(-2, 0))
    assert monitor.cause.kind == "separation"


def test_a_zone_stops_only_the_robots_that_it_applies_to():
    cell = make_cell(zones=[{"name": "jig", "polygon": SQUARE, "robots": ["a"]}])
    monitor = running(cell, a=(-5, 0), b=(5, 0))
    drive(monitor, 1, a=(-5, 0), b=lambda t: (5, 9 * t))
    drive(monitor, 20, a=lambda t: (t - 6, 0), b=(5, 9))
    assert (monitor.cause.kind, monitor.cause.robots, monitor.cause.zone) == ("zone", ("a",), "jig")
    assert monitor.now - 6 == pytest.approx(3.51)


def test_a_leap_over_a_zone_is_caught():
    monitor = running(make_cell("a", zones=[{"name": "jig", "polygon": SQUARE}]), a=(-50, 0))
    drive(monitor, 0.01, a=(60, 0))
    assert monitor.cause.kind == "zone"


def test_a_near_miss_warns_once_until_the_gap_has_opened_again():
    monitor = running(make_cell(guard={"warn_clearance": 0.2, "warn_hysteresis": 0.1}))
    warnings = []
    for clearance in (0.21, 0.19, 0.29, 0.15, 0.31, 0.19):
        drive(monitor, monitor.now + 0.1, a=(0, 0), b=(1 + clearance, 0))
        warnings.append(len(bodies(monitor, "warning")))
    assert warnings == [0, 1, 1, 1, 1, 2]
    assert bodies(monitor, "warning")[0]["clearance"] == pytest.approx(0.19)
    assert monitor.permit


@pytest.mark.parametrize(("streamed_s", "stop_by"), [(0, 0.256), (1, 1.12)])
def test_a_shallow_overlap_stops_the_cell_even_if_both_robots_then_fall_silent(streamed_s, stop_by):
    monitor = running(make_cell(guard={"stale_after_s": 60}), a=(0, 0), b=(1.001, 0))
    drive(monitor, streamed_s, a=(0, 0), b=(1.001, 0))
    monitor.pose(streamed_s + 0.01, "a", streamed_s + 0.01, 0.002, 0.0)
    assert monitor.permit
    monitor.advance(30.0)
    assert (monitor.cause.kind, monitor.events[0].t <= stop_by) == ("separation", True)
