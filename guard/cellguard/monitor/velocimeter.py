"""Measuring velocity from noisy positions."""

from collections import deque

# Over this long, 0.1 mm of noise reads as a few mm/s. A change of speed shows in full after it.
SPEED_WINDOW_S = 0.04


class Velocimeter:
    """The mean velocity over the last `window_s` or a little more, in steps of known duration."""

    __slots__ = ("_window_s", "marks", "shift", "span_s", "speed")

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        # Running sums: time, displacement, steps left out, and how long those may have taken.
        self.marks: deque[tuple[float, complex, int, float]] = deque([(0.0, 0j, 0, 0.0)])
        self.shift, self.span_s = 0j, 0.0
        self.speed = 0.0  # Until the window is full, it is taken to have begun at rest.

    def add(self, seconds: float, step: complex) -> None:
        marks, window_s = self.marks, self._window_s
        t, at, skips, skipped_s = marks[-1]
        t, at = t + seconds, at + step
        marks.append((t, at, skips, skipped_s))
        while marks[1][0] <= t - window_s:
            marks.popleft()
        self.span_s, self.shift = span_s, shift = t - marks[0][0], at - marks[0][1]
        self.speed = abs(shift) / (span_s if span_s > window_s else window_s)

    def skip(self, seconds: float) -> None:
        """Leave out a step whose duration is in doubt, or that was a jump and no motion."""
        t, at, skips, skipped_s = self.marks[-1]
        if len(self.marks) > 2 and self.marks[-2][0] == t:
            self.marks.pop()
        self.marks.append((t, at, skips + 1, skipped_s + seconds))

    @property
    def skipped(self) -> tuple[int, float]:
        """How many steps within the window were left out, and how long they may have taken."""
        first, last = self.marks[0], self.marks[-1]
        return last[2] - first[2], last[3] - first[3]
