"""Three robots that go wrong in many ways, the real monitor, and a judge of each permit.

Each robot moves out and back along spokes from its home: to the middle, where it meets the others,
into a zone, or beyond its reach. So the way home always lessens an overlap. The judge shares no
code with the monitor.
"""

import cmath
import itertools
import math
import random
from collections import deque
from functools import cache
from typing import NamedTuple

from cellguard.cell import Cell
from cellguard.monitor import Monitor
from tests.support.closed_loop.geometry import gaps, polygon, shortest_way
from tests.support.closed_loop.physics import Body, Machine

NAMES = "abc"
TICK_S = 0.04
STALE_AFTER_S, PERMIT_S, REACTION_S = 0.25, 0.12, 0.04
RECOVER_SPEED = 0.25
ACCELERATION, DECELERATION, MAX_SPEED, POSE_ERROR = 2.0, 4.0, 1.2, 0.002
ARM_WIDTH, REACH = 0.2, 2.6

# For the robot on the +x side. The others' are turned about the middle.
_BASE, _HOME = 2.6 + 0j, 1.2 + 0j
SPOKES = {
    "the middle": 0.15 + 0j,
    "home": _HOME,
    "near the middle": 0.5 + 0j,
    "the zone's edge": 1.2 + 0.65j,
    "the zone": 1.2 + 0.95j,
    "beyond reach": _BASE + cmath.rect(REACH + 0.03, math.radians(-112)),
}
_NOTCH = (0.6 + 0.9j, 1.2 + 1.05j, 1.8 + 0.9j, 1.8 + 1.3j, 0.6 + 1.3j)
_PILLAR = (-0.1 - 0.1j, 0.1 - 0.1j, 0.1 + 0.1j, -0.1 + 0.1j)
_TURNS = {name: cmath.rect(1, k * math.tau / 3) for k, name in enumerate(NAMES)}


class Layout(NamedTuple):
    """What a reload can change. Each robot's own zone applies to it alone."""

    radius: float = 0.3
    pillar: bool = False

    def zones(self, name):
        return [tuple(_TURNS[name] * corner for corner in _NOTCH)] + [_PILLAR] * self.pillar

    def machine(self, name):
        turn = _TURNS[name]
        limits = {"acceleration": ACCELERATION, "deceleration": DECELERATION}
        return Machine(turn * _HOME, self.radius, turn * _BASE, arm_width=ARM_WIDTH, **limits)

    @cache  # noqa: B019  There are only a few layouts.
    def cell(self):
        def point(place):
            return [place.real, place.imag]

        keys = {
            "d_ee": 2 * self.radius,
            "reach": REACH,
            "arm_width": ARM_WIDTH,
            "max_speed": MAX_SPEED,
            "acceleration": ACCELERATION,
            "deceleration": DECELERATION,
            "reaction_s": REACTION_S,
            "pose_error": POSE_ERROR,
        }
        robots = [{"name": n, "base": point(self.machine(n).base), **keys} for n in NAMES]
        zones = [
            {"name": f"{name}{k}", "polygon": list(map(point, zone)), "robots": [name]}
            for name in NAMES
            for k, zone in enumerate(self.zones(name))
        ]
        guard = {"permit_s": PERMIT_S, "stale_after_s": STALE_AFTER_S, "recover_s": 3.0}
        return Cell(units="m", alpha=1, robots=robots, zones=zones, guard=guard)


class Seen(NamedTuple):
    """The truth behind a pose."""

    t: float
    at: complex
    velocity: complex


class FaultyRobot:
    """`excused_s` is a lag that the guard was told to accept, or that no stamp could show."""

    def __init__(self, name):
        self.name, self.body = name, Body(Layout().machine(name))
        self.way = deque()
        self.speed, self.by_hand = 0.0, False
        self.silent = self.dead = self.sends_nan = False
        self.twin_since = math.inf
        self.lag_s = self.excused_s = self.clock_offset_s = 0.0
        self.sender = 0
        self.in_flight = deque()
        self.seen = None  # Its latest pose at the guard; None if that was no number.
        self.fast_for_s = 0.0

    def head_for(self, spoke, speed, *, by_hand=False):
        """By hand it needs no permit."""
        turn, start, goal = _TURNS[self.name], self.body.at, SPOKES[spoke]
        out, back = goal - _HOME, start / turn - _HOME
        in_line = abs(back) < 0.01 or not out or abs(cmath.phase(out / back)) < 0.1
        self.way = deque([turn * _HOME] * (not in_line) + [turn * goal])
        self.speed, self.by_hand = speed, by_hand

    def move(self, now, permit):
        body = self.body
        while self.way and abs(self.way[0] - body.at) < 0.003 and abs(body.velocity) < 0.05:
            self.way.popleft()
        left = self.way[0] - body.at if self.way else 0j
        speed = min(self.speed, math.sqrt(ACCELERATION * abs(left)), abs(left) / (2 * TICK_S))
        body.wanted = left and left / abs(left) * speed
        if permit or self.by_hand:
            body.drives_until = now + REACTION_S
        body.advance(now)
        self.fast_for_s = (self.fast_for_s + TICK_S) * (abs(body.velocity) > 1.5 * RECOVER_SPEED)


