"""The loop, turned by hand on a made-up clock."""

import math
import os
import threading
from contextlib import ExitStack, closing
from itertools import combinations, pairwise
from types import SimpleNamespace

import pytest
import zmq

from cellguard.cell.model import MAX_ROBOTS
from cellguard.daemon.configuration import Configuration
from cellguard.daemon.control import describe_map
from cellguard.daemon.loop import Daemon
from cellguard.monitor.events import Event
from cellguard.outputs import survey
from cellguard.outputs.event_log import QUEUE_LINES, EventLog
from cellguard.outputs.output import Output
from cellguard.transport import zmq_sockets
from cellguard.transport.wire import decode, encode
from tests.support.guard import wait_until, write_cell


class Bench(Output):
    """A daemon with a permit, and the events and beats that its outputs are given."""

    def __init__(self, folder, stack):
        self.now, self.events, self.beats, self.stack = 0.0, [], [], stack
        self.path = write_cell(folder, permit_s=0.25)
        configuration = Configuration.read(self.path)
        self.settings = configuration.file.cell.guard
        server = stack.enter_context(closing(zmq_sockets.Server(None, allow_remote=False)))
        self.daemon = Daemon(configuration, server, auto_arm=True, clock=self.clock)
        self.daemon.outputs = [self]
        self.pace_s = 0.0
        self.poses = self.connect(zmq.XPUB, self.settings.poses)
        self.turn_until(lambda: self.poses.poll(0))
        self.stand_apart()

    def stand_apart(self):
        for robot, x in (("a", 0), ("b", 2)):
            self.poses.send(encode({"robot": robot, "t": 0, "x": x, "y": 0}))
        self.turn_until(lambda: not self.daemon.monitor.standing())

    def clock(self):
        self.now += self.pace_s
        return self.now

    def connect(self, kind, endpoint):
        return self.stack.enter_context(zmq_sockets.connect(kind, endpoint))

    def turn_until(self, condition):
        wait_until(lambda: self.daemon.turn() or condition())

    def send(self, **request):
        control = self.connect(zmq.REQ, self.settings.control)
        control.send(encode(request))
        return control

    def answer(self, control):
        self.turn_until(lambda: control.poll(0))
        return decode(control.recv())

    def ask(self, **request):
        return self.answer(self.send(**request))

    def stop_cause(self):
        self.turn_until(lambda: not self.daemon.monitor.permit)
        return str(self.daemon.monitor.cause)

    def event(self, event):
        self.events.append(event)

    def beat(self, monitor, speed_limits, busy_s):
        self.beats.append((monitor.now, monitor.permit))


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
    bench.daemon.links.sources["a"] = SimpleNamespace(read=read, fileno=nothing, trouble=nothing)
    bench.now += 0.05
    bench.daemon.turn()
    assert bench.daemon.monitor.tracks["a"].age(bench.now) == 0


def test_a_flood_holds_up_neither_the_heartbeat_nor_the_chores(bench):
    reviews = []
    bench.daemon.governor = SimpleNamespace(review=reviews.append)
    for _ in range(900):
        bench.poses.send(encode({"robot": "a", "t": 0, "x": 0, "y": 0}))
    bench.pace_s = 0.001  # Each look at the clock, and so each pose, takes a millisecond.
    while bench.daemon.monitor.tracks["a"].poses < 901:
        bench.daemon.turn()
    for times in ([now for now, _ in bench.beats], [0.0, *reviews, bench.now]):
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
    [
        b"junk",
        encode({1: 2}),
        encode({"cmd": ["reset"]}),
        encode({"cmd": "reset", "recover": "no"}),
        encode({"cmd": "reset", "accept_lag": 1}),
        encode({"cmd": "include"}),
        encode({"cmd": "exclude", "robot": ["a"]}),
        encode({"cmd": "exclude", "robot": "a", "at": [0.0, math.nan]}),
        encode({"cmd": "status", "since": "noon"}),
    ],
)
def test_a_bad_request_is_refused_and_changes_nothing(bench, payload):
    control = bench.connect(zmq.REQ, bench.settings.control)
    control.send(payload)
    answer = bench.answer(control)
    assert (answer["ok"], answer["reason"][:8]) == (False, "expected")
    assert (bench.daemon.monitor.state, bench.daemon.monitor.resets) == ("run", 1)


