"""When the monitor can no longer tell where a robot is."""

import math

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellguard.monitor import Monitor
from cellguard.monitor.inputs import apply
from tests.support.cells import make_cell
from tests.support.driving import bodies, drive, running


def stamped(monitor, until, stamp_of):
    """Both robots stand still at 100 Hz; b's stamps are `stamp_of(now)`."""
    while (now := monitor.now + 0.01) < until + 1e-9:
        monitor.pose(now, "a", now, 0.0, 0.0)
        monitor.pose(now, "b", stamp_of(now), 2.0, 0.0)


def test_a_silent_robot_is_stale_on_time_and_bars_a_reset():
    monitor = running(make_cell())
    drive(monitor, 1, past_stops=True, a=(0, 0))
    (stop,) = monitor.take_events()
    assert (stop.t, stop.body["kind"], stop.body["robots"]) == (0.25, "stale", ["b"])
    assert "b: no pose for 1.000 s" in monitor.reset(1.0, "test")


def test_robots_that_all_fall_silent_need_no_message_to_be_noticed():
    monitor = running(make_cell())
    monitor.pose(0.01, "a", 0.01, 0.0, 0.0)
    monitor.advance(0.25)
    assert monitor.permit
    monitor.advance(0.251)
    assert (monitor.cause.kind, monitor.cause.robots) == ("stale", ("a", "b"))


def test_a_robot_that_never_starts_is_named():
    monitor = Monitor(make_cell(), auto_arm=True)
    drive(monitor, 0.27, past_stops=True, a=(0, 0))
    assert (monitor.cause.kind, monitor.cause.robots) == ("stale", ("b",))
    assert monitor.reset(monitor.now, "test") == "stale: b: no pose yet"


@pytest.mark.parametrize("offset", [3600.0, 1.8e9, -1e6])
@pytest.mark.parametrize("rate", [1 - 5e-4, 1, 1 + 5e-4])
def test_any_offset_and_ordinary_drift_work_and_silence_still_stops(offset, rate):
    monitor = Monitor(make_cell(), auto_arm=True)
    for now in (tick / 10 for tick in range(7000)):
        monitor.pose(now, "a", now, 0.0, 0.0)
        monitor.pose(now, "b", offset + rate * now, 2.0, 0.0)
    assert monitor.permit
    drive(monitor, now + 0.26, a=(0, 0))
    assert monitor.cause.robots == ("b",)


def test_a_frozen_stamp_is_not_fresh():
    monitor = running(make_cell())
    stamped(monitor, 1, lambda now: min(now, 0.5))
    assert monitor.events[0].t == pytest.approx(0.75)
    assert "frozen" in monitor.cause.detail


def test_a_leap_ahead_neither_stops_nor_buys_time():
    monitor = running(make_cell())
    stamped(monitor, 1, lambda now: now + 3600 * (now > 0.5))
    assert monitor.permit
    drive(monitor, 1.26, a=(0, 0))
    assert monitor.cause.kind == "stale"


def test_a_restarted_sender_stops_the_cell_and_can_then_be_reset():
    monitor = running(make_cell(), now=100.0)
    stamped(monitor, 100.1, lambda now: now)
    monitor.pose(100.11, "b", 0.0, 0.5, 0.0)
    assert "jumped back" in monitor.cause.detail
    assert monitor.reset(100.11, "test") is not None
    stamped(monitor, 100.2, lambda now: now - 100.11)
    assert monitor.reset(monitor.now, "test") is None


def test_a_packet_out_of_order_is_judged_but_is_no_fault():
    monitor = running(make_cell())
    stamped(monitor, 0.1, lambda now: now)
    monitor.pose(0.1, "b", 0.09, 2.0, 0.0)
    assert monitor.permit
    monitor.pose(0.1, "b", 0.08, 0.5, 0.0)
    assert monitor.cause.kind == "separation"


def test_a_backlog_is_not_fresh_until_it_has_drained():
    monitor = running(make_cell())
    drive(monitor, 2, past_stops=True, a=(0, 0))
    refusals = []
    for tick in range(1, 201):
        monitor.pose(2.0, "b", tick / 100, 2.0, 0.0)
        refusals.append(monitor.reset(2.0, "test"))
    assert all("late" in reason for reason in refusals[:174])
    assert refusals[-1] is None


def test_a_delay_that_builds_up_is_never_forgiven():
    monitor = running(make_cell())
    stamped(monitor, 20, lambda now: now - min(0.1 * now, 1.0))
    assert "late" in monitor.reset(monitor.now, "test")


