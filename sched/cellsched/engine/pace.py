"""How fast a robot may go in the room that it has."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from cellguard.cell import Cell, Robot
from cellguard.cell.stopping import PLANNED_AGE_S, Stopping

# The guard and the checker hold a move's braking margin for this long before and after it.
MARGIN_HELD_S = 0.1
# Speeds are tabulated in steps of this ratio, down to a billionth of full speed.
_STEP, _STEPS = 0.96, 500


@dataclass(frozen=True, slots=True)
class Pace:
    """The room that a robot needs `at_rest`, and the `extra` room at each of the rising `speeds`.

    A move's room stays taken for `held_s` after it. Lookups err toward more room or less speed.
    """

    at_rest: float
    held_s: float
    speeds: tuple[float, ...]
    extra: tuple[float, ...]

    @classmethod
    def of(cls, cell: Cell, robot: Robot, speed: float) -> Self:
        if stopping := Stopping.of(cell, robot):
            return cls(stopping.room(0.0), stopping.memory_s, *_table(stopping.room, speed))
        # Beside a robot with mass, the guard also counts the way gone since the latest pose.
        age_s = PLANNED_AGE_S if any(each.acceleration for each in cell.robots) else 0.0
        if not (age_s or robot.reaction_s or robot.deceleration):
            return cls(robot.pose_error, 0.0, (speed,), (0.0,))
        table = _table(lambda speed: robot.margin(speed) + speed * age_s, speed)
        return cls(robot.pose_error, MARGIN_HELD_S, *table)

    def room_for(self, speed: float) -> float:
        """The extra room that a speed needs, up to the highest."""
        return self.extra[min(bisect_left(self.speeds, speed), len(self.speeds) - 1)]

    def speed_within(self, room: float) -> float:
        """The highest speed that needs no more than this extra room."""
        return self.speeds[max(bisect_right(self.extra, room) - 1, 0)]


def _table(
    room: Callable[[float], float], top: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    speeds = tuple(top * _STEP**step for step in range(_STEPS, -1, -1))
    at_rest = room(0.0)
    return speeds, tuple(room(speed) - at_rest for speed in speeds)
