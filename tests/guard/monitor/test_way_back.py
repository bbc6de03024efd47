"""From every stop there is a way back to `run`, and no permit on the way breaks the rule.

`WAY_BACK_EXAMPLES=2000 pytest tests/guard/monitor/test_way_back.py --timeout 0` searches further.
"""

import math
import os

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from cellguard.monitor import Monitor
from tests.support.faulty_cell import NAMES, RECOVER_SPEED, SPOKES, FaultyCell, Layout

ROBOTS, PLACES = st.sampled_from(NAMES), st.sampled_from(list(SPOKES))
WHEREABOUTS = st.tuples(*[PLACES] * len(NAMES))
LAYOUTS = st.builds(Layout, st.sampled_from([0.3, 0.4]), st.booleans())


def go_back_to_work(cell):
    """The steps of the manual. A dead robot stays dead, and a lag stays."""
    monitor, robots = cell.monitor, cell.robots.values()
    for robot in robots:
        robot.sends_nan, robot.silent, robot.twin_since = False, robot.dead, math.inf
    cell.wait(3.0 if any(robot.lag_s or robot.excused_s for robot in robots) else 1.2)
    monitor.stop(cell.now, "test")
    lagging = any(robot.lag_s and not robot.dead for robot in robots)
    for robot in robots:
        if robot.dead:
            at = robot.body.at
            assert monitor.exclude(cell.now, "test", robot.name, (at.real, at.imag)) is None
        elif robot.name in monitor.excluded:
            if robot.lag_s:
                cell.reset(accept_lag=True)
                monitor.stop(cell.now, "test")
            assert monitor.include(cell.now, "test", robot.name) is None
    for _ in range(8):
        cell.reset(accept_lag=lagging)
        cell.wait(0.4)  # With a hair's breadth to spare, noise may stop it again.
        if monitor.state == "run":
            return
        assert cell.reset(recover=True, accept_lag=lagging) is None
        for robot in robots:
            if not robot.dead:
                robot.head_for("home", 0.8 * RECOVER_SPEED)
        cell.finish_moves()
        assert monitor.permit or "allowed for recovery" in monitor.cause.detail, monitor.cause
        cell.wait(0.3 + max(robot.lag_s for robot in robots))
    pytest.fail(f"no way back from {monitor.cause}")


class Shift(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.cell = FaultyCell()
        self.robots, self.monitor = self.cell.robots, self.cell.monitor

    @initialize(places=WHEREABOUTS)
    def start(self, places):
        assert self.cell.reset() is None
        self.jog_by_hand(places)

    @invariant()
    def the_permit_is_allowed(self):
        self.cell.judge()

    @rule(seconds=st.sampled_from([0.04, 0.3, 1.5]))
    def wait(self, seconds):
        self.cell.wait(seconds)

    @rule(name=ROBOTS, place=PLACES, speed=st.sampled_from([0.2, 1.2]), recover=st.booleans())
    def reset_and_drive(self, name, place, speed, recover):
        self.cell.reset(recover=recover)
        if not self.robots[name].dead:
            self.robots[name].head_for(place, speed)
            self.cell.finish_moves()

    @rule(places=WHEREABOUTS)
    def jog_by_hand(self, places):
        for robot, place in zip(self.robots.values(), places, strict=True):
            if not (robot.silent):
                robot.head_for(place, 1.0, by_hand=True)
        self.cell.finish_moves()

    @rule(name=ROBOTS)
    def fall_silent_or_speak_again(self, name):
        robot = self.robots[name]
        robot.silent = robot.dead or not robot.silent
        self.cell.wait(0.3)

    @rule(name=st.sampled_from(NAMES[1:]))
    def die(self, name):
        self.robots[name].dead = self.robots[name].silent = True
        self.cell.wait(0.3)

    @rule(name=ROBOTS, lag_s=st.sampled_from([0.0, 0.12, 1.0]), then_s=st.sampled_from([0.3, 2.4]))
    def lag(self, name, lag_s, then_s):
        self.robots[name].lag_s = lag_s
        self.cell.wait(then_s)

    @rule(name=ROBOTS, jump_s=st.sampled_from([-3600, -0.2, -0.03, 0.2, 3600]), anew=st.booleans())
    def jump_the_clock_or_restart(self, name, jump_s, anew):
        robot = self.robots[name]
        if not robot.silent:
            robot.clock_offset_s += jump_s
            robot.sender += anew
            robot.excused_s = max(robot.excused_s, robot.lag_s)
            self.cell.wait(0.08 + robot.lag_s)

    @rule(name=ROBOTS)
    def send_nan_or_numbers_again(self, name):
        self.robots[name].sends_nan ^= True
        self.cell.wait(0.08)

    @rule(name=ROBOTS)
    def a_second_sender_comes_and_goes(self, name):
        robot = self.robots[name]
        if not (robot.silent or robot.lag_s):
            robot.twin_since = self.cell.now
            self.cell.wait(0.3)
            self.cell.reset()
            robot.twin_since = math.inf

    @rule()
    def guard_fault(self):
        self.monitor.fault(self.cell.now, "a bug")
        assert self.cell.reset() is not None

    @rule()
    def stop(self):
        self.monitor.stop(self.cell.now, "test")
        assert not self.monitor.permit

    @rule(recover=st.booleans(), accept_lag=st.booleans())
    def reset(self, recover, accept_lag):
        self.cell.reset(recover=recover, accept_lag=accept_lag)

    @rule(name=ROBOTS, measured=st.booleans())
    def exclude(self, name, measured):
        at, permitted = self.robots[name].body.at, self.monitor.permit
        reason = self.monitor.exclude(
            self.cell.now, "test", name, (at.real, at.imag) if measured else None
        )
        assert reason or not permitted
        self.cell.reset()

    @rule(name=ROBOTS)
    def include(self, name):
        robot = self.robots[name]
        reason = self.monitor.include(self.cell.now, "test", name)
        assert reason or (robot.seen and self.cell.now - robot.seen.t < 0.3 + robot.excused_s)

    @rule(layout=LAYOUTS)
    def reload(self, layout):
        permitted = self.monitor.permit
        assert (self.cell.reload(layout) is not None) == permitted
        self.cell.reset()

    @rule()
    def follow_the_manual(self):
        go_back_to_work(self.cell)

    def teardown(self):
        go_back_to_work(self.cell)


Shift.TestCase.settings = settings(
    max_examples=int(os.environ.get("WAY_BACK_EXAMPLES", "25")),
    stateful_step_count=12,
    derandomize=True,
    phases=[Phase.generate],  # Shrinking takes minutes, and the sequences are short.
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
TestShift = Shift.TestCase


@pytest.mark.parametrize(
    ("place", "complaint"),
    [("the middle", "ab: .* but need"), ("the zone", "zone 0"), ("beyond reach", "out of reach")],
)
def test_the_judge_catches_a_monitor_that_never_stops(monkeypatch, place, complaint):
    cell = FaultyCell()
    cell.reset()
    monkeypatch.setattr(Monitor, "_trip", lambda *_: None)
    for name in "ab":
        cell.robots[name].head_for(place, 1.0)
    with pytest.raises(AssertionError, match=complaint):
        cell.finish_moves()
