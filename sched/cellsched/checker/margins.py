"""How much footprints grow: the braking margin, or with `acceleration` the room to stop."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cellguard.cell import Cell, Robot
from cellguard.cell.stopping import PLANNED_AGE_S, Stopping
from cellguard.monitor.velocimeter import SPEED_WINDOW_S
from cellsched.checker.arrays import Floats, Indices, between, distinct, range_max, ratio, spread
from cellsched.checker.motion import Motion, lengths, short_way, with_carriage

# The guard measures speed over the last SPEED_WINDOW_S, so its margin outlasts a move. Holding a
# move's margin for MARGIN_HOLD_S on either side covers that.
MARGIN_HOLD_S = 0.1

# The room to stop follows the speed in steps of this size, rounded up. They are larger in a
# schedule that would take more than _MOST_STEPS of them.
ROOM_STEP_M = 0.005
_MOST_STEPS = 400_000
_TABLE_SPEEDS = 1024


def with_margins(cell: Cell, motions: Sequence[Motion]) -> tuple[Motion, ...]:
    """Each robot's motion from row to row, as the robot makes it and with its margins."""
    rooms = {
        robot.name: _Room(stopping, motion)
        for robot, motion in zip(cell.robots, motions, strict=True)
        if (stopping := Stopping.of(cell, robot))
    }
    step = max(cell.from_metres(ROOM_STEP_M), sum(r.growth for r in rooms.values()) / _MOST_STEPS)
    age_s = PLANNED_AGE_S if rooms else 0.0
    return tuple(
        rooms[robot.name].motion(step)
        if robot.name in rooms
        else with_braking_margins(motion, robot, age_s=age_s)
        for robot, motion in zip(cell.robots, motions, strict=True)
    )


def with_braking_margins(motion: Motion, robot: Robot, *, age_s: float = 0.0) -> Motion:
    """The motion with each move's margin held from MARGIN_HOLD_S before it to as long after.

    As in the guard, the swing of a turning tool adds to the speed, and a move given no time has
    the speed that the guard would measure for it. The `age_margin` is its travel in `age_s`.
    """
    motion = with_carriage(motion, robot)
    ways, durations = lengths(motion), np.diff(motion.t)
    if motion.yaw is not None:
        ways += robot.tool_radius * np.abs(np.nan_to_num(short_way(np.diff(motion.yaw))))
    moves = ways > 0
    if not (robot.reaction_s or robot.deceleration or age_s) or not moves.any():
        return motion
    opens, closes = motion.t[:-1] - MARGIN_HOLD_S, motion.t[1:] + MARGIN_HOLD_S
    cut = _cut(motion, opens[moves], closes[moves])
    first: Indices = np.searchsorted(closes, cut.t[:-1], "right")
    stop: Indices = np.searchsorted(opens, cut.t[1:], "left")
    jumped = np.append(0.0, np.where(durations > 0, 0.0, ways).cumsum())
    speed = range_max(ratio(ways, durations), first, stop)
    speed += (jumped[stop] - jumped[first]) / SPEED_WINDOW_S
    # Capped so that its square stays finite. Robot.margin is plain arithmetic and takes arrays.
    speed = np.minimum(speed, 1e30)
    margin = np.asarray(robot.margin(speed))  # type: ignore[arg-type]
    return replace(cut, margin=margin, age_margin=speed * age_s if age_s else None)


class Moves(NamedTuple):
    """The segments of a motion that go from rest to rest: speed up for `ramp_s`, cruise, slow."""

    segment: Indices
    length: Floats
    start_s: Floats
    end_s: Floats
    ramp_s: Floats
    peak: Floats

    @classmethod
    def of(cls, motion: Motion, acceleration: float) -> "Moves":
        """A move with too little time gets the least acceleration that would do."""
        ways = lengths(motion)
        segment = np.flatnonzero((ways > 0) & (np.diff(motion.t) > 0))
        length, start_s, end_s = ways[segment], motion.t[segment], motion.t[segment + 1]
        took_s = end_s - start_s
        cruise_s = np.sqrt((took_s**2 - 4 * length / acceleration).clip(0))
        peak = 2 * length / (took_s + cruise_s)
        ramp_s = np.where(cruise_s > 0, peak / acceleration, took_s / 2)
        return cls(segment, length, start_s, end_s, ramp_s, peak)


