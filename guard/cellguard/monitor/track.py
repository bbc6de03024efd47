"""One robot's stream of poses: where it has lately been, how fast, and how fresh that news is."""

import math
from bisect import bisect_left
from collections import deque
from operator import attrgetter
from typing import Any

from cellguard.cell import Cell, Robot
from cellguard.cell.stopping import Stopping
from cellguard.geometry.footprint import Footprint
from cellguard.geometry.parts import Sample
from cellguard.monitor.body import Body
from cellguard.monitor.events import Cause, CauseKind
from cellguard.monitor.limits import STAMP_JITTER_S
from cellguard.monitor.motion import JUMP_M, JUMP_SPEED, Motion
from cellguard.monitor.placement import NOISE_M, BadPose, Placement, finite
from cellguard.monitor.senders import Senders
from cellguard.text import length
from cellguard.transport.sender_clock import SenderClock

# What a robot with no stated speed is taken to be capable of, in m/s.
USUAL_TOP_SPEED = 2.0

# No wrist turns further than this, so a larger yaw is not in radians.
MOST_YAW = 2 * math.tau

# A robot's next pose is overdue when its latest is this much older than they usually get.
OVERDUE = 1.5
_JITTER_S = 0.005
_SLOWEST_PERIOD_S = 0.25

_TRIM_EVERY = 64
_time_of = attrgetter("t")


