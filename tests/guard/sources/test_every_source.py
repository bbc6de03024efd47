"""What EGM, RTDE and RSI must all do, over real sockets."""

import math

import pytest

from cellguard.monitor import Monitor
from tests.support.links import feed, read

pytestmark = pytest.mark.parametrize("kind", ["egm", "rsi", "rtde"])


def test_the_measured_pose_comes_through(link, kind):
    _, source, controller = link(kind)
    controller.send(12.5, 1.25, -0.5, 0.75)
    (entry,) = read(source, now=3.0)
    assert entry[:3] == ("pose", 3.0, "a")
    assert entry[3:9] == pytest.approx((12.5, 1.25, -0.5, None, 0.3, None))
    assert entry[9] == pytest.approx((math.cos(0.375), math.sin(0.375), 0, 0))


def test_a_robot_on_a_wall_is_placed_by_its_z(link, kind):
    cell, source, controller = link(kind, units="mm", frame={"pitch_deg": 90})
    controller.send(0.0, 1.0, 0.5)
    feed(monitor := Monitor(cell), source, 0.0)
    latest = monitor.tracks["a"].history[-1]
    assert (latest.x, latest.y) == pytest.approx((300, 500))


@pytest.mark.parametrize(("tool_axis", "yaw"), [("down", pytest.approx(0.75)), ("up", None)])
def test_a_tools_outline_counts_only_in_the_attitude_that_it_was_drawn_for(
    link, kind, tool_axis, yaw
):
    cell, source, controller = link(kind, tool=[[0, 0], [1, 0], [0, 1]], tool_axis=tool_axis)
    controller.send(0.0, 1.0, 0.5, 0.75)
    feed(monitor := Monitor(cell), source, 0.0)
    assert monitor.tracks["a"].history[-1].yaw == yaw


@pytest.mark.parametrize(("units", "metre"), [("m", 1), ("mm", 1000), ("ft", 1 / 0.3048)])
@pytest.mark.parametrize("pose_units", [None, "m", "mm", "in"])
def test_the_place_in_the_cell_is_right_whatever_pose_units_says(
    link, kind, units, metre, pose_units
):
    frame = {"origin": [2 * metre, 0], "yaw_deg": 90}
    cell, source, controller = link(kind, units=units, pose_units=pose_units, frame=frame)
    controller.send(0.0, 1.0, 0.5)
    feed(monitor := Monitor(cell), source, 0.0)
    latest = monitor.tracks["a"].history[-1]
    assert (latest.x, latest.y) == pytest.approx((1.5 * metre, 1.0 * metre))


def test_a_counter_that_wraps_causes_no_stop(link, kind):
    cell, source, controller = link(kind)
    monitor = Monitor(cell, auto_arm=True)
    for step in range(10):
        controller.send(2**32 / 1000 - 0.45 + step / 10, 0.0, 0.0)
        feed(monitor, source, step / 10)
    assert monitor.permit


@pytest.mark.parametrize("uptime_s", [100, 2**31 / 1000 + 5, 2**32 / 1000 - 5])
def test_a_restarted_clock_stops_the_cell_and_then_a_reset_works(link, kind, uptime_s):
    cell, source, controller = link(kind)
    monitor = Monitor(cell, auto_arm=True)
    for now, stamp in [(0.0, uptime_s), (0.1, 0.0), (0.2, 0.1)]:
        controller.send(stamp, 0.0, 0.0)
        feed(monitor, source, now)
    assert "jumped back" in monitor.cause.detail
    assert monitor.reset(0.2, "test") is None


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
def test_a_position_that_is_no_number_stops_the_cell(link, kind, bad):
    cell, source, controller = link(kind)
    controller.send(0.0, bad, 0.0)
    feed(monitor := Monitor(cell, auto_arm=True), source, 0.0)
    assert (monitor.cause.kind, monitor.cause.robots) == ("invalid_pose", ("a",))


def test_garbage_from_the_controller_stops_the_cell(link, kind):
    cell, source, controller = link(kind)
    controller.send_bytes(b"\0\0\xff garbage")
    feed(monitor := Monitor(cell), source, 0.0)
    assert (monitor.cause.kind, monitor.cause.robots) == ("invalid_pose", ("a",))


def test_a_backlog_is_read_in_batches_and_no_pose_is_dropped(link, kind):
    _, source, controller = link(kind)
    for step in range(80):
        controller.send(step, 0.0, 0.0)
    first = read(source)
    assert len(first) < 80
    assert [entry[3] for entry in first + read(source, 80 - len(first))] == list(range(80))
