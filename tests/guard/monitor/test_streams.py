"""Real senders: stalls, clocks that are set, other units, rivals and switched tool points."""

import math
import random

import pytest

from cellguard.monitor import Monitor
from cellguard.transport.sender_clock import SenderClock
from tests.support.cells import make_cell
from tests.support.driving import MASS, bodies, drive, running, streaming

BRAKING = {"reaction_s": 0.1, "deceleration": 4.0}
BAR = [(0, -0.1), (1, -0.1), (1, 0.1), (0, 0.1)]


def ticks(seconds, rate_hz=250):
    return [tick / rate_hz for tick in range(round(seconds * rate_hz) + 1)]


def stop_time(monitor):
    return next(event.t for event in monitor.events if event.topic == "estop")


@pytest.mark.parametrize("stall_from", [0.32, 0.45, 0.49, 9])
def test_a_stalled_link_does_not_excuse_driving_into_a_resting_robot(stall_from):
    monitor, noise = Monitor(make_cell(), auto_arm=True), random.Random(0)
    for now in ticks(1):
        if not stall_from < now < stall_from + 0.2:
            monitor.pose(now, "a", now, noise.uniform(-2e-4, 2e-4), 0.0)
        monitor.pose(now, "b", now, 2 - 2 * now, 0.0)
    assert monitor.cause.kind == "separation"
    assert 0.5 <= stop_time(monitor) <= 0.508


def test_a_follower_is_not_stopped_when_the_leaders_link_stalls():
    monitor = Monitor(make_cell(), auto_arm=True)
    for now in ticks(1):
        monitor.pose(now, "a", now, now, 0.0)
        if not 0.4 < now < 0.6:
            monitor.pose(now, "b", now, 1.01 + now, 0.0)
    assert monitor.permit


@pytest.mark.parametrize("rate_hz", [50, 250])
@pytest.mark.parametrize("step_s", [0.2, -0.03, 3600])
@pytest.mark.parametrize(("keys", "spread"), [(BRAKING, 0.002), (MASS, 0.15)])
def test_the_margin_holds_when_a_stamp_steps(keys, spread, step_s, rate_hz):
    monitor, clearances = Monitor(make_cell(**keys), auto_arm=True), []
    for now in ticks(2, rate_hz):
        monitor.pose(now, "a", now, now, 0.0)
        monitor.pose(now, "b", now + step_s * (now > 1), now, 2.5)
        clearances += [monitor.clearance("a", "b")] * (now > 0.9)
    assert monitor.permit
    assert clearances[0] - spread < min(clearances) <= max(clearances) < clearances[0] + 0.002


