"""Footprints and zones as moving convex parts, each a core shape plus a radius."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cellguard.cell import Cell, Zone
from cellsched.checker.arrays import Flags, Floats, Indices, Points, between, range_max, ratio
from cellsched.checker.convex import convex_parts
from cellsched.checker.motion import Motion, bases, ease, eased, short_way, with_carriage

# The radius of a body on the segments where it is not there.
ABSENT = -np.inf


@dataclass(frozen=True, eq=False)
class Body:
    """A place in its motion is a segment and the fraction `u` of its time.

    `t`, `path` (the end effector) and `base` have a value for each corner, and the other arrays one
    for each segment. The core is the end effector alone, or the segment to it from `base`, or
    `outline` about it. `margin` is the part of `radius` by which the footprint has grown.
    """

    t: Floats
    path: Points
    radius: Floats
    margin: Floats
    ease: Floats | None = None
    base: Points | None = None
    outline: Points | None = None
    yaw: Floats | None = None
    turn: Floats | None = None

    @property
    def is_disc(self) -> bool:
        return self.base is None and self.outline is None

    def is_steady(self, segment: Indices) -> Flags:
        """Whether the speed is constant on each segment."""
        return np.ones(len(segment), dtype=bool) if self.ease is None else self.ease[segment] == 0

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
        return self._along(self.path, segment, u)

    def core(self, segment: Indices, u: Floats) -> Points:
        """The core's corners, a row for each place. An arm's tool end comes last."""
        position = self.position(segment, u)[:, None]
        if self.base is not None:
            return np.concatenate([self._along(self.base, segment, u)[:, None], position], axis=1)
        if self.outline is None:
            return position
        if self.yaw is None or self.turn is None:
            return position + self.outline
        heading: Points = np.exp(1j * (self.yaw[segment] + u * self.turn[segment]))
        return position + heading[:, None] * self.outline

    def movement(self, segment: Indices, u0: Floats, u1: Floats) -> tuple[Points, Floats]:
        """From `u0` to `u1`: how the core shifts whole, and the most any point moves besides."""
        way = self._way(segment, u1) - self._way(segment, u0)
        shift = self.step(segment) * way
        if self.base is not None:
            carried = (self.base[segment + 1] - self.base[segment]) * way
            return carried, np.abs(shift - carried)
        return shift, self._extent * self._angle(segment, u1 - u0)

    def bulge(self, segment: Indices, du: Floats) -> Floats:
        """How far turning takes a corner from the straight line, over a fraction `du`."""
        return self._extent * self._angle(segment, du) ** 2 / 8

    def lead(self, segment: Indices, du: Floats) -> Floats:
        """How far easing takes the core from where a steady speed would, over a fraction `du`."""
        if self.ease is None:
            return np.zeros(len(segment))
        length = np.abs(self.step(segment))
        if self.base is not None:
            length = np.maximum(length, np.abs(self.base[segment + 1] - self.base[segment]))
        lead: Floats = length * np.abs(self.ease[segment]) * du**2 / 4
        return lead

    def bounds(self, first: Indices, stop: Indices) -> Floats:
        """`segment_bounds` over ranges of segments."""
        return range_max(self.segment_bounds(), first, stop)

    def segment_bounds(self) -> Floats:
        """As rows: max radius, then max x, y, −x and −y. An arm has those of its tip, then base."""
        if self.outline is None:
            ends = [self.path] if self.base is None else [self.path, self.base]
            sides = [side for end in ends for side in (end.real, end.imag, -end.real, -end.imag)]
            return np.stack([self.radius, *(np.maximum(side[:-1], side[1:]) for side in sides)])
        every, whole = np.arange(len(self.radius)), np.ones(len(self.radius))
        corners = np.concatenate([self.core(every, 0 * whole).T, self.core(every, whole).T])
        bulge = self.bulge(every, whole)
        sides = [corners.real, corners.imag, -corners.real, -corners.imag]
        return np.stack([self.radius, *(side.max(axis=0) + bulge for side in sides)])

    @cached_property
    def _extent(self) -> float:
        return 0.0 if self.outline is None else float(np.abs(self.outline).max())

    def _angle(self, segment: Indices, du: Floats) -> Floats:
        return np.zeros(len(segment)) if self.turn is None else np.abs(self.turn[segment] * du)

    def _way(self, segment: Indices, u: Floats) -> Floats:
        return u if self.ease is None else eased(u, self.ease[segment])

    def _along(self, corners: Points, segment: Indices, u: Floats) -> Points:
        start = corners[segment]
        return start + self._way(segment, u) * (corners[segment + 1] - start)


def robot_bodies(
    cell: Cell, motion: Motion, start_s: float, end_s: float, *, aged: bool = False
) -> list[Body]:
    """The parts of a robot's footprint over a span of time. Its disc comes first.

    `aged` adds the motion's `age_margin`.
    """
    robot = cell.robot(motion.robot)
    motion = _segments(with_carriage(motion, robot), start_s, end_s, robot.margin(0.0))
    t, margin = motion.t, motion.margin
    assert margin is not None
    if aged and motion.age_margin is not None:
        margin = margin + motion.age_margin
    yaw = np.full(len(t), np.nan) if motion.yaw is None else motion.yaw
    turn = short_way(np.diff(yaw))
    # Nothing says which way a tool turns in no time, so it counts at every yaw.
    oriented = np.isfinite(turn) & ((t[1:] > t[:-1]) | (turn == 0))
    radius = cell.radius(robot)
    disc = Body(
        t,
        motion.x + 1j * motion.y,
        margin + np.where(oriented, radius, max(radius, robot.tool_radius)),
        margin,
        None if motion.speed is None else ease(motion.speed[:-1], motion.speed[1:]),
    )
    bodies = [disc]
    if robot.arm_width:
        bodies.append(replace(disc, radius=margin + robot.arm_width / 2, base=bases(motion, robot)))
    if robot.tool and robot.tool_radius > radius and oriented.any():
        tool = replace(
            disc,
            radius=np.where(oriented, margin, ABSENT),
            yaw=np.where(oriented, yaw[:-1], 0.0),
            turn=np.where(oriented, turn, 0.0),
        )
        bodies += [replace(tool, outline=part) for part in convex_parts(robot.tool)]
    return bodies


def zone_bodies(zone: Zone, start_s: float, end_s: float) -> list[Body]:
    t, origin, zero = np.array([start_s, end_s], dtype=float), np.zeros(2, complex), np.zeros(1)
    return [Body(t, origin, zero, zero, outline=part) for part in convex_parts(zone.polygon)]


def _segments(motion: Motion, start_s: float, end_s: float, rest_margin: float) -> Motion:
    """At least one segment, each with a margin, less the corners that add nothing."""
    motion = motion.during(start_s, end_s, rest_margin)
    if len(motion.t) == 1:
        motion = replace(motion, margin=None, age_margin=None).picked(np.zeros(2, dtype=np.intp))
    margin = np.full(len(motion.t) - 1, rest_margin) if motion.margin is None else motion.margin
    needed: Flags = np.diff(margin, prepend=-np.inf) > 0
    for column in (motion.t, motion.x, motion.y, motion.yaw, motion.rail, motion.speed):
        if column is not None:
            unknown = np.isnan(column)
            needed |= (column[1:] != column[:-1]) & ~(unknown[1:] & unknown[:-1])
    motion = replace(motion, margin=margin)
    return motion if needed.all() else motion.picked(np.flatnonzero(np.append(True, needed)))