def test_a_permit_is_dated_by_a_decision_made_after_all_slow_work(bench, monkeypatch):
    def slow_limits():
        bench.now += 0.1
        return {"a": 1.0, "b": 0.5}

    monkeypatch.setattr(bench.daemon.monitor, "speed_limits", slow_limits)
    bench.now += 0.05
    bench.daemon.turn()
    assert bench.beats[-1] == (bench.now, True)
    status = bench.ask(cmd="status")
    assert (status["t"], status["speed_limit"]) == (bench.now, {"a": 1.0, "b": 0.5})
    bench.ask(cmd="stop", at="a key that a stop does not need")
    assert bench.ask(cmd="status")["speed_limit"] == {"a": 0.0, "b": 0.0}


def test_slow_speed_limits_serve_for_a_few_heartbeats_but_not_past_a_reset(bench, monkeypatch):
    def slow_limits():
        calls.append(bench.daemon.monitor.state)
        bench.now += 0.007
        return {"a": 1.0, "b": 1.0}

    calls = []
    monkeypatch.setattr(bench.daemon.monitor, "speed_limits", slow_limits)
    for beat in range(1, 10):
        bench.now = beat * 0.021
        bench.daemon.turn()
    assert len(calls) == 5
    bench.ask(cmd="stop")
    bench.ask(cmd="reset", recover=True)
    assert calls[5:] == ["recover"]


def test_a_status_gives_the_map_and_the_events_that_are_asked_for(bench, monkeypatch):
    monkeypatch.setattr(survey, "SLICE_S", 0.0)
    assert not bench.ask(cmd="status").keys() & {"clearances", "events"}
    bench.ask(cmd="stop", by="ann")
    status = bench.ask(cmd="status", map=True, since=1)
    assert status["clearances"] == [{"robots": ["a", "b"], "clearance": 1.0}]
    told = [(event["n"], event["event"], event.get("by")) for event in status["events"]]
    assert told == [(2, "estop", None), (3, "command", "ann")]


def test_the_map_beside_a_stop_shows_the_overlap(bench):
    assert bench.ask(cmd="status", map=True)["clearances"][0]["clearance"] == 1.0
    bench.poses.send(encode({"robot": "b", "t": 0, "x": 0.5, "y": 0}))
    bench.stop_cause()
    assert bench.ask(cmd="status", map=True)["clearances"][0]["clearance"] == -0.5


def test_the_map_of_the_largest_cell_fits_in_a_frame_and_has_the_nearest_pairs(bench):
    pairs = combinations([f"{n:0100}" for n in range(MAX_ROBOTS)], 2)
    clearances = {pair: -float(n) for n, pair in enumerate(pairs)}
    described = describe_map(bench.daemon.monitor, clearances)
    assert described["clearances"][0]["clearance"] == min(clearances.values())
    assert len(encode(described)) < zmq_sockets.MAX_FRAME_BYTES / 2


def test_a_slow_reload_holds_up_nothing_and_yields_to_a_reset(bench, monkeypatch):
    disk, read = threading.Event(), Configuration.read
    monkeypatch.setattr(Configuration, "read", lambda _, path: disk.wait(30) and read(path))
    bench.path.write_text(bench.path.read_text().replace("alpha = 1.0", "alpha = 1.5"))
    bench.ask(cmd="stop")
    reloading = bench.send(cmd="reload")
    bench.turn_until(lambda: any(thread.name == "reload" for thread in threading.enumerate()))
    assert "another reload" in bench.ask(cmd="reload")["reason"]
    assert bench.ask(cmd="reset")["ok"]
    disk.set()
    assert "cellguard stop" in bench.answer(reloading)["reason"]
    assert bench.daemon.monitor.cell.alpha == 1.0


def test_the_permits_lifetime_follows_a_reload(bench):
    bench.path.write_text(bench.path.read_text().replace("permit_s = 0.25", "permit_s = 0.1"))
    bench.ask(cmd="stop")
    assert bench.ask(cmd="reload") == {"ok": True}
    bench.stand_apart()
    assert bench.ask(cmd="reset") == {"ok": True}
    assert bench.ask(cmd="status")["valid_s"] == 0.1
    bench.now += 0.15
    assert bench.stop_cause() == "guard_fault: the guard stalled for 0.150 s"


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