def test_a_steady_delay_bars_a_reset_for_good_unless_it_is_accepted():
    monitor = running(make_cell())
    for now in (tick / 10 for tick in range(1, 12_000)):
        monitor.pose(now, "a", now, 0.0, 0.0)
        monitor.pose(now, "b", min(now, max(now - 1, 1.0)), 2.0, 0.0)
    assert monitor.reset(now, "test") == "stale: b: its poses arrive 0.999 s late"
    assert "--accept-lag" in monitor.remedy()
    assert monitor.reset(now, "test", accept_lag=True) is None
    assert "pause of its clock" in bodies(monitor, "notice")[0]["detail"]
    stamped(monitor, now + 1, lambda now: now - 1)
    assert monitor.permit


@pytest.mark.parametrize("field", ["t", "x", "y", "yaw"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -1e300, "1.0", True, [1.0], b"1", None])
def test_what_is_not_a_number_is_an_invalid_pose(field, value):
    monitor = running(make_cell())
    pose = {"robot": "b", "t": 0.1, "x": 2.0, "y": 0.0, field: value}
    apply(monitor, ("message", 0.1, msgpack.packb(pose)))
    if (field, value) == ("yaw", None):
        assert monitor.permit
    else:
        assert (monitor.cause.kind, monitor.cause.robots) == ("invalid_pose", ("b",))
        assert monitor.reset(0.1, "test").startswith(f"invalid_pose: b: {field} is ")


def test_whole_numbers_and_other_keys_are_fine():
    monitor = running(make_cell())
    pose = {"robot": "b", "t": 1, "x": 3, "y": 0, "joints": {1: 0.5}, "z": math.nan}
    apply(monitor, ("message", 0.1, msgpack.packb(pose)))
    assert monitor.clearances() == {("a", "b"): 2.0}
    assert monitor.permit


def test_an_unknown_robot_stops_the_cell_until_it_has_been_quiet():
    monitor = running(make_cell(["top1", "top2"]), top1=(0, 0), top2=(2, 0))
    monitor.pose(0.0, "Top1", 0.0, 0.0, 0.0)
    assert "unknown robot 'Top1'; did you mean 'top1'?" in monitor.reset(0.0, "test")
    drive(monitor, 0.3, past_stops=True, top1=(0, 0), top2=(2, 0))
    assert monitor.reset(0.3, "test") is None


def test_a_robot_with_a_source_takes_no_pose_from_the_wire():
    source = {"kind": "egm", "listen": "127.0.0.1:6510", "sender": "127.0.0.1"}
    monitor = running(make_cell(own={"b": {"source": source}}))
    apply(monitor, ("message", 0.1, msgpack.packb({"robot": "b", "t": 0.1, "x": 9.0, "y": 0.0})))
    assert "b has a source" in monitor.cause.detail


anything = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.text("abé")
    | st.binary()
    | st.integers(-(2**63), 2**64 - 1),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("abé"), inner, max_size=3),
    max_leaves=4,
)


@given(
    st.binary() | anything.map(msgpack.packb) | anything.map(lambda v: msgpack.packb({"robot": v}))
)
def test_any_other_bytes_stop_the_cell_with_a_cause_that_can_be_sent(payload):
    monitor = running(make_cell())
    apply(monitor, ("message", 0.1, payload))
    assert msgpack.unpackb(msgpack.packb(monitor.events[0].body))["kind"] == "invalid_pose"


def test_millimetres_in_a_cell_of_metres_are_beyond_reach_with_a_hint():
    monitor = running(make_cell(base=[0, 0], reach=3))
    monitor.pose(0.1, "b", 0.1, 2000.0, 0.0)
    assert monitor.cause.kind == "invalid_pose"
    assert "beyond its reach of 3 m; check the units" in monitor.cause.detail
    assert 'pose_units = "mm"' in monitor.cause.detail


@pytest.mark.parametrize(
    ("path", "stop_by"),
    [
        (lambda t: (2 + 1.0 * t, 0), None),
        (lambda t: (2 + 1.1 * t, 0), 0.3),
        (lambda t: (2.1, 0), 0.01),
    ],
)
def test_a_robot_may_move_at_max_speed_but_neither_faster_nor_by_a_leap(path, stop_by):
    monitor = running(make_cell(max_speed=1.0))
    drive(monitor, 5, a=(0, 0), b=path)
    if stop_by is None:
        assert monitor.permit
    else:
        assert monitor.now <= stop_by
        assert "faster than max_speed" in monitor.cause.detail
