"""One robot's stops as they are planned, and their conversion to schedule rows."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np

from cellsched.engine.problem import Problem
from cellsched.engine.tools import NO_TOOL
from cellsched.schedule import CHANGE, DOWN, HOLD, TASK, Timeline
from cellsched.tables import TIME_DECIMALS

# Place, arrival, departure, and the task's index or one of the marks below. Plain tuples are quick.
Stop = tuple[complex, float, float, int]
WAITING, UNDER_REPAIR = -1, -2
_FIRST_CHANGE = -4


def change_to(tool: int) -> int:
    """The mark of a stop that takes this tool, which may be NO_TOOL."""
    return _FIRST_CHANGE - tool


def stand_until(stops: list[Stop], time: float) -> None:
    """Keep the robot at its last stop until `time`, if that is later."""
    place, start, end, task = stops[-1]
    if time > end:
        if task == WAITING:
            stops[-1] = (place, start, time, WAITING)
        else:
            stops.append((place, end, time, WAITING))


def timeline(
    problem: Problem, robot: int, stops: Sequence[Stop], outages: Iterable[tuple[float, float]]
) -> Timeline:
    """The rows of a track. Those within an outage are `down`."""
    body, rows, tools = problem.bodies[robot], list(stops), problem.tools
    for start, end in outages:
        stand_until(rows, end)
        _mark_down(rows, start, end, in_mid_move=body.robot.acceleration is None)
    places, starts, ends, marks = (np.array(column) for column in zip(*rows, strict=True))
    kind = np.select(
        [marks >= 0, marks == WAITING, marks == UNDER_REPAIR], [TASK, HOLD, DOWN], CHANGE
    )
    tasks = np.maximum(marks, -1)
    tool = np.where(kind == CHANGE, _FIRST_CHANGE - marks, np.append(tools.of_task, NO_TOOL)[tasks])
    return Timeline(
        kind.astype(np.int8),
        np.array([*problem.job.ids, ""], dtype=object)[tasks],
        places.real,
        places.imag,
        starts,
        ends,
        tool=np.array([*tools.names, ""], dtype=object)[tool] if tools.names else None,
        rail=body.carriages(places) if body.rail else None,
    )


def _mark_down(rows: list[Stop], start: float, end: float, *, in_mid_move: bool) -> None:
    """A robot with mass is at rest in every row, so it gets none `in_mid_move`."""
    first = _cut(rows, start)
    last = max(first, _cut(rows, end))
    down = [(*row[:3], UNDER_REPAIR) for row in rows[first:last]]
    if (not down or down[0][1] > start) and (in_mid_move or _stands(rows, start)):
        down.insert(0, (_place_at(rows, start), start, start, UNDER_REPAIR))
    if down and down[-1][2] < end and (in_mid_move or _stands(rows, end)):
        down.append((_place_at(rows, end), end, end, UNDER_REPAIR))
    rows[first:last] = down


def _stands(rows: list[Stop], time: float) -> bool:
    return time <= rows[bisect_right(rows, time, key=itemgetter(1)) - 1][2]


def _cut(rows: list[Stop], time: float) -> int:
    """Split the wait that spans `time`, if any. Returns the first row from that time on."""
    index = bisect_left(rows, time, key=itemgetter(1))
    if index and rows[index - 1][2] > time:
        place, start, end, task = rows[index - 1]
        rows[index - 1 : index] = [(place, start, time, task), (place, time, end, task)]
    return index


def _place_at(rows: list[Stop], time: float) -> complex:
    index = bisect_right(rows, time, key=itemgetter(1))
    place, _, left, _ = rows[index - 1]
    if time <= left:
        return place
    goal, arrival, _, _ = rows[index]
    # By the file's times, so that both parts of the move keep its speed.
    time, left, arrival = map(float, np.round([time, left, arrival], TIME_DECIMALS))
    return place + (goal - place) * (time - left) / (arrival - left)
