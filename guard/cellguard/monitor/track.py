"""One robot's stream of poses: where it has lately been, how fast, and how fresh that news is."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from operator import attrgetter

from cellguard.cell import Cell, Robot
from cellguard.geometry.footprint import Footprint
from cellguard.geometry.sweep import Sample, Stroke
from cellguard.monitor.events import Cause
from cellguard.monitor.placement import NOISE_M, Placement
from cellguard.monitor.speedometer import Speedometer
from cellguard.transport.sender_clock import SenderClock

# How far stamps may be off before a robot at `max_speed` looks faster than that.
STAMP_JITTER_S = 0.02

_TRIM_EVERY = 64
_time_of = attrgetter("t")


class Track:
    """`history` ends with the latest sample, and is empty until the robot has been heard."""

    def __init__(self, cell: Cell, robot: Robot) -> None:
        self.name = robot.name
        self.robot = robot
        self.footprint = Footprint(cell, robot)
        self.placement = Placement(cell, robot)
        self.clock = SenderClock(cell.guard.stale_after_s)
        self.history: list[Sample] = []
        self.odometer = 0.0
        self.poses = 0
        self.heard = -math.inf
        self.flaw: Cause | None = None  # What was wrong with the latest message.
        self._units = cell.units
        self._stale_after_s = cell.guard.stale_after_s
        self._noise = cell.from_metres(NOISE_M) + 2 * robot.pose_error
        needs_speed = robot.reaction_s or robot.deceleration or robot.max_speed
        self._speedometer = Speedometer() if needs_speed else None
        self._pose_error, self._max_speed = robot.pose_error, robot.max_speed or math.inf
        self._overrun = 0.0  # How far it has lately got ahead of a robot at `max_speed`.
        self._yaw = 0.0

    def add(self, now: float, stamp: float, x: float, y: float, yaw: float | None) -> None:
        """Take finite numbers as the robot sent them. Raises `BadPose` if they are out of reach."""
        x, y = self.placement.within_reach(x, y)
        clock, history = self.clock, self.history
        highest = clock.stamp
        if clock.read(stamp, now):
            if self.flaw and (self.flaw.kind != "stale" or stamp > highest):
                self.flaw = None
        else:
            detail = f"{self.name}: its stamp jumped back from {highest:.3f} to {stamp:.3f}"
            self.flaw = Cause("stale", (self.name,), detail)
        t = clock.sent
        last = history[-1] if history else Sample(-math.inf, x, y, None, 0.0, 0.0)
        step = travel = math.hypot(x - last.x, y - last.y)
        if now - last.t > self._stale_after_s:
            self._forget()  # No straight line can stand for a gap this long.
            step = 0.0
        if self.footprint.tool_radius:
            yaw, swing = self._turn(yaw, last.yaw)
            travel += swing
        else:
            yaw = None
        margin = self._pose_error
        if meter := self._speedometer:
            interval = meter.add(clock.elapsed, x, y, self._yaw)
            # A robot that stands or crawls cannot be too fast, whatever its stamps say.
            if step > self._noise or meter.speed > self._max_speed or self._overrun:
                self._check_speed(meter.speed, interval, step, now - self.heard)
            margin = self.robot.margin(meter.speed + meter.turn_rate * self.footprint.tool_radius)
        self.odometer += travel + abs(margin - last.margin)
        history.append(Sample(t, x, y, yaw, margin, self.odometer))
        self.heard = now
        self.poses += 1
        if not self.poses % _TRIM_EVERY:
            del history[: self._index_before(t - self._stale_after_s)]

    def age(self, now: float) -> float:
        """Seconds since the latest pose was sent; infinite before the first."""
        return now - self.clock.sent

    def why_old(self, now: float) -> str:
        if not self.history:
            return f"{self.name}: no pose yet"
        clock = self.clock
        if now - self.heard > self.age(now) / 2:
            return f"{self.name}: no pose for {now - self.heard:.3f} s"
        if now - clock.arrived > self.age(now) / 2:
            return f"{self.name}: its stamp has been frozen for {now - clock.arrived:.3f} s"
        return f"{self.name}: its poses arrive {clock.arrived - clock.sent:.3f} s late"

    def stroke(self) -> Stroke:
        """The move to the latest sample."""
        history = self.history
        return Stroke(self.footprint, history[-2 if len(history) > 1 else -1], history[-1])

    def strokes(self, since: float, until: float) -> Iterator[Stroke]:
        """The moves that touch a span of time."""
        history = self.history
        for index in range(bisect_left(history, since, key=_time_of), len(history)):
            start = history[max(index - 1, 0)]
            if start.t > until:
                return
            yield Stroke(self.footprint, start, history[index])

    def odometer_before(self, t: float) -> float:
        return self.history[self._index_before(t)].odometer

    def _index_before(self, t: float) -> int:
        return max(bisect_left(self.history, t, key=_time_of) - 1, 0)

    def _forget(self) -> None:
        self.history.clear()
        self._overrun = 0.0
        if self._speedometer:
            self._speedometer.clear()

    def _turn(self, yaw: float | None, last: float | None) -> tuple[float | None, float]:
        """The yaw in the cell's frame, unwrapped, and how far the tool's edge swung."""
        radius = self.footprint.tool_radius
        if yaw is None:
            return None, 0.0 if last is None else 2 * radius
        turn = math.remainder(yaw + self.placement.yaw - self._yaw, math.tau)
        self._yaw += turn
        return self._yaw, 2 * radius if last is None else abs(turn) * radius

    def _check_speed(self, speed: float, interval: float, step: float, wait: float) -> None:
        """Set `flaw` if the robot leapt, or has kept up a speed that cannot be true."""
        limit = self._max_speed
        if limit == math.inf:
            return
        allowed = limit * STAMP_JITTER_S + self._noise
        self._overrun = max(0.0, self._overrun + (speed - limit) * interval)
        leapt = step > limit * (interval or wait) + allowed
        if leapt or self._overrun > allowed:
            self._overrun = min(self._overrun, allowed)
            move = f"leapt {step:.4g} {self._units}" if leapt else "is moving"
            detail = f"{self.name}: {move} faster than max_speed, {limit:g} {self._units}/s"
            self.flaw = self.flaw or Cause("invalid_pose", (self.name,), detail)
