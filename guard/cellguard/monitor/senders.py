"""Telling when two programs send poses under one robot's name."""

import math
from collections import deque

# Senders with no id show as a pose that leaps away and back this often, with no second's rest.
_RETURNS = 4
_REST_S = 1.0


class Senders:
    """A program that restarts is a new sender, and the old one is never heard again."""

    def __init__(self) -> None:
        self.current: object = self  # Nobody yet: None is a sender with no id.
        self.rivals_at = -math.inf  # When two were last seen to take turns.
        self._earlier: deque[object] = deque(maxlen=8)
        self._leap = (-math.inf, 0j)
        self._returns = 0

    def change(self, sender: object, now: float) -> None:
        if sender in self._earlier:
            self.rivals_at = now
        self._earlier.append(self.current)
        self.current = sender

    def forget_leaps(self) -> None:
        """After a reset: a robot that a test sets down here and there is no pair of senders."""
        self._returns = 0

    def leap(self, start: complex, end: complex, now: float) -> None:
        """Take a step that is too quick for any robot."""
        then, origin = self._leap
        returned = now - then < _REST_S and abs(end - origin) < abs(end - start) / 2
        self._leap, self._returns = (now, start), self._returns + 1 if returned else 0
        if self._returns >= _RETURNS:
            self.rivals_at = now
