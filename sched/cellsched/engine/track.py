"""One robot's stops as they are planned, and their conversion to schedule rows."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np

from cellsched.schedule import DOWN, HOLD, TASK, Timeline
from cellsched.tables import TIME_DECIMALS

# Place, arrival, departure, and the task's index or one of the marks below. Plain tuples are quick.
Stop = tuple[complex, float, float, int]
WAITING, UNDER_REPAIR = -1, -2


def stand_until(stops: list[Stop], time: float) -> None:
    """Keep the robot at its last stop until `time`, if that is later."""
    place, start, end, task = stops[-1]
    if time > end:
        if task == WAITING:
            stops[-1] = (place, start, time, WAITING)
        else:
            stops.append((place, end, time, WAITING))


def timeline(
    stops: Sequence[Stop], outages: Iterable[tuple[float, float]], ids: Sequence[str]
) -> Timeline:
    """The rows of a track. Those within an outage are `down`, from its start to its end."""
    rows = list(stops)
    for start, end in outages:
        stand_until(rows, end)
        _mark_down(rows, start, end)
    places, starts, ends, tasks = (np.array(column) for column in zip(*rows, strict=True))
    kind = np.select([tasks == WAITING, tasks == UNDER_REPAIR], [HOLD, DOWN], TASK)
    names = np.array([*ids, "", ""], dtype=object)[tasks]
    return Timeline(kind.astype(np.int8), names, places.real, places.imag, starts, ends)


def _mark_down(rows: list[Stop], start: float, end: float) -> None:
    first = _cut(rows, start)
    last = max(first, _cut(rows, end))
    down = [(*row[:3], UNDER_REPAIR) for row in rows[first:last]]
    if not down or down[0][1] > start:
        down.insert(0, (_place_at(rows, start), start, start, UNDER_REPAIR))
    if down[-1][2] < end:
        down.append((_place_at(rows, end), end, end, UNDER_REPAIR))
    rows[first:last] = down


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
