"""Measuring speed from noisy positions."""

import math
from collections import deque

# Over this long, 0.1 mm of noise reads as a few mm/s. A change of speed shows in full after it.
SPEED_WINDOW_S = 0.04


class Speedometer:
    """Speed over the last `SPEED_WINDOW_S`, the same in every direction."""

    __slots__ = ("_marks", "speed", "turn_rate")

    def __init__(self) -> None:
        self._marks: deque[tuple[float, float, float, float]] = deque()
        self.speed = 0.0
        self.turn_rate = 0.0

    def add(self, t: float, x: float, y: float, yaw: float) -> float:
        """Take a pose, its yaw unwrapped, and give the time since the last one that counted."""
        marks = self._marks
        step = t - marks[-1][0] if marks else 0.0
        if marks and step <= 0:
            return 0.0
        marks.append((t, x, y, yaw))
        while len(marks) > 2 and marks[1][0] <= t - SPEED_WINDOW_S:
            marks.popleft()
        then, old_x, old_y, old_yaw = marks[0]
        span = t - then if t - then > SPEED_WINDOW_S else SPEED_WINDOW_S
        self.speed = math.hypot(x - old_x, y - old_y) / span
        self.turn_rate = abs(yaw - old_yaw) / span
        return step

    def clear(self) -> None:
        self._marks.clear()