class _Room:
    """A robot with mass, which needs the room of its highest speed in the last `memory_s`."""

    def __init__(self, stopping: Stopping, motion: Motion) -> None:
        self._stopping, self._motion = stopping, motion
        self._moves = Moves.of(motion, stopping.acceleration)
        self._rest = stopping.room(0.0)
        # A move that is faster than max_speed is a finding by itself.
        self._peak_rooms = self._rooms(np.minimum(self._moves.peak, stopping.max_speed))
        self.growth = float((self._peak_rooms - self._rest).sum())

    def motion(self, step: float) -> Motion:
        moves, memory_s = self._moves, self._stopping.memory_s
        levels = self._levels(step)
        move, level = spread(np.zeros_like(moves.segment), levels[:-1].searchsorted(moves.peak))
        into_ramp_s = moves.ramp_s[move] * levels[level] / moves.peak[move]
        rises, falls = moves.start_s[move] + into_ramp_s, moves.end_s[move] - into_ramp_s + memory_s
        cut = _cut(with_ramps(self._motion, moves), rises, falls)
        if not len(moves.segment):
            return replace(cut, margin=np.full(len(cut.t) - 1, self._rest))

        # No level is crossed within a segment, so its middle speaks for all of it.
        middle = between(cut.t[:-1], cut.t[1:], np.array(0.5))
        fastest = _highest_speed(cut, middle - memory_s, middle)
        stepped = self._rooms(levels)[levels[:-1].searchsorted(fastest)]
        first = moves.end_s.searchsorted(middle - memory_s).clip(max=len(moves.segment) - 1)
        stop = np.maximum(moves.start_s.searchsorted(middle), first + 1)
        return replace(cut, margin=np.minimum(stepped, range_max(self._peak_rooms, first, stop)))

    def _rooms(self, speeds: Floats) -> Floats:
        some, which = np.unique(speeds, return_inverse=True)
        return np.fromiter(map(self._stopping.room, some.tolist()), float)[which]

    def _levels(self, step: float) -> Floats:
        """Speeds from rest to max_speed, whose rooms are about `step` apart."""
        speeds = np.linspace(0, self._stopping.max_speed, _TABLE_SPEEDS)
        rooms = self._rooms(speeds)
        count = min(math.ceil((rooms[-1] - rooms[0]) / step), _TABLE_SPEEDS)
        return np.asarray(np.interp(np.linspace(rooms[0], rooms[-1], count + 1), rooms, speeds))


def with_ramps(motion: Motion, moves: Moves) -> Motion:
    """Corners where each move reaches its peak and leaves it. The tool counts at every yaw."""
    reached_s = moves.start_s + moves.ramp_s
    times = np.column_stack([reached_s, moves.end_s - moves.ramp_s])
    kept = np.column_stack([np.ones(len(times), dtype=bool), times[:, 1] > reached_s])
    ramp = moves.peak * moves.ramp_s / (2 * moves.length)
    way = np.column_stack([ramp, 1 - ramp])[kept]
    move = np.nonzero(kept)[0]
    slot = moves.segment[move] + 1

    def insert(column: Floats) -> Floats:
        return np.insert(column, slot, between(column[slot - 1], column[slot], way))

    return Motion(
        motion.robot,
        np.insert(motion.t, slot, times[kept]),
        insert(motion.x),
        insert(motion.y),
        rail=None if motion.rail is None else insert(motion.rail),
        speed=np.insert(np.zeros(len(motion.t)), slot, moves.peak[move]),
    )


def _highest_speed(motion: Motion, start_s: Floats, end_s: Floats) -> Floats:
    assert motion.speed is not None
    first, stop = motion.t.searchsorted(start_s), motion.t.searchsorted(end_s)
    within = range_max(motion.speed, first, np.maximum(stop, first + 1)) * (stop > first)
    at_ends = np.interp([start_s, end_s], motion.t, motion.speed).max(axis=0)
    return np.asarray(np.maximum(within, at_ends))


def _cut(motion: Motion, *times: Floats) -> Motion:
    cuts = distinct(*times)
    return motion.with_times(cuts[(cuts > motion.t[0]) & (cuts < motion.t[-1])])
