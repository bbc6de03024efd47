"""The loop, turned by hand on a made-up clock."""

import os
from contextlib import ExitStack, closing
from itertools import pairwise
from types import SimpleNamespace

import pytest
import zmq

from cellguard.cell.cellfile import read_cell_file
from cellguard.daemon.loop import Daemon
from cellguard.monitor.events import Event
from cellguard.outputs.event_log import QUEUE_LINES, EventLog
from cellguard.outputs.output import Output
from cellguard.transport import zmq_sockets
from cellguard.transport.wire import decode, encode
from tests.support.guard import wait_until, write_cell


class Bench(Output):
    """A daemon with a permit, and the events and beats that its outputs are given."""

    def __init__(self, folder, stack):
        self.now, self.events, self.beats, self.stack = 0.0, [], [], stack
        cell_file = read_cell_file(write_cell(folder, permit_s=0.25))
        self.settings = cell_file.cell.guard
        server = stack.enter_context(closing(zmq_sockets.Server(None, allow_remote=False)))
        self.daemon = Daemon(cell_file, server, auto_arm=True, clock=self.clock)
        self.daemon.outputs = [self]
        self.pace_s = 0.0
        self.poses = self.connect(zmq.XPUB, self.settings.poses)
        self.turn_until(lambda: self.poses.poll(0))
        for robot, x in (("a", 0), ("b", 2)):
            self.poses.send(encode({"robot": robot, "t": 0, "x": x, "y": 0}))
        self.turn_until(lambda: self.daemon.monitor.permit)

    def clock(self):
        self.now += self.pace_s
        return self.now

    def connect(self, kind, endpoint):
        return self.stack.enter_context(zmq_sockets.connect(kind, endpoint))

    def turn_until(self, condition):
        wait_until(lambda: self.daemon.turn() or condition())

    def stop_cause(self):
        self.turn_until(lambda: not self.daemon.monitor.permit)
        return str(self.daemon.monitor.cause)

    def event(self, event):
        self.events.append(event)

    def beat(self, now, monitor, busy_s):
        self.beats.append((now, monitor.permit))


@pytest.fixture
def bench(tmp_path):
    with ExitStack() as stack:
        yield Bench(tmp_path, stack)


def test_after_a_stall_no_heartbeat_carries_a_permit(bench):
    bench.now += 0.3
    assert bench.stop_cause() == "guard_fault: the guard stalled for 0.300 s"
    assert not any(permit for now, permit in bench.beats if now > 0)


def test_an_exception_in_the_monitor_is_a_stop_and_the_heartbeat_goes_on(bench, monkeypatch):
    monkeypatch.setattr(bench.daemon.monitor, "pose", lambda *pose: 1 / 0)
    bench.poses.send(encode({}))
    assert bench.stop_cause().startswith("guard_fault: ZeroDivisionError")
    bench.now += 0.1
    bench.turn_until(lambda: bench.beats[-1] == (0.1, False))


def test_a_failing_output_is_a_stop_and_the_others_still_hear_of_it(bench):
    broken = Output()
    broken.beat = broken.event = lambda *news: 1 / 0
    bench.daemon.outputs = [broken, bench]
    bench.now += 0.1
    assert bench.stop_cause().startswith("guard_fault")
    assert bench.events[-1].topic == "estop"


def test_poses_from_a_slow_read_are_dated_by_when_it_ended(bench):
    def read(now):
        bench.now += 0.1
        return [("pose", now, "a", bench.now, 0.0, 0.0, None)]

    nothing = type(None)
    bench.daemon.sources = [SimpleNamespace(robot="a", read=read, fileno=nothing, trouble=nothing)]
    bench.now += 0.05
    bench.daemon.turn()
    assert bench.daemon.monitor.tracks["a"].age(bench.now) == 0


def test_a_flood_does_not_hold_up_the_heartbeat(bench):
    for _ in range(900):
        bench.poses.send(encode({"robot": "a", "t": 0, "x": 0, "y": 0}))
    bench.pace_s = 0.001  # Each look at the clock, and so each pose, takes a millisecond.
    while bench.daemon.monitor.tracks["a"].poses < 901:
        bench.daemon.turn()
    times = [now for now, _ in bench.beats]
    assert max(later - now for now, later in pairwise(times)) < 0.035


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([b"topic", encode({"robot": "b", "t": 0, "x": 0.5, "y": 0})], "separation"),
        ([b"one", b"two", b"three"], "invalid_pose: a pose message has 3 frames"),
        ([bytes(70_000)], "invalid_pose: a pose message is over 65536 bytes"),
        ([b""], "invalid_pose: a pose message is not a msgpack map"),
    ],
)
def test_a_pose_is_one_frame_or_follows_a_topic(bench, frames, cause):
    bench.poses.send_multipart(frames)
    assert bench.stop_cause().startswith(cause)


@pytest.mark.parametrize(
    "payload",
    [b"junk", encode({}), encode({"cmd": ["reset"]}), encode({"cmd": "reset", "recover": "no"})],
)
def test_a_bad_request_is_refused_and_changes_nothing(bench, payload):
    control = bench.connect(zmq.REQ, bench.settings.control)
    control.send(payload)
    bench.turn_until(lambda: control.poll(0))
    answer = decode(control.recv())
    assert (answer["ok"], answer["reason"][:8]) == (False, "expected")
    assert (bench.daemon.monitor.state, bench.daemon.monitor.resets) == ("run", 1)


def test_a_blocked_log_drops_lines_and_says_how_many():
    reader, writer = os.pipe()
    log, count = EventLog(writer, "text"), QUEUE_LINES + 500
    for _ in range(count):
        log.event(Event(0.0, "notice", {"detail": "\x1b[2J\n" + "x" * 2000}))
    with os.fdopen(reader) as lines:
        for written, line in enumerate(lines):
            if "were lost" in line:
                assert f" {count - written} lines" in line
                break
            assert r"\x1b[2J\n" in line
    log.close()
    os.close(writer)
