"""How far a robot with mass can get before it is at rest. docs/stopping.md has the argument."""

import math
from dataclasses import dataclass
from typing import Self

from cellguard.cell.model import Cell, Robot

# The stream that plans count on: a pose at least this often, and none older than this at the guard.
PLANNED_PERIOD_S = 0.02
PLANNED_AGE_S = 0.03

# The guard may stop when this little room is left.
ROOM_TOLERANCE_M = 5e-4

_SHORTEST_WINDOW_S = 0.02


@dataclass(frozen=True, slots=True)
class Stopping:
    """`delay_s` is how long the robot may carry on after the last permit that it gets is sent."""

    acceleration: float
    max_speed: float
    deceleration: float
    pose_error: float
    delay_s: float
    tolerance: float

    @classmethod
    def of(cls, cell: Cell, robot: Robot) -> Self | None:
        """None for a robot with no `acceleration`."""
        if not (robot.acceleration and robot.max_speed and robot.deceleration):
            return None
        return cls(
            robot.acceleration,
            robot.max_speed,
            robot.deceleration,
            robot.pose_error,
            cell.guard.permit_lifetime_s + robot.reaction_s,
            cell.from_metres(ROOM_TOLERANCE_M),
        )

    @property
    def window_s(self) -> float:
        """The span over which a measured velocity has the least error."""
        return max(2 * math.sqrt(self.pose_error / self.acceleration), _SHORTEST_WINDOW_S)

    @property
    def memory_s(self) -> float:
        """How long a past speed shows in the guard's estimate."""
        return self.window_s + PLANNED_PERIOD_S + PLANNED_AGE_S

    @property
    def growth(self) -> float:
        """`advance` grows with the pose's age no faster than this."""
        return self.max_speed * (1 + self.acceleration / self.deceleration)

    def velocity_error(self, span_s: float) -> float:
        """How far the velocity at the end of a span can be from the mean measured over it."""
        return self.acceleration * span_s / 2 + 2 * self.pose_error / span_s

    def advance(self, age_s: float, toward: float, speed: float, error: float) -> float:
        """The furthest that the robot gets in one direction from its latest pose, until it rests.

        Its measured velocity has the size `speed`, the part `toward` in that direction, and may be
        off by `error`. Braking counts in full in every direction, since a path may curve.

        >>> stopping = Stopping(2.0, 1.2, 4.0, pose_error=0.0, delay_s=0.3, tolerance=0.0)
        >>> [round(stopping.advance(0.0, v, abs(v), 0.0), 3) for v in (0.0, 1.2, -1.0)]
        [0.135, 0.54, 0.135]
        """
        last_s = age_s + self.delay_s
        if toward >= 0 or not speed:
            return self._braking_at(last_s, toward + error, speed + error)
        # A robot that leaves may have shed any part of its speed, and may brake at any moment.
        # Below max_speed the result is convex in both, so the worst case is at a corner.
        spare, rate = self.max_speed - error, self.acceleration
        worst = self._braking_at(last_s, error, error)
        for seconds in (0.0, min(max((spare - speed) / rate, 0.0), last_s), last_s):
            kept = min(max(spare - rate * seconds, 0.0), speed)
            worst = max(
                worst, self._braking_at(seconds, error + kept * toward / speed, error + kept)
            )
        return worst

    def most_advance(self, age_s: float) -> float:
        """The `advance` of a robot at full speed, which no other exceeds."""
        top = self.max_speed
        return self.pose_error + top * (age_s + self.delay_s + top / (2 * self.deceleration))

    def room(self, speed: float, age_s: float = PLANNED_AGE_S) -> float:
        """The room that a plan must leave all round a robot, for the guard never to stop it.

        `speed` is its highest true speed in the last `memory_s`. Noise is taken at its worst.
        """
        measured = speed + 2 * self.pose_error / self.window_s
        error = self.velocity_error(self.window_s + PLANNED_PERIOD_S)
        misplaced = speed * age_s + self.pose_error
        return self.advance(age_s, measured, measured, error) + misplaced + self.tolerance

    def _braking_at(self, seconds: float, toward: float, speed: float) -> float:
        """The advance if the robot speeds up for that long, and then brakes."""
        rate, top = self.acceleration, self.max_speed
        toward = min(toward, top)
        ramp_s = min((top - toward) / rate, seconds)
        driven = toward * ramp_s + rate * ramp_s * ramp_s / 2 + top * (seconds - ramp_s)
        speed = min(speed + rate * seconds, top)
        return self.pose_error + driven + speed * speed / (2 * self.deceleration)
