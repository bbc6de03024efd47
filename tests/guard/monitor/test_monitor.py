"""The latch, resets and recovery."""

import math
import random

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from cellguard.monitor import Monitor
from cellguard.monitor.inputs import apply
from tests.support.cells import make_cell
from tests.support.driving import bodies, drive, running

APART = {"a": (0, 0), "b": (2, 0)}


def overlapping(cell=None):
    """Stopped at t = 0.5, and at rest with 10 mm of overlap."""
    monitor = running(cell or make_cell(reaction_s=0.2, deceleration=1.0))
    drive(monitor, 0.5, past_stops=True, a=(0, 0), b=(0.99, 0))
    return monitor


def test_only_a_reset_ends_the_startup():
    monitor = Monitor(make_cell())
    drive(monitor, 1, past_stops=True, **APART)
    assert (monitor.state, monitor.cause.kind, monitor.events) == ("stop", "startup", [])
    assert monitor.reset(1.0, "test") is None
    assert (monitor.state, monitor.cause) == ("run", None)


@pytest.mark.parametrize("armed_first", [True, False])
def test_auto_arm_never_undoes_a_stop(armed_first):
    monitor = Monitor(make_cell(), auto_arm=True)
    drive(monitor, 0.1 * armed_first, past_stops=True, **APART)
    assert monitor.permit is armed_first
    monitor.stop(0.1, "ann")
    drive(monitor, 1, past_stops=True, **APART)
    assert str(monitor.cause) == "manual: stopped by ann"


def test_a_stop_keeps_its_first_cause_and_is_announced_once():
    monitor = overlapping()
    monitor.stop(0.5, "test")
    monitor.advance(10)
    assert bodies(monitor, "estop") == [monitor.cause.to_map()]
    assert monitor.cause.kind == "separation"


def test_a_stall_is_blamed_on_the_guard_and_a_reset_queued_during_it_fails():
    monitor = running(make_cell())
    monitor.fault(2.0, "the guard stalled", since=0.0)
    drive(monitor, 2.01, past_stops=True, **APART)
    assert monitor.cause.kind == "guard_fault"
    assert monitor.reset(2.01, "test") == "guard_fault: the guard stalled"
    drive(monitor, 2.3, past_stops=True, **APART)
    assert monitor.reset(2.3, "test") is None


def test_robots_can_back_out_of_an_overlap_despite_noise_and_their_margins():
    monitor, noise = overlapping(), random.Random(0)
    assert monitor.reset(0.5, "test") == "separation: a and b overlap by 0.01 m"
    assert monitor.reset(0.5, "test", recover=True) is None
    drive(monitor, 2, a=(0, 0), b=lambda t: (0.99 + noise.gauss(0, 1e-4), 0))
    drive(monitor, 3, a=(0, 0), b=lambda t: (0.99 + 0.3 * (t - 2), 0))
    assert (monitor.state, monitor.permit) == ("recover", True)
    assert monitor.reset(3.0, "test") is None
    assert monitor.state == "run"


@pytest.mark.parametrize(
    ("path", "stop_by"),
    [
        (lambda t: (0.99 - 0.001 * (t - 0.5), 0), 2.02),
        (lambda t: (0.998 - 0.01 * abs(t - 1.3), 0), 1.47),
        (lambda t: (-0.995, 0), 0.52),
    ],
    ids=["creeping in", "out and back in", "leaping through"],
)
def test_closing_in_during_recovery_stops_again(path, stop_by):
    monitor = overlapping()
    monitor.reset(0.5, "test", recover=True)
    drive(monitor, 5, a=(0, 0), b=path)
    assert monitor.now <= stop_by
    assert [stop["kind"] for stop in bodies(monitor, "estop")] == ["separation", "separation"]


def test_recovery_spares_no_other_pair():
    monitor = running(make_cell("abc"), a=(0, 0), b=(2, 0), c=(2.5, 3))
    drive(monitor, 0.5, past_stops=True, a=(0, 0), b=(0.99, 0), c=(2.5, 0))
    monitor.reset(0.5, "test", recover=True)
    drive(monitor, 5, a=(0, 0), c=(2.5, 0), b=lambda t: (0.865 + t / 4, 0))
    assert monitor.cause.robots == ("b", "c")
    assert monitor.cause.clearance > -0.011


