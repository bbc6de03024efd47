"""One robot's rows: its motion, and the faults that involve no other robot."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cellguard.cell import Cell, Robot
from cellguard.errors import InputError, suggest
from cellguard.text import length, seconds
from cellsched.checker import discs
from cellsched.checker.arrays import Floats, Indices, between, unbroken
from cellsched.checker.findings import Finding
from cellsched.checker.motion import Motion
from cellsched.schedule import TASK, Schedule, Timeline

# Lets a speed that is exact on paper pass after rounding.
_SPEED_ALLOWANCE = 1 + 1e-6


def time_tolerance(t: Floats) -> Floats:
    """Times this close are the same: a nanosecond, or the rounding of a large time."""
    return 1e-9 + 2 * np.finfo(float).eps * np.abs(t)


def schedule_motions(cell: Cell, schedule: Schedule) -> list[Motion]:
    """A motion for every robot of the cell, over the whole schedule, with no braking margins."""
    _validate(cell, schedule)
    listed = {name: own for name, own in schedule.timelines.items() if len(own)}
    start_s = min(float(own.start_s[0]) for own in listed.values())
    end_s = max(float(own.end_s.max()) for own in listed.values())
    motions = []
    for robot in cell.robots:
        if (own := listed.get(robot.name)) is not None:
            yaw = None if own.yaw is None else own.yaw.repeat(2)
            motion = Motion(robot.name, *own.waypoints(), yaw)
        elif robot.park is not None:
            motion = Motion(robot.name, *np.array([start_s, *robot.park])[:, None])
        else:
            raise InputError(
                f"robot {robot.name!r} has no rows in the schedule and no park in the cell file, "
                "so its place is unknown; give it one or the other"
            )
        motions.append(motion.during(start_s, end_s))
    return motions


def _validate(cell: Cell, schedule: Schedule) -> None:
    if not len(schedule):
        raise InputError("the schedule has no rows")
    for name, own in schedule.timelines.items():
        if name not in cell.names:
            raise InputError(f"unknown robot {name!r}; {suggest(name, cell.names)}", field="robot")
        for field in ("x", "y", "start_s", "end_s"):
            if not (np.abs(getattr(own, field)) < 1e13).all():
                raise InputError(f"expected finite numbers below 1e13 for {name!r}", field=field)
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
    for start_s, end_s, _, rows in _runs(start, end, start, late):
        detail = f"{robot} has two rows at once for {seconds(end_s - start_s)}"
        finding = about_rows("overlap", robot, own, [int(longest[rows[0] - 1]), *rows], detail)
        yield replace(finding, start_s=start_s, end_s=end_s)


def speeding(cell: Cell, robot: Robot, own: Timeline) -> Iterator[Finding]:
    """Moves faster than `speed`, or than `max_speed` where only that is given."""
    if (limit := robot.speed or robot.max_speed) is None:
        return
    leaves, arrives = np.maximum.accumulate(own.end_s)[:-1], own.start_s[1:]
    lengths = np.hypot(np.diff(own.x), np.diff(own.y))
    allowed = arrives - leaves + time_tolerance(arrives)
    too_far = lengths > limit * _SPEED_ALLOWANCE * allowed + cell.tolerance
    fast = np.flatnonzero(too_far & (allowed >= 0))  # Otherwise the rows overlap.
    start, end = leaves[fast], np.maximum(leaves, arrives)[fast]
    for start_s, end_s, worst, moves in _runs(start, end, (end - start) / lengths[fast], fast):
        distance, took = float(lengths[fast[worst]]), float(end[worst] - start[worst])
        given = seconds(took) if took else "no time"
        detail = (
            f"{robot.name} moves {length(distance, cell.units)} in {given}"
            f"; at {limit:g} {cell.units}/s that takes {seconds(distance / limit)}"
        )
        finding = about_rows("speed", robot.name, own, [*moves, moves[-1] + 1], detail)
        yield replace(finding, start_s=start_s, end_s=end_s, at_s=end_s)


def beyond_reach(cell: Cell, robot: Robot, motion: Motion) -> Iterator[Finding]:
    """The intervals that a robot spends beyond its reach."""
    if robot.reach is None or robot.base is None:
        return
    offset = motion.x + 1j * motion.y - complex(*robot.base)
    distance, limit = np.abs(offset), robot.reach + cell.tolerance
    out = np.flatnonzero(distance > limit)
    ends = []
    # From each corner out of reach, look along both of its segments for the way back in.
    for other in (np.maximum(out - 1, 0), np.minimum(out + 1, len(offset) - 1)):
        returns, u, _ = discs.inside(offset[out], offset[other] - offset[out], np.array(limit))
        ends.append(between(motion.t[out], motion.t[other], np.where(returns, u, 1.0)))
    for start_s, end_s, worst, _ in _runs(ends[0], ends[1], -distance[out], out):
        corner = out[worst]
        detail = (
            f"{robot.name} goes {length(distance[corner] - robot.reach, cell.units)} "
            f"beyond its reach of {robot.reach:g} {cell.units}"
        )
        position = float(motion.x[corner]), float(motion.y[corner])
        at_s = float(motion.t[corner])
        yield Finding("reach", (robot.name,), start_s, end_s, detail, None, at_s, (position,))


def _runs(
    start: Floats, end: Floats, worst: Floats, members: Indices
) -> Iterator[tuple[float, float, int, list[int]]]:
    """Unbroken runs of intervals in time order: start, end, index of the worst, and members."""
    starts, ends, worsts = unbroken(start, end, worst)
    cuts, listed = [*start.searchsorted(starts).tolist(), len(start)], members.tolist()
    groups = (listed[first:stop] for first, stop in itertools.pairwise(cuts))
    return zip(starts.tolist(), ends.tolist(), worsts.tolist(), groups, strict=True)