def test_a_yaw_that_returns_after_a_gap_is_no_turn():
    fence = {"name": "fence", "polygon": [(3, -9), (4, -9), (4, 9), (3, 9)]}
    monitor = running(make_cell("a", tool=BAR, zones=[fence], **BRAKING), a=(0, 0, 0.0))
    drive(monitor, 4, 250, a=lambda t: (0, 0, None if 1 < t < 3 else t // 3 * 3))
    assert monitor.permit


@pytest.mark.parametrize("rate_hz", [50, 250])
@pytest.mark.parametrize("keys", [BRAKING, {**BRAKING, "max_speed": 2.0}, MASS])
def test_a_switch_of_tool_point_is_no_speed(keys, rate_hz):
    monitor = streaming(make_cell(**keys), a=(0, 0), b=(2.5, 0))
    drive(monitor, 1, rate_hz, past_stops=True, a=(0, 0), b=(2.3, 0))
    if "max_speed" in keys:
        assert str(monitor.cause).startswith("invalid_pose: b: its pose jumped 0.2 m")
    assert ("max_speed" in keys) != monitor.permit
    assert monitor.standing() == []


@pytest.mark.parametrize("rate_hz", [10, 250])
@pytest.mark.parametrize("per_second", [1, 250, 1e3, 1e6, 1e9])
def test_stamps_in_any_unit_work_and_a_link_at_half_speed_goes_stale(per_second, rate_hz):
    for slow_from in (1, 99):
        monitor, noise = Monitor(make_cell(), auto_arm=True), random.Random(0)
        for sent in ticks(10, rate_hz):
            now = sent + max(sent - slow_from, 0) + noise.uniform(0, 0.002)
            monitor.pose(now, "a", now, 0.0, 0.0)
            monitor.pose(now, "b", (1.8e9 + sent) * per_second, 2.0, 0.0)
        assert monitor.permit is (slow_from == 99)
        assert monitor.permit or (monitor.cause.kind, stop_time(monitor) < 1.7) == ("stale", True)


@pytest.mark.parametrize(("keys", "permit"), [({}, False), ({"clock_rate": 0.992}, True)])
def test_a_slow_clock_needs_its_rate(keys, permit):
    monitor = Monitor(make_cell("a", **keys), auto_arm=True)
    for now in ticks(100, 20):
        monitor.pose(now, "a", now * 4 / 4.032, 0.0, 0.0)
    assert monitor.permit is permit


def test_a_small_steady_delay_is_never_taken_for_drift():
    monitor = Monitor(make_cell("a"), auto_arm=True)
    for sent in ticks(300, 20):
        monitor.pose(sent + 0.1 * (sent > 1), "a", sent, 0.0, 0.0)
    assert monitor.tracks["a"].age(monitor.now) == pytest.approx(0.1, abs=0.001)


def test_a_yaw_in_degrees_is_unknown_from_then_on_with_a_hint():
    monitor = running(make_cell(own={"a": {"tool": BAR}}), a=(0, 0, 0.0), b=(0, 1.4))
    drive(monitor, 0.1, past_stops=True, a=(0, 0, 90), b=(0, 1.4))
    drive(monitor, 0.2, past_stops=True, a=(0, 0, 0.0), b=(0, 1.4))
    assert monitor.reset(0.2, "test") == "separation: a and b overlap by 0.105 m"
    assert ["degrees" in notice["detail"] for notice in bodies(monitor, "notice")] == [True]


@pytest.mark.parametrize(("senders", "apart"), [("xy", 0.0), ([None, "y"], 0.0), ([None] * 2, 0.8)])
def test_two_senders_under_one_name_stop_the_cell_until_one_is_gone(senders, apart):
    monitor = Monitor(make_cell("a"), auto_arm=True)
    for now in ticks(1, 50):
        monitor.pose(now, "a", now, 0.0, 0.0, sender=senders[0])
        if 0.2 < now < 0.6:
            monitor.pose(now + 0.01, "a", now + 0.01, apart, 0.0, sender=senders[1])
            assert now < 0.3 or "two programs" in monitor.reset(now + 0.01, "test")
    assert monitor.cause.kind == "invalid_pose"
    assert monitor.reset(1.0, "test") is None


def test_a_sender_may_restart_as_often_as_it_likes():
    monitor = Monitor(make_cell("a"), auto_arm=True)
    for now in ticks(2, 50):
        monitor.pose(now, "a", now, 0.0, 0.0, sender=math.floor(now * 10))
    assert monitor.permit


def test_a_second_sender_is_noticed_even_if_its_poses_are_bad():
    monitor = Monitor(make_cell("a"))
    for now, x, sender in ((0.0, 0.0, "x"), (0.01, math.nan, "y"), (0.02, 0.0, "x")):
        monitor.pose(now, "a", now, x, 0.0, sender=sender)
    assert "two programs" in monitor.reset(0.02, "test")


@pytest.mark.parametrize(("rate_hz", "jitter_s"), [(100, 0.0005), (50, 0.03), (10, 0.002)])
@pytest.mark.parametrize(("per_second", "within_s"), [(1, 0.002), (0.9999, 0.002), (250, 0.1)])
def test_jitter_does_not_wear_a_steady_delay_away(per_second, within_s, rate_hz, jitter_s):
    clock, rng, now = SenderClock(0.25), random.Random(0), 0.0
    for sent in ticks(200, rate_hz):
        now = max(now, sent + 0.2 * (sent > 5) + rng.uniform(0, jitter_s))
        clock.read(sent * per_second, now)
    assert clock.sent == pytest.approx(sent, abs=within_s + jitter_s / 2)


@pytest.mark.parametrize("batch_s", [0.05, 0.1])
def test_nor_does_delivery_in_batches(batch_s):
    clock = SenderClock(0.25)
    for sent in ticks(100):
        clock.read(sent, math.ceil(sent / batch_s) * batch_s + 0.5 * (sent > 5))
    assert clock.sent == pytest.approx(sent, abs=0.005)


def test_a_fast_clock_that_is_set_back_now_and_then_gathers_no_lag():
    clock, rng = SenderClock(0.25), random.Random(0)
    for sent in ticks(1000, 20):
        clock.read(sent + sent * 2e-4 % 0.02, sent + rng.uniform(0, 0.002))
    assert sent - clock.sent < 0.022


@pytest.mark.parametrize("per_second", [1 / 0.012, 125])
def test_a_count_of_cycles_is_not_rounded_to_a_power_of_ten(per_second):
    monitor = Monitor(make_cell("a"), auto_arm=True)
    for cycle, now in enumerate(ticks(5, per_second)):
        monitor.pose(now, "a", cycle, 0.0, 0.0)
    assert monitor.permit


def test_accepting_a_lag_drops_a_unit_that_a_backlog_suggested():
    monitor = Monitor(make_cell("a"))
    for sent in ticks(14, 50):
        monitor.pose(max(sent, 10 + sent / 10), "a", sent, 0.0, 0.0)
    assert "late" in monitor.reset(14.0, "test")
    assert monitor.reset(14.0, "test", accept_lag=True) is None
    drive(monitor, 16, a=(0, 0))
    assert monitor.permit


@pytest.mark.parametrize("rate_hz", [50, 500, 1000])
def test_a_burst_of_first_poses_is_no_speed(rate_hz):
    monitor, margins = Monitor(make_cell("a", **BRAKING)), []
    for sent in ticks(0.4, rate_hz):
        monitor.pose(max(sent, 0.2 + sent / 100), "a", sent, sent, 0.0)
        margins.append(monitor.tracks["a"].history[-1].margin)
    assert max(margins) == pytest.approx(0.1 + 1 / 8, rel=0.1)


@pytest.mark.parametrize(("update_s", "speed"), [(0.012, 2.0), (0.05, 1.0), (0.1, 0.5)])
def test_a_sender_that_repeats_each_position_keeps_its_braking_margin(update_s, speed):
    monitor = running(make_cell(**BRAKING), a=(0, 0), b=(3, 0))
    drive(monitor, 5, 250, a=lambda t: (speed * update_s * (t // update_s), 0), b=(3, 0))
    assert 2 - speed * monitor.now >= 0.1 * speed + speed**2 / 8


def test_a_slow_stream_is_not_overdue_before_its_period_is_known():
    monitor = Monitor(make_cell(), auto_arm=True)
    for now in ticks(0.4):
        if now in (0.0, 0.2, 0.4):
            monitor.pose(now, "b", now, 1.05 + now, 0.0)
        monitor.pose(now, "a", now, now, 0.0)
    assert monitor.permit


def test_a_robot_may_be_set_down_in_an_overlap_again_after_each_reset():
    monitor = running(make_cell())
    for _ in range(10):
        drive(monitor, monitor.now + 0.01, a=(0, 0), b=(0.1, 0))
        assert monitor.cause.kind == "separation"
        drive(monitor, monitor.now + 0.01, past_stops=True, a=(0, 0), b=(2, 0))
        assert monitor.reset(monitor.now, "test") is None