class Track(Body):
    """`history` is empty until the robot has been heard."""

    def __init__(self, cell: Cell, robot: Robot) -> None:
        self.footprint = Footprint(cell, robot)
        super().__init__(robot.name, self.footprint.shapes)
        self.history = []
        self.robot = robot
        self.stopping = Stopping.of(cell, robot)
        self.placement = Placement(cell, robot)
        self.clock = SenderClock(cell.guard.stale_after_s, robot.clock_rate)
        self.motion: Motion | None = None
        self.noise = cell.from_metres(NOISE_M) + 2 * robot.pose_error
        usual = max(robot.speed or 0.0, cell.from_metres(USUAL_TOP_SPEED))
        self.top_speed = robot.max_speed or usual
        self.poses = 0
        self.heard = -math.inf
        # How old each pose was when the next one came. At first, the stream may be a slow one.
        self.ages = deque([min(cell.guard.stale_after_s, _SLOWEST_PERIOD_S) / OVERDUE], maxlen=8)
        self.flaw: Cause | None = None  # What was wrong with the latest message.
        self.overreach = 0.0  # Positive if that was its place alone.
        self.yaw_in_degrees = False
        self._cell, self._stale_after_s = cell, cell.guard.stale_after_s
        self._needs_speed = bool(robot.reaction_s or robot.deceleration or robot.max_speed)
        self._bounded = bool(robot.reach or robot.rail)
        self._jump = min(cell.from_metres(JUMP_M), self.top_speed * STAMP_JITTER_S) + self.noise
        self.senders = Senders()
        self._yaw = 0.0

    def add(
        self,
        now: float,
        stamp: float,
        at: complex,
        yaw: float | None,
        rail: float | None,
        permitted: bool,
    ) -> None:
        """Take a pose in the cell's frame. Raises `BadPose` if it is far out of reach."""
        clock, history = self.clock, self.history
        overreach = self.placement.overreach(at, rail) if self._bounded else 0.0
        if overreach > 0 and not self.placement.could_overshoot_to(at, rail):
            raise BadPose(self.placement.why_out_of_reach(at, rail))
        highest, age = clock.stamp, now - clock.sent
        in_order = clock.read(stamp, now)
        if self.flaw and (self.flaw.kind != "stale" or stamp > highest):
            self.flaw, self.overreach = None, 0.0
        if not in_order:
            self._blame("stale", f"its stamp jumped back from {highest:.3f} to {stamp:.3f}")
        sample = Sample(clock.sent, at, yaw, rail, self.robot.pose_error)
        last = history[-1] if history else sample
        if now - last.t > self._stale_after_s:
            history.clear()  # No straight line can stand for a gap this long.
        travel = step = abs(at - last.at)
        if step > self._jump and history:
            self._check_leap(last.at, at, clock.interval or now - self.heard, now)
        if now - self.senders.rivals_at <= self._stale_after_s:
            self.flaw = None
            self._blame("invalid_pose", "two programs send its poses")
        if self._needs_speed:
            self._measure(sample, permitted, afresh=not in_order)
        if overreach > 0 and not self.flaw:
            self._blame("invalid_pose", self.placement.why_out_of_reach(at, rail))
            self.overreach = overreach
        if rail is not None or yaw is not None or last.yaw is not None:
            travel = self.footprint.travel(last, sample)
            if (yaw is None) != (last.yaw is None):
                travel += 2 * self.footprint.tool_radius
        sample.odometer = self.odometer = self.odometer + travel + abs(sample.margin - last.margin)
        if clock.interval:
            self.ages.append(age)
        history.append(sample)
        self.heard = now
        self.poses += 1
        if not self.poses % _TRIM_EVERY:
            del history[: self._index_before(sample.t - self._stale_after_s)]

    def heading(self, yaw: Any, quaternion: Any) -> float | None:
        """The tool's yaw in the cell, unwrapped; None where its outline does not count."""
        if quaternion is not None:
            if not isinstance(quaternion, list | tuple) or len(quaternion) != 4:
                raise BadPose(f"quaternion is {quaternion!r:.40}, not [x, y, z, w]")
            yaw = self.placement.heading(None, [finite("quaternion", q) for q in quaternion])
        elif yaw is not None:
            # Once seen, it holds: a few degrees would pass for radians.
            self.yaw_in_degrees |= abs(yaw) > MOST_YAW
            yaw = None if self.yaw_in_degrees else self.placement.heading(yaw)
        if yaw is None:
            return None
        self._yaw += math.remainder(yaw - self._yaw, math.tau)
        return self._yaw

    def circle(self, pose: Sample) -> tuple[complex, float]:
        return self.footprint.circle(pose)

    def age(self, now: float) -> float:
        """Seconds since the latest pose was sent; infinite before the first."""
        return now - self.clock.sent if self.history else math.inf

    @property
    def overdue_at(self) -> float:
        return self.clock.sent + OVERDUE * max(self.ages) + _JITTER_S

    def overdue(self, now: float) -> bool:
        return now >= self.overdue_at

    def lag(self) -> float:
        """How late the latest pose was when it came."""
        return self.clock.arrived - self.clock.sent if self.history else 0.0

    def why_old(self, now: float) -> str:
        if not self.history:
            return f"{self.name}: no pose yet"
        if now - self.heard > self.age(now) / 2:
            return f"{self.name}: no pose for {now - self.heard:.3f} s"
        if now - self.clock.arrived > self.age(now) / 2:
            return f"{self.name}: its stamp has been frozen for {now - self.clock.arrived:.3f} s"
        return f"{self.name}: its poses arrive {self.lag():.3f} s late"

    def before(self, t: float) -> Sample:
        return self.history[self._index_before(t)]

    def _index_before(self, t: float) -> int:
        return max(bisect_left(self.history, t, key=_time_of) - 1, 0)

    def _measure(self, sample: Sample, permitted: bool, *, afresh: bool) -> None:
        clock = self.clock
        if self.motion is None or afresh or clock.interval > self._stale_after_s:
            self.motion = Motion(self._cell, self.robot, sample)
        elif clock.interval and (problem := self.motion.add(sample, clock, permitted=permitted)):
            self._blame("invalid_pose", problem)
        if self.stopping is None:
            sample.margin = self.robot.margin(self.motion.edge_speed)

    def _check_leap(self, start: complex, end: complex, seconds: float, now: float) -> None:
        step, limit, units = abs(end - start), self.robot.max_speed, self._cell.units
        if step > self._cell.from_metres(JUMP_SPEED) * seconds:
            self.senders.leap(start, end, now)
        if limit and step > limit * (seconds + STAMP_JITTER_S) + self.noise:
            jump, top = length(step, units), length(limit, units)
            self._blame("invalid_pose", f"its pose jumped {jump}, faster than max_speed, {top}/s")

    def _blame(self, kind: CauseKind, problem: str) -> None:
        self.flaw = self.flaw or Cause(kind, (self.name,), f"{self.name}: {problem}")
