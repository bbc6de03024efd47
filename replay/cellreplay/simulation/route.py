"""Where a schedule puts one robot at any time."""

import math
from bisect import bisect_right

import numpy as np

from cellguard.cell import Robot
from cellguard.errors import InputError
from cellsched.schedule import Schedule

Place = tuple[float, float, float | None]


class Route:
    def __init__(self, robot: Robot, schedule: Schedule) -> None:
        self._times: list[float]
        self._places: list[Place]
        if timeline := schedule.timelines.get(robot.name):
            times, x, y = (column.tolist() for column in timeline.waypoints())
            yaws = np.full(len(times), np.nan) if timeline.yaw is None else timeline.yaw.repeat(2)
            known = [None if math.isnan(yaw) else yaw for yaw in yaws.tolist()]
            self._times, self._places = times, list(zip(x, y, known, strict=True))
        elif robot.park:
            self._times, self._places = [0.0], [(*robot.park, None)]
        else:
            raise InputError(f"{robot.name} has no rows in the schedule and no park to stand at")

    def at(self, t: float) -> Place:
        index = bisect_right(self._times, t)
        if not 0 < index < len(self._times):
            return self._places[0 if index == 0 else -1]
        start, end = self._places[index - 1], self._places[index]
        if start == end:
            return start
        share = (t - self._times[index - 1]) / (self._times[index] - self._times[index - 1])
        yaw = start[2] if share == 0 else None
        if start[2] is not None and end[2] is not None:
            yaw = start[2] + share * math.remainder(end[2] - start[2], math.tau)
        return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]), yaw

    def corners(self, since: float, until: float) -> list[tuple[float, Place]]:
        """Where the robot starts or stops after `since`, up to and including `until`."""
        span = slice(bisect_right(self._times, since), bisect_right(self._times, until))
        return list(dict.fromkeys(zip(self._times[span], self._places[span], strict=True)))