class FaultyCell:
    def __init__(self):
        self.layout, self.now = Layout(), 0.0
        self.monitor = Monitor(self.layout.cell())
        self.robots = {name: FaultyRobot(name) for name in NAMES}
        self.released = False  # Whether the latest stop was followed by an accepted reset.
        self.overlapped = set()  # When recovery began.
        self._random = random.Random(0)
        self.wait(0.3)

    def wait(self, seconds, until=lambda: False):
        for _ in range(round(seconds / TICK_S)):
            self._tick()
            if until():
                break

    def finish_moves(self):
        """Until each robot has arrived, or is at rest for lack of a permit."""
        robots = self.robots.values()
        self.wait(20, lambda: all(not r.way or r.body.at_rest for r in robots))
        for robot in robots:
            robot.way.clear()
            robot.by_hand = False

    def reset(self, **options):
        lags, recovering = self.monitor.accepted_lags, self.monitor.state == "recover"
        reason = self.monitor.reset(self.now, "test", **options)
        assert options.get("accept_lag") or self.monitor.accepted_lags == lags
        if options.get("accept_lag"):
            for robot in self.robots.values():
                robot.excused_s = max(robot.excused_s, robot.lag_s)
        if reason is None:
            self.released = True
            if not recovering:
                self.overlapped = {who for who, gap, _ in self._gaps() if gap < 4 * POSE_ERROR}
        self.judge()
        return reason

    def reload(self, layout):
        reason = self.monitor.reload(self.now, "test", layout.cell())
        if reason is None:
            self.layout = layout
        return reason

    def judge(self):
        """Fails if the monitor gives a permit that the rule forbids."""
        monitor = self.monitor
        if not monitor.permit:
            self.released = False
            return
        assert self.released, "a stop did not latch"
        for robot in self.robots.values():
            if robot.name not in monitor.excluded:
                self._judge_stream(robot)
        for who, gap, needed in self._gaps():
            if monitor.state == "run":
                assert gap >= needed, f"{who}: {gap:.4f} m apart, but need {needed:.4f} m"
            elif who not in self.overlapped:
                assert gap > -0.02, f"{who}: recovery let them into an overlap"

    def _judge_stream(self, robot):
        name, seen = robot.name, robot.seen
        assert seen, f"{name} sends no numbers"
        assert self.now - seen.t <= STALE_AFTER_S + robot.excused_s + 0.02, f"{name} is stale"
        assert self.now - robot.twin_since < 0.2 + robot.lag_s, f"{name} has two senders"
        if self.monitor.state == "run":
            assert abs(seen.at - robot.body.machine.base) < REACH + 0.01, f"{name} is out of reach"
        else:
            assert robot.fast_for_s < 0.4 + robot.lag_s, f"{name} is too fast for recovery"

    def _gaps(self):
        """For each pair and zone: the gap, and the room that the discs' worst case would use up.

        A robot is taken where the guard last saw it, and one out of service that sends nothing
        where it really is.
        """
        excluded, states = self.monitor.excluded, {}
        for name, robot in self.robots.items():
            unseen = robot.seen is None or (name in excluded and robot.silent)
            states[name] = Seen(0, robot.body.at, robot.body.velocity) if unseen else robot.seen

        def advance(name, way):
            if name in excluded:
                return 0.0
            speed, seconds = (states[name].velocity / way).real, PERMIT_S + REACTION_S
            ramp_s = min(seconds, (MAX_SPEED - abs(states[name].velocity)) / ACCELERATION)
            last = speed + ACCELERATION * ramp_s
            driven = (speed + last) / 2 * ramp_s + last * (seconds - ramp_s)
            return max(driven + max(last, 0) ** 2 / (2 * DECELERATION), 0.0)

        for one, other in itertools.combinations(NAMES, 2):
            if one not in excluded or other not in excluded:
                way = states[other].at - states[one].at
                gap, way = abs(way) - 2 * self.layout.radius, way / abs(way)
                yield one + other, gap, advance(one, way) + advance(other, -way)
        for name in sorted(set(NAMES) - set(excluded)):
            for k, (gap, way) in enumerate(_zone_gaps(self.layout, name, states[name].at)):
                yield f"{name} and zone {k}", gap, advance(name, way)

    def _tick(self):
        self.now += TICK_S
        for robot in self.robots.values():
            robot.move(self.now, self.monitor.permit and robot.name not in self.monitor.excluded)
            self._send(robot)
        self.monitor.advance(self.now)
        self.judge()

    def _send(self, robot):
        now, body = self.now, robot.body
        if not robot.silent:
            at = body.at + cmath.rect(POSE_ERROR, math.tau * self._random.random())
            x = math.nan if robot.sends_nan else at.real
            pose = {"t": now + robot.clock_offset_s, "x": x, "y": at.imag, "sender": robot.sender}
            seen = None if robot.sends_nan else Seen(now, body.at, body.velocity)
            robot.in_flight.append((now, pose, seen))
        while robot.in_flight and robot.in_flight[0][0] + robot.lag_s <= now + 1e-9:
            sent, pose, robot.seen = robot.in_flight.popleft()
            robot.excused_s = min(robot.excused_s, now - sent)
            self.monitor.pose(now, robot.name, **pose)
        if robot.twin_since < now:
            home = body.machine.start
            stamp = now + robot.clock_offset_s
            self.monitor.pose(now, robot.name, stamp, home.real, home.imag, sender=-1)


@cache
def _zone_gaps(layout, name, at):
    """The disc's gap to each of its zones, and the way there."""
    disc = Machine(at, layout.radius).shape()
    zones = [polygon(zone) for zone in layout.zones(name)]
    return [(float(gaps(disc, zone)[0]), shortest_way(disc, zone)[1]) for zone in zones]
