"""The moves that a schedule gives one robot."""

import math
from itertools import pairwise
from typing import NamedTuple

from cellguard.cell import Robot
from cellguard.cell.moves import cruise_speed, least_seconds
from cellguard.errors import InputError
from cellreplay.simulation.arm import Place
from cellsched.job import Floats
from cellsched.schedule import Schedule, Timeline

# Schedules saved to the millisecond are this much off.
_ROUNDING_S = 2e-3


class Leg(NamedTuple):
    start: Place
    goal: Place
    leave_s: float
    arrive_s: float
    speed: float
    turn_speed: float


class Route:
    """A robot with `acceleration` keeps to its limits. `too_fast` counts the legs that it cannot
    do in time."""

    def __init__(self, robot: Robot, schedule: Schedule) -> None:
        self.legs: list[Leg] = []
        self.too_fast = 0
        if timeline := schedule.timelines.get(robot.name):
            places, times = _places(robot, timeline), timeline.waypoints()[0].tolist()
            for row, (start, goal) in enumerate(pairwise(places)):
                if start != goal:
                    self._add(robot, start, goal, times[2 * row + 1], times[2 * row + 2])
            self.end = places[-1]
        elif robot.park:
            self.end = Place(*robot.park)
        else:
            raise InputError(f"{robot.name} has no rows in the schedule and no park to stand at")

    def _add(
        self, robot: Robot, start: Place, goal: Place, leave_s: float, arrive_s: float
    ) -> None:
        length, seconds = start.length_to(goal), arrive_s - leave_s
        speed = turn_speed = math.inf
        if seconds and length:
            speed = cruise_speed(length, seconds, robot.acceleration)
        elif seconds:
            turn_speed = abs(start.turn_to(goal)) / seconds or math.inf
        if robot.acceleration and robot.max_speed:
            speed = min(speed, robot.max_speed)
            needs_s = least_seconds(length, robot.max_speed, robot.acceleration)
            self.too_fast += needs_s > seconds + _ROUNDING_S
        self.legs.append(Leg(start, goal, leave_s, arrive_s, speed, turn_speed))


def _places(robot: Robot, timeline: Timeline) -> list[Place]:
    def known(column: Floats | None) -> list[float | None]:
        if column is None:
            return [None] * len(timeline)
        return [None if math.isnan(value) else value for value in column.tolist()]

    columns = timeline.x.tolist(), timeline.y.tolist(), known(timeline.yaw), known(timeline.rail)
    return [Place(*row).of(robot) for row in zip(*columns, strict=True)]
