"""Holding each robot's place against the guard's own poses."""

import math
from dataclasses import dataclass

from cellguard.cell import Cell, Robot
from cellsched.conductor.guard_view import Sighting

# By default, how far from a hole the guard may see a robot, beyond its `pose_error`.
TOLERANCE_M = 0.002
# Poses lag behind a robot's word. One that has kept to a wrong place for this long is really there.
SETTLE_S = 0.3
# After this many moves in a row that end in the wrong place, another would not help.
MOST_MISSES = 3


@dataclass(slots=True)
class Verifier:
    """One robot's. Only poses taken after `since` count.

    Attributes:
        on_ground: the guard sees the robot within the ground that it holds.
        in_place: it sees the robot where its last step ended.
        astray: the first pose of the robot's present stay in a wrong place, if it is in one.
        hole: a task that the robot calls done, until it has been seen there.
        misses: how many of its latest moves ended in the wrong place.
        measured: the error of its supposed place, if that was taken from a pose.
    """

    tolerance: float
    since: float = -math.inf
    on_ground: bool = False
    in_place: bool = False
    astray: Sighting | None = None
    hole: str | None = None
    misses: int = 0
    measured: float = 0.0
    _there: tuple[float, object] | None = None

    @property
    def allowed(self) -> float:
        return self.tolerance + self.measured

    def expect(self, now: float) -> None:
        """A step has ended."""
        self.since, self.in_place = now, False

    def start_over(self, now: float) -> bool:
        """The robot may be anywhere by now. Says whether it had been given up on."""
        given_up = self.misses >= MOST_MISSES
        self.since, self.in_place, self.on_ground, self.misses = now, False, False, 0
        return given_up

    def told_done(self, task: str, now: float) -> None:
        self.hole = task
        if self._there and now > self._there[0] + SETTLE_S:
            self._there = None

    def note(self, seen: Sighting, grant: object, *, in_place: bool) -> None:
        """A hole is sound if the robot was there just before it said so, with no reset between."""
        if self._there and self._there[1] == grant:
            self.hole = None
        self._there = (seen.t, grant) if in_place else None

    def confirm(self) -> None:
        self.on_ground = self.in_place = True
        self.astray = self.hole = None

    def has_settled(self, seen: Sighting) -> bool:
        """Take a pose in a wrong place, and say whether the robot is at rest there."""
        self.in_place, first = False, self.astray
        if first is None or _apart(first, seen) > 2 * self.tolerance:
            self.astray = first = seen
        return seen.t - first.t >= SETTLE_S


def tolerance_of(cell: Cell, robot: Robot, given: float | None) -> float:
    return robot.pose_error + (cell.from_metres(TOLERANCE_M) if given is None else given)


def _apart(one: Sighting, other: Sighting) -> float:
    return max(abs(one.place - other.place), abs((one.rail or 0.0) - (other.rail or 0.0)))
