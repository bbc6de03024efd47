"""One robot's rows: its motion, and how findings refer to them."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cellguard.cell import Cell
from cellguard.errors import InputError, suggest
from cellguard.text import seconds
from cellsched.checker.arrays import Floats, Indices, unbroken
from cellsched.checker.findings import Finding
from cellsched.checker.motion import Motion, with_carriage
from cellsched.schedule import TASK, Schedule, Timeline

# Files are often saved again with times to the millisecond, or to ten digits.
_COARSEST_DECIMALS, _FINEST_DECIMALS = 3, 6
_TEN_DIGITS = 1e-9


def time_tolerance(t: Floats) -> Floats:
    """Times this close are the same: a nanosecond, or the rounding of a large time."""
    return 1e-9 + 2 * np.finfo(float).eps * np.abs(t)


def rounding_s(schedule: Schedule) -> float:
    """How much too short a span may be because the schedule's times were rounded."""
    decimals = _COARSEST_DECIMALS
    for own in schedule.timelines.values():
        for t in (own.start_s, own.end_s):
            while (
                decimals < _FINEST_DECIMALS
                and (abs(t - t.round(decimals)) > time_tolerance(t)).any()
            ):
                decimals += 1
    # Just under the last digit, so that a span which is a whole millisecond short is found.
    most_s = 0.9995 * 10.0**-_COARSEST_DECIMALS
    return min(max(10.0**-decimals, _TEN_DIGITS * abs(schedule.end_s)), most_s)


def schedule_motions(cell: Cell, schedule: Schedule) -> list[Motion]:
    """A motion for every robot of the cell, over the whole schedule, from row to row."""
    _validate(cell, schedule)
    listed = {name: own for name, own in schedule.timelines.items() if len(own)}
    start_s = min(float(own.start_s[0]) for own in listed.values())
    end_s = max(float(own.end_s.max()) for own in listed.values())
    motions = []
    for robot in cell.robots:
        if (own := listed.get(robot.name)) is not None:
            motion = row_motion(robot.name, own)
        elif robot.park is not None:
            motion = Motion(robot.name, *np.array([start_s, *robot.park])[:, None])
        else:
            raise InputError(
                f"robot {robot.name!r} has no rows in the schedule and no park in the cell file, "
                "so its place is unknown; give it one or the other"
            )
        motions.append(with_carriage(motion, robot).during(start_s, end_s))
    return motions


def row_motion(robot: str, own: Timeline) -> Motion:
    """Two corners for each row."""
    t, x, y = (np.asarray(column, dtype=float) for column in own.waypoints())
    yaw, rail = (None if column is None else column.repeat(2) for column in (own.yaw, own.rail))
    return Motion(robot, t, x, y, yaw, rail=rail)


def _validate(cell: Cell, schedule: Schedule) -> None:
    if not len(schedule):
        raise InputError("the schedule has no rows")
    for name, own in schedule.timelines.items():
        if name not in cell.names:
            raise InputError(f"unknown robot {name!r}; {suggest(name, cell.names)}", field="robot")
        for field in ("x", "y", "start_s", "end_s"):
            if not (np.abs(getattr(own, field)) < 1e13).all():
                raise InputError(f"expected finite numbers below 1e13 for {name!r}", field=field)
        if own.rail is not None and (np.abs(own.rail) >= 1e13).any():
            raise InputError(f"expected finite numbers below 1e13 for {name!r}", field="rail")
        if (own.end_s < own.start_s).any():
            raise InputError(f"a row of {name!r} ends before it starts", field="end_s")


def with_rows(finding: Finding, schedule: Schedule, corners: dict[str, Floats]) -> Finding:
    """Add the rows that the robots are on or between. `corners` are their waypoints' times."""
    tasks: list[str] = []
    lines: list[int] = []
    for name in finding.robots:
        if name in corners:
            own, t = schedule.timelines[name], corners[name]
            first, last = t.searchsorted(finding.start_s, "right"), t.searchsorted(finding.end_s)
            if finding.start_s == finding.end_s:
                first, last = last, first
            rows = slice(max(int(first) - 1, 0) // 2, last // 2 + 1)
            tasks += own.task[rows][own.kind[rows] == TASK].tolist()
            lines += [] if own.line is None else own.line[rows].tolist()
    return replace(finding, tasks=tuple(filter(None, tasks)), lines=tuple(lines))


def about_rows(kind: str, robot: str, own: Timeline, rows: list[int], detail: str) -> Finding:
    """A finding at the last of `rows`, for as long as that lasts."""
    last = rows[-1]
    return Finding(
        kind,
        (robot,),
        float(own.start_s[last]),
        float(own.end_s[last]),
        detail,
        positions=((float(own.x[last]), float(own.y[last])),),
        tasks=tuple(own.task[row] for row in rows if own.task[row]),
        lines=() if own.line is None else tuple(int(own.line[row]) for row in rows),
    )


def overlaps(robot: str, own: Timeline) -> Iterator[Finding]:
    """Rows that start before an earlier one has ended."""
    reached = np.maximum.accumulate(own.end_s)
    longest = np.maximum.accumulate(np.where(own.end_s == reached, np.arange(len(own)), 0))
    late = 1 + np.flatnonzero(own.start_s[1:] < reached[:-1] - time_tolerance(reached[:-1]))
    start, end = own.start_s[late], np.minimum(own.end_s[late], reached[late - 1])
    for start_s, end_s, _, rows in runs(start, end, start, late):
        detail = f"{robot} has two rows at once for {seconds(end_s - start_s)}"
        finding = about_rows("overlap", robot, own, [int(longest[rows[0] - 1]), *rows], detail)
        yield replace(finding, start_s=start_s, end_s=end_s)


def runs(
    start: Floats, end: Floats, worst: Floats, members: Indices
) -> Iterator[tuple[float, float, int, list[int]]]:
    """Unbroken runs of intervals in time order: start, end, index of the worst, and members."""
    starts, ends, worsts = unbroken(start, end, worst)
    cuts, listed = [*start.searchsorted(starts).tolist(), len(start)], members.tolist()
    groups = (listed[first:stop] for first, stop in itertools.pairwise(cuts))
    return zip(starts.tolist(), ends.tolist(), worsts.tolist(), groups, strict=True)
