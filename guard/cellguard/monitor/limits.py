"""Telling when a robot breaks the limits that the cell file states for it."""

from collections import deque

from cellguard.cell.stopping import Stopping
from cellguard.geometry.convex import closest_approach

# How far stamps may be off before a robot at `max_speed` looks faster than that.
STAMP_JITTER_S = 0.02


class SpeedCheck:
    """Follows how far something has lately got ahead of one that keeps to `limit`."""

    __slots__ = ("allowed", "lead", "limit")

    def __init__(self, limit: float, noise: float) -> None:
        self.limit, self.allowed = limit, limit * STAMP_JITTER_S + noise
        self.lead = 0.0

    def broken(self, speed: float, seconds: float) -> bool:
        lead = self.lead + (speed - self.limit) * seconds
        self.lead = 0.0 if lead < 0 else min(lead, self.allowed)
        return lead > self.allowed


class AccelerationCheck:
    """Compares the mean velocities of two spans in a row. Slowing down is never a fault."""

    def __init__(self, stopping: Stopping, noise: float) -> None:
        self._limit, self._noise = stopping.acceleration, noise
        # Long against noise, yet short enough to end before the robot is at full speed.
        self._span_s = min(max(stopping.max_speed / stopping.acceleration / 3, 0.05), 0.2)
        self._marks: deque[tuple[float, complex]] = deque()

    def clear(self) -> None:
        self._marks.clear()

    def broken(self, t: float, at: complex) -> bool:
        marks = self._marks
        if marks and t < marks[-1][0] + self._span_s / 8:
            return False
        marks.append((t, at))
        while len(marks) > 3 and marks[1][0] <= t - 2 * self._span_s:
            marks.popleft()
        if len(marks) < 3:
            return False
        (t0, first), (t1, middle) = marks[0], marks[len(marks) // 2]
        before, after = (middle - first) / (t1 - t0), (at - middle) / (t - t1)
        blur = self._noise + max(abs(before), abs(after)) * STAMP_JITTER_S / 2
        allowed = self._limit * (t - t0) / 2 + blur * (1 / (t1 - t0) + 1 / (t - t1))
        return abs(closest_approach(after, after - before)) > allowed
