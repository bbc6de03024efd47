"""What one robot cannot do: move too fast, turn too fast, reach too far or leave its rail."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cellguard.cell import Cell, Robot
from cellguard.text import length, seconds
from cellsched.checker import discs
from cellsched.checker.arrays import Flags, Floats, between
from cellsched.checker.findings import Finding
from cellsched.checker.margins import Moves
from cellsched.checker.motion import (
    Motion,
    bases,
    ease,
    lengths,
    rail_line,
    short_way,
    uneased,
    with_carriage,
)
from cellsched.checker.rows import about_rows, row_motion, runs, time_tolerance
from cellsched.schedule import Timeline

# Lets a speed that is exact on paper pass after rounding.
_SPEED_ALLOWANCE = 1 + 1e-6


def speeding(cell: Cell, robot: Robot, own: Timeline, rounding_s: float) -> Iterator[Finding]:
    """Moves with too little time for `speed` (or else `max_speed`) and `acceleration`."""
    if (limit := robot.speed or robot.max_speed) is None:
        return
    motion, units = with_carriage(row_motion(robot.name, own), robot), cell.units
    ways = lengths(motion)[1::2]
    least_s = _least_seconds(ways, limit, robot.acceleration)
    allowed = _least_seconds((ways - cell.tolerance).clip(0), limit, robot.acceleration)
    rate = f" and {robot.acceleration:g} {units}/s²" if robot.acceleration else ""
    for finding, move, took in _hurried(robot, own, allowed / _SPEED_ALLOWANCE, rounding_s):
        by_tool = math.hypot(own.x[move + 1] - own.x[move], own.y[move + 1] - own.y[move])
        who = robot.name + "'s carriage" * bool(ways[move] > by_tool + cell.tolerance)
        detail = (
            f"{who} moves {length(ways[move], units)} in {seconds(took) if took else 'no time'}"
            f"; at {limit:g} {units}/s{rate} that takes {seconds(least_s[move])}"
        )
        if took and seconds(took) == seconds(least_s[move]):
            detail += f", which is {seconds(least_s[move] - took)} more"
        yield replace(finding, detail=detail)


def turning(robot: Robot, own: Timeline, rounding_s: float) -> Iterator[Finding]:
    """Turns with too little time for `max_turn_deg_s`."""
    if robot.max_turn_deg_s is None or own.yaw is None:
        return
    degrees = np.degrees(np.abs(np.nan_to_num(short_way(np.diff(own.yaw)))))
    least_s = (degrees - 1e-6).clip(0) / max(robot.max_turn_deg_s * _SPEED_ALLOWANCE, 1e-30)
    if robot.acceleration:
        # The tool turns in step with the move, so fastest at its peak.
        moves = Moves.of(with_carriage(row_motion(robot.name, own), robot), robot.acceleration)
        least_s[moves.segment // 2] *= moves.peak * (moves.end_s - moves.start_s) / moves.length
    for finding, move, took in _hurried(robot, own, least_s, rounding_s):
        detail = (
            f"{robot.name} turns its tool {degrees[move]:.1f}° in {seconds(took)}"
            f", faster than its max_turn_deg_s of {robot.max_turn_deg_s:g}"
        )
        yield replace(finding, detail=detail)


def _least_seconds(ways: Floats, speed: float, acceleration: float | None) -> Floats:
    if acceleration is None:
        return ways / speed
    cruises = ways * acceleration >= speed**2
    return np.where(cruises, ways / speed + speed / acceleration, 2 * np.sqrt(ways / acceleration))


def _hurried(
    robot: Robot, own: Timeline, least_s: Floats, rounding_s: float
) -> Iterator[tuple[Finding, int, float]]:
    """For each run of moves that get less than `least_s`: a finding, the worst move, its time."""
    leaves, arrives = np.maximum.accumulate(own.end_s)[:-1], own.start_s[1:]
    took_s, tolerance = arrives - leaves, time_tolerance(arrives)
    apart = took_s >= -tolerance  # Otherwise the rows overlap.
    short_s = np.where(apart, least_s - took_s - tolerance, 0.0)
    fast = np.flatnonzero(_beyond_rounding(short_s, (own.end_s - own.start_s)[:-1], rounding_s))
    start, end = leaves[fast], np.maximum(leaves, arrives)[fast]
    for start_s, end_s, worst, moves in runs(start, end, (end - start) / least_s[fast], fast):
        finding = about_rows("speed", robot.name, own, [*moves, moves[-1] + 1], "")
        finding = replace(finding, start_s=start_s, end_s=end_s, at_s=end_s)
        yield finding, int(fast[worst]), float(end[worst] - start[worst])


def _beyond_rounding(short_s: Floats, stood_s: Floats, rounding_s: float) -> Flags:
    """Rounding does not add up: what moves lack, less the stands between, must stay within it."""
    alone = short_s > rounding_s
    owed = np.maximum(np.where(alone, 0.0, short_s) - stood_s, -2 * rounding_s).cumsum()
    # A run of moves starts just before one of them, so the stand that precedes it is left out.
    before = owed - np.where(alone, 0.0, short_s).clip(0)
    together: Flags = (short_s > 0) & (owed - np.minimum.accumulate(before) > rounding_s)
    return alone | together


def beyond_reach(cell: Cell, robot: Robot, motion: Motion) -> Iterator[Finding]:
    """The intervals that a robot spends beyond its reach."""
    if robot.reach is None or (base := bases(motion, robot)) is None:
        return
    offset = motion.x + 1j * motion.y - base
    distance, limit = np.abs(offset), robot.reach + cell.tolerance
    out = np.flatnonzero(distance > limit)
    ends = []
    # From each corner out of reach, look along both of its segments for the way back in.
    for other in (np.maximum(out - 1, 0), np.minimum(out + 1, len(offset) - 1)):
        returns, u, _ = discs.inside(offset[out], offset[other] - offset[out], np.array(limit))
        if motion.speed is not None:
            u = uneased(u, ease(motion.speed[out], motion.speed[other]))
        ends.append(between(motion.t[out], motion.t[other], np.where(returns, u, 1.0)))
    for start_s, end_s, worst, _ in runs(ends[0], ends[1], -distance[out], out):
        corner = out[worst]
        detail = (
            f"{robot.name} goes {length(distance[corner] - robot.reach, cell.units)} "
            f"beyond its reach of {robot.reach:g} {cell.units}"
        ) + " from its carriage" * bool(robot.rail)
        position = float(motion.x[corner]), float(motion.y[corner])
        at_s = float(motion.t[corner])
        yield Finding("reach", (robot.name,), start_s, end_s, detail, None, at_s, (position,))


def off_rail(cell: Cell, robot: Robot, own: Timeline) -> Iterator[Finding]:
    """Runs of rows that put a carriage beyond an end of its rail."""
    if robot.rail is None or own.rail is None:
        return
    beyond = np.maximum(-own.rail, own.rail - robot.rail_length)
    out = np.flatnonzero(beyond > cell.tolerance)
    for _, _, worst, rows in runs(out.astype(float), (out + 1).astype(float), -beyond[out], out):
        row = out[worst]
        detail = (
            f"{robot.name}'s carriage is at {length(own.rail[row], cell.units)}, "
            f"and its rail runs from 0 to {length(robot.rail_length, cell.units)}"
        )
        finding = about_rows("rail", robot.name, own, rows, detail)
        yield replace(finding, start_s=float(own.start_s[rows[0]]))


def swapped_on_rail(cell: Cell, motions: Sequence[Motion]) -> Iterator[Finding]:
    """Robots that share a rail and start in the opposite order to their parks.

    Passing later on needs no rule: their arms would meet at the carriages.
    """
    carriages = [
        (motion, rail_line(robot), complex(*parked), complex(*first))
        for robot, motion in zip(cell.robots, motions, strict=True)
        if robot.park and motion.rail is not None
        if (parked := robot.base_at(robot.rail_nearest(*robot.park)))
        if (first := robot.base_at(motion.rail[0]))
    ]
    for (a, line, *of_a), (b, other, *of_b) in itertools.combinations(carriages, 2):
        (end, direction), (other_end, other_direction) = line, other
        aside = [((point - end) / direction).imag for point in (other_end, *of_b)]
        parallel = abs((other_direction / direction).imag) < 1e-4
        in_line = parallel and max(map(abs, aside)) <= cell.from_metres(1e-3)
        at_park, at_start = (((p - q) / direction).real for p, q in zip(of_a, of_b, strict=True))
        if in_line and at_park * at_start < 0:
            detail = (
                f"{a.robot} and {b.robot} start in the opposite order to their parks, "
                "and cannot pass each other on their rail"
            )
            positions = tuple((float(own.x[0]), float(own.y[0])) for own in (a, b))
            at_s = float(a.t[0])
            yield Finding("rail", (a.robot, b.robot), at_s, at_s, detail, positions=positions)