@pytest.mark.parametrize(("speed", "state"), [(-0.25, "recover"), (0.25, "stop")])
def test_a_robot_deep_in_a_zone_may_only_head_out(speed, state):
    zone = {"name": "jig", "polygon": [(0, -9), (9, -9), (9, 9), (0, 9)]}
    monitor = running(make_cell("a", zones=[zone]), a=(-1, 0))
    drive(monitor, 0.1, past_stops=True, a=(1, 0))
    assert monitor.reset(0.1, "test", recover=True) is None
    drive(monitor, 5, a=lambda t: (1 + speed * (t - 0.1), 0))
    assert monitor.state == state


@pytest.mark.parametrize(
    ("speed", "kind", "words"),
    [
        (0.0, "separation", "a and b overlap by 0.01 m"),
        (0.1, "manual", "the robots are clear, and await a reset"),
    ],
)
def test_recovery_runs_out(speed, kind, words):
    monitor = overlapping(make_cell(guard={"recover_s": 2}))
    monitor.reset(0.5, "test", recover=True)
    drive(monitor, 5, a=(0, 0), b=lambda t: (0.99 + speed * (t - 0.5), 0))
    assert (monitor.events[-1].t, monitor.cause.kind) == (2.5, kind)
    assert monitor.cause.detail == f"the 2 s allowed for recovery are over; {words}"


def test_recovery_needs_fresh_poses_and_a_stop():
    assert "stale" in overlapping().reset(1.0, "test", recover=True)
    assert "nothing to recover" in running(make_cell()).reset(0.0, "test", recover=True)


class Operation(RuleBasedStateMachine):
    """Any inputs in any order, beside a twin that is never told that time alone has passed."""

    def __init__(self):
        super().__init__()
        cell = make_cell(guard={"recover_s": 0.5, "warn_clearance": 0.5})
        self.monitor, self.twin = running(cell), running(cell)
        self.now, self.heard, self.x = 0.0, {"a": 0.0, "b": 0.0}, {"a": 0.0, "b": 2.0}
        self.permit, self.stops = True, 0

    def feed(self, *entry):
        self.monitor.advance(self.now)
        self.note_state()
        reasons = [
            apply(each, (entry[0], self.now, *entry[1:])) for each in (self.monitor, self.twin)
        ]
        assert reasons[0] == reasons[1]
        assert self.monitor.events == self.twin.events
        self.note_state(by_reset=entry[0] == "reset")
        return reasons[0]

    def note_state(self, by_reset=False):
        assert self.permit or by_reset or not self.monitor.permit
        self.stops += self.permit and not self.monitor.permit
        self.permit = self.monitor.permit

    @rule(seconds=st.sampled_from([0.001, 0.02, 0.1, 0.3]))
    def wait(self, seconds):
        self.now += seconds
        self.monitor.advance(self.now)
        self.note_state()

    @rule(
        robots=st.sampled_from(["a", "b", "ab", "ab"]),
        x=st.sampled_from([0.5, 0.99, 1.0, 2.0, 2.0]),
    )
    def poses(self, robots, x):
        for robot in robots:
            self.heard[robot], self.x[robot] = self.now, x if robot == "b" else 0.0
            self.feed("pose", robot, self.now, self.x[robot], 0.0, None)

    @rule(
        entry=st.sampled_from(
            [
                ("stop", "x"),
                ("fault", "x", None),
                ("message", b"x"),
                ("pose", "a", 0, math.nan, 0, None),
            ]
        )
    )
    def trouble(self, entry):
        self.feed(*entry)
        assert not self.monitor.permit

    @rule(recover=st.booleans())
    def reset(self, recover):
        if self.feed("reset", "test", recover) is None:
            assert self.monitor.state == ("recover" if recover else "run")
            assert recover or self.x["b"] >= 1

    @invariant()
    def a_permit_means_fresh_poses(self):
        assert not self.monitor.permit or self.now - min(self.heard.values()) <= 0.25 + 1e-9

    @invariant()
    def running_means_clear_once_both_have_spoken(self):
        assert self.monitor.state != "run" or self.x["b"] >= 1 or self.heard["a"] != self.heard["b"]

    @invariant()
    def every_stop_has_a_cause_and_one_announcement(self):
        assert (self.monitor.cause is None) == self.monitor.permit
        assert len(bodies(self.monitor, "estop")) == self.stops


TestOperation = Operation.TestCase
TestOperation.settings = settings(max_examples=100, stateful_step_count=40)
