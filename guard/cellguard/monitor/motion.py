"""How one robot is moving: its velocities, whether they keep its limits, and how far it may get."""

import math

from cellguard.cell import Cell, Robot
from cellguard.cell.stopping import Stopping
from cellguard.geometry.parts import Sample
from cellguard.monitor.limits import AccelerationCheck, SpeedCheck
from cellguard.monitor.placement import NOISE_M
from cellguard.monitor.velocimeter import SPEED_WINDOW_S, Velocimeter
from cellguard.text import length, number
from cellguard.transport.sender_clock import SenderClock

# A step that is this long, and this much quicker than the one before (m/s), is no motion: the
# controller has switched to another tool point. But such steps in quick succession are motion,
# from a sender that repeats each position until it has the next.
JUMP_M = 0.02
JUMP_SPEED = 4.0
_JUMP_REST_S = 0.3

_CHECK_EVERY_S = 0.019


class Axis:
    """One thing that moves: the end effector, the carriage, or the tool's tip about its pivot."""

    def __init__(
        self, top_speed: float | None, stopping: Stopping | None, error: float, noise: float
    ) -> None:
        window_s = stopping.window_s if stopping else SPEED_WINDOW_S
        self.meter = Velocimeter(window_s)
        self.too_fast = None if top_speed is None else SpeedCheck(top_speed, noise)
        self.too_hard = stopping and AccelerationCheck(stopping, noise)
        self._noise_speed = 2 * error / window_s
        self._unchecked_s = 0.0

    def add(self, seconds: float, step: complex, permitted: bool) -> str | None:
        """The limit that it has broken, if any. With no permit a robot brakes as it can."""
        meter = self.meter
        meter.add(seconds, step)
        self._unchecked_s += seconds
        if self._unchecked_s < _CHECK_EVERY_S:
            return None
        seconds, self._unchecked_s = self._unchecked_s, 0.0
        if self.too_hard and self.too_hard.broken(*meter.marks[-1][:2]) and permitted:
            return "acceleration"
        if self.too_fast and self.too_fast.broken(meter.speed - self._noise_speed, seconds):
            return "max_speed"
        return None

    def skip(self, seconds: float) -> None:
        self.meter.skip(seconds)
        if self.too_hard:
            self.too_hard.clear()

    def velocity(self, stopping: Stopping) -> tuple[complex, float]:
        """Its measured velocity, and how far the true one may be from that."""
        meter = self.meter
        if not meter.span_s:
            return 0j, stopping.max_speed
        skips, skipped_s = meter.skipped
        error = stopping.velocity_error(meter.span_s) + stopping.acceleration * skipped_s
        return meter.shift / meter.span_s, error + skips * 2 * stopping.pose_error / meter.span_s

    def advance(self, stopping: Stopping, direction: complex, age_s: float) -> float:
        velocity, error = self.velocity(stopping)
        toward = (velocity * direction.conjugate()).real
        return stopping.advance(age_s, toward, abs(velocity), error)


class Motion:
    """`latest` is the newest pose whose stamp advanced: the one whose age is known.

    It is `abrupt` if it jumped or lost its yaw, which no earlier pose could have foretold.
    """

    def __init__(self, cell: Cell, robot: Robot, latest: Sample) -> None:
        self.latest, self.abrupt = latest, False
        self.stopping = stopping = Stopping.of(cell, robot)
        self._robot, self._units, self._radius = robot, cell.units, robot.tool_radius
        noise = cell.from_metres(NOISE_M) + 2 * robot.pose_error
        self._jump, self._jump_speed = (
            cell.from_metres(JUMP_M) + noise,
            cell.from_metres(JUMP_SPEED),
        )
        turn = robot.max_turn_deg_s
        self.tool = Axis(robot.max_speed, stopping, robot.pose_error, noise)
        self.carriage = (
            Axis(robot.max_speed, stopping, robot.pose_error, noise) if robot.rail else None
        )
        tip_speed = None if turn is None else math.radians(turn) * self._radius
        self._tip = Axis(tip_speed, None, robot.pose_error, noise) if robot.tool else None
        self._last_speed, self._doubted, self._arrived = 0.0, False, latest.t
        self._jumped_at = -math.inf

    def add(self, sample: Sample, clock: SenderClock, *, permitted: bool) -> str | None:
        """Take a pose whose stamp advanced, and say which limit the robot has broken, if any."""
        last, seconds, self.latest = self.latest, clock.interval, sample
        step, ride, swing = sample.at - last.at, 0.0, 0.0
        if sample.rail is not None and last.rail is not None:
            ride = sample.rail - last.rail
        if sample.yaw is not None and last.yaw is not None:
            swing = (sample.yaw - last.yaw) * self._radius
        travel, usual = abs(step) + abs(swing), self._last_speed + self._jump_speed
        jumped = travel > self._jump and travel > usual * seconds
        self.abrupt = jumped or (sample.yaw is None and last.yaw is not None)
        if jumped:
            jumped, self._jumped_at = sample.t > self._jumped_at + _JUMP_REST_S, sample.t
        # The braking margin makes do with doubtful intervals if there are no others.
        doubted = clock.doubtful and (self.stopping is not None or not self._doubted)
        arrived, self._arrived = self._arrived, clock.arrived
        self._last_speed, self._doubted = travel / seconds, clock.doubtful
        if jumped or doubted:
            for axis in filter(None, (self.tool, self.carriage, self._tip)):
                axis.skip(max(sample.t - last.t, clock.arrived - arrived))
            return None
        problem = None
        if self._tip and (limit := self._tip.add(seconds, swing, permitted)):
            problem = self._complaint(self._tip, limit)
        if self.carriage and (limit := self.carriage.add(seconds, ride, permitted)):
            problem = self._complaint(self.carriage, limit)
        if limit := self.tool.add(seconds, step, permitted):
            problem = self._complaint(self.tool, limit)
        return problem

    @property
    def measured(self) -> bool:
        return self.stopping is None or self.tool.meter.span_s >= self.stopping.window_s

    @property
    def edge_speed(self) -> float:
        """The speed of the footprint's fastest point."""
        speed = self.tool.meter.speed + (self._tip.meter.speed if self._tip else 0.0)
        return max(speed, self.carriage.meter.speed) if self.carriage else speed

    def _complaint(self, axis: Axis, limit: str) -> str:
        robot = self._robot
        if axis is self._tip:
            return f"its tool turns faster than max_turn_deg_s, {number(robot.max_turn_deg_s or 0)}"
        subject = "its carriage is" if axis is self.carriage else "is"
        amount = length(getattr(robot, limit), self._units)
        if limit == "max_speed":
            return f"{subject} moving faster than max_speed, {amount}/s"
        return f"{subject} speeding up or turning harder than acceleration, {amount}/s²"
