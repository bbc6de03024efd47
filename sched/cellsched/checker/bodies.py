"""Footprints and zones as moving convex parts, each a core shape plus a radius."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellguard.cell import Cell, Zone
from cellsched.checker.arrays import Flags, Floats, Indices, Points, between, range_max, ratio
from cellsched.checker.convex import convex_parts
from cellsched.checker.motion import Motion, short_way

# The radius of a body on the segments where it is not there.
ABSENT = -np.inf


@dataclass(frozen=True, eq=False)
class Body:
    """A place in its motion is a segment and the fraction `u` of the way along it.

    `t` and `path` (the end effector) have a value for each corner; `radius`, `yaw` and `turn` have
    one for each segment. The core is the end effector alone, or the segment to it from `base`, or
    `outline` about it.
    """

    t: Floats
    path: Points
    radius: Floats
    base: complex | None = None
    outline: Points | None = None
    yaw: Floats | None = None
    turn: Floats | None = None

    @property
    def is_disc(self) -> bool:
        return self.base is None and self.outline is None

    @cached_property
    def instants(self) -> Indices:
        """The segments that take no time."""
        return np.flatnonzero(self.t[1:] == self.t[:-1])

    def segment_at(self, t: Floats) -> Indices:
        return np.minimum(np.searchsorted(self.t, t, "right"), len(self.radius)) - 1

    def segments_touching(self, start: Floats, end: Floats) -> tuple[Indices, Indices]:
        """For each closed interval of time, the range of segments that meet it."""
        return np.searchsorted(self.t[1:], start), np.searchsorted(self.t[:-1], end, "right")

    def fraction(self, segment: Indices, t: Floats) -> Floats:
        start = self.t[segment]
        return ratio(t - start, self.t[segment + 1] - start)

    def time(self, segment: Indices, u: Floats) -> Floats:
        return between(self.t[segment], self.t[segment + 1], u)

    def step(self, segment: Indices) -> Points:
        return self.path[segment + 1] - self.path[segment]

    def position(self, segment: Indices, u: Floats) -> Points:
        start = self.path[segment]
        return start + u * (self.path[segment + 1] - start)

    def core(self, segment: Indices, u: Floats) -> Points:
        """The core's corners, a row for each place. An arm's tool end comes last."""
        position = self.position(segment, u)[:, None]
        if self.base is not None:
            return np.concatenate([np.full_like(position, self.base), position], axis=1)
        if self.outline is None:
            return position
        if self.yaw is None or self.turn is None:
            return position + self.outline
        heading: Points = np.exp(1j * (self.yaw[segment] + u * self.turn[segment]))
        return position + heading[:, None] * self.outline

    def movement(self, segment: Indices, du: Floats) -> tuple[Points, Floats]:
        """Over a fraction `du`: how the core shifts whole, and the most any point moves besides."""
        shift = self.step(segment) * du
        if self.base is not None:
            return np.zeros_like(shift), np.abs(shift)
        return shift, self._extent * self._angle(segment, du)

    def bulge(self, segment: Indices, du: Floats) -> Floats:
        """How far turning takes a corner from the straight line, over a fraction `du`."""
        return self._extent * self._angle(segment, du) ** 2 / 8

    def bounds(self, first: Indices, stop: Indices) -> Floats:
        """Bounds on ranges of segments, as rows: max x, max y, max −x, max −y and max radius."""
        return range_max(self.segment_bounds, first, stop)

    @cached_property
    def segment_bounds(self) -> Floats:
        every, whole = np.arange(len(self.radius)), np.ones(len(self.radius))
        ends = np.concatenate([self.core(every, 0 * whole).T, self.core(every, whole).T])
        bulge = self.bulge(every, whole)
        sides = (ends.real, ends.imag, -ends.real, -ends.imag)
        return np.stack([*(side.max(axis=0) + bulge for side in sides), self.radius])

    @cached_property
    def _extent(self) -> float:
        return 0.0 if self.outline is None else float(np.abs(self.outline).max())

    def _angle(self, segment: Indices, du: Floats) -> Floats:
        return np.zeros(len(segment)) if self.turn is None else np.abs(self.turn[segment] * du)


def clearance_floor(a: Floats, b: Floats) -> Floats:
    """A clearance that bodies within these bounds keep. Where the boxes overlap there is none."""
    dx = np.maximum(-a[2] - b[0], -b[2] - a[0])
    dy = np.maximum(-a[3] - b[1], -b[3] - a[1])
    apart = np.hypot(np.maximum(dx, 0), np.maximum(dy, 0))
    floor: Floats = apart + np.minimum(np.maximum(dx, dy), 0) - a[4] - b[4]
    return floor


def robot_bodies(cell: Cell, motion: Motion, start_s: float, end_s: float) -> list[Body]:
    """The parts of a robot's footprint over a span of time. Its disc comes first."""
    robot = cell.robot(motion.robot)
    t, path, yaw, margin = _segments(motion, start_s, end_s, robot.margin(0.0))
    turn = short_way(np.diff(yaw))
    # Nothing says which way a tool turns in no time, so it counts at every yaw.
    oriented = np.isfinite(turn) & ((t[1:] > t[:-1]) | (turn == 0))
    radius = cell.radius(robot)
    disc = Body(t, path, margin + np.where(oriented, radius, max(radius, robot.tool_radius)))
    bodies = [disc]
    if robot.arm_width and robot.base:
        bodies.append(Body(t, path, margin + robot.arm_width / 2, base=complex(*robot.base)))
    if robot.tool and robot.tool_radius > radius and oriented.any():
        tool = Body(
            t,
            path,
            np.where(oriented, margin, ABSENT),
            yaw=np.where(oriented, yaw[:-1], 0.0),
            turn=np.where(oriented, turn, 0.0),
        )
        bodies += [replace(tool, outline=part) for part in convex_parts(robot.tool)]
    return bodies


def zone_bodies(zone: Zone, start_s: float, end_s: float) -> list[Body]:
    t, origin = np.array([start_s, end_s], dtype=float), np.zeros(2, dtype=complex)
    return [Body(t, origin, np.zeros(1), outline=part) for part in convex_parts(zone.polygon)]


def _segments(
    motion: Motion, start_s: float, end_s: float, rest_margin: float
) -> tuple[Floats, Points, Floats, Floats]:
    """Times, path, yaws and margins of at least one segment, less the corners that add nothing."""
    motion = motion.during(start_s, end_s, rest_margin)
    t, path = motion.t, motion.x + 1j * motion.y
    yaw = np.full(len(t), np.nan) if motion.yaw is None else motion.yaw
    margin = np.full(len(t) - 1, rest_margin) if motion.margin is None else motion.margin
    if len(t) == 1:
        return t.repeat(2), path.repeat(2), yaw.repeat(2), np.array([rest_margin])
    same_yaw = (yaw[1:] == yaw[:-1]) | (np.isnan(yaw[1:]) & np.isnan(yaw[:-1]))
    grows = np.diff(margin, prepend=-np.inf) > 0
    needed: Flags = (t[1:] > t[:-1]) | (path[1:] != path[:-1]) | ~same_yaw | grows
    corners = np.append(True, needed)
    return t[corners], path[corners], yaw[corners], margin[needed]
