"""A robot as the planners see it, and the room between two of them.

Points are complex numbers, which keeps the inner loops short and quick.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from cellguard.cell import Cell, Robot, moves
from cellguard.errors import InputError
from cellsched.engine.pace import Pace
from cellsched.job import Floats

Points = NDArray[np.complex128]

# Rounding in our own arithmetic: a gap this far below zero is still clear.
NOISE = 1e-11
# Under this share of its speed a robot is slow, and may not stay so for long.
SLOW = 0.2


@dataclass(frozen=True, slots=True)
class Body:
    """`radius` and `arm` (its half width, or None) hold all the room that it needs at rest.

    On a `rail` the carriage keeps nearest to the tool, and `base` is where it is when parked.
    """

    robot: Robot
    base: complex
    rail: tuple[complex, complex] | None
    park: complex
    reach: float
    speed: float
    pace: Pace
    radius: float
    arm: float | None
    braking: float
    """How much more room the robot takes at full speed."""
    creep: float = 0.0
    """The part of `radius` that is kept for braking, so that a robot can always move slowly."""

    @classmethod
    def of(cls, cell: Cell, robot: Robot) -> Self:
        if not (robot.park and robot.reach and robot.speed):
            keys = [key for key in ("reach", "park", "speed") if not getattr(robot, key)]
            keys = keys if robot.base or robot.rail else ["base", *keys]
            raise InputError(
                f"robot {robot.name!r} has no {', '.join(keys)}; "
                "planning needs base (or rail), reach, park and speed for every robot"
            )
        base = robot.base_at(robot.rail_nearest(*robot.park))
        assert base is not None  # The cell file allows no reach without one.
        pace = Pace.of(cell, robot, robot.speed)
        return cls(
            robot,
            complex(*base),
            robot.rail and (complex(*robot.rail[0]), complex(*robot.rail[1])),
            complex(*robot.park),
            robot.reach,
            robot.speed,
            pace,
            # Plans give no yaw, so a tool counts as the disc that holds it at every yaw.
            radius=max(cell.radius(robot), robot.tool_radius) + pace.at_rest,
            arm=robot.arm_width / 2 + pace.at_rest if robot.arm_width else None,
            braking=pace.room_for(robot.speed),
        )

    def grown(self, padding: float, creep: float = 0.0) -> Self:
        creep = min(creep, self.braking)
        return replace(
            self,
            radius=self.radius + padding + creep,
            arm=self.arm and self.arm + padding + creep,
            braking=self.braking - creep,
            creep=self.creep + creep,
        )

    @property
    def name(self) -> str:
        return self.robot.name

    @property
    def widest(self) -> float:
        return max(self.radius, self.arm or 0.0)

    @property
    def mount(self) -> tuple[complex, complex]:
        """The ends of its rail, or its base twice."""
        return self.rail or (self.base, self.base)

    @property
    def changes_tools(self) -> bool:
        """Whether a tool change is a trip to the rack. Otherwise it is free."""
        return self.robot.tool_change is not None

    @property
    def rack(self) -> complex:
        change = self.robot.tool_change
        return complex(*change.at) if change and change.at else self.park

    @property
    def change_s(self) -> float:
        return self.robot.tool_change.seconds if self.robot.tool_change else 0.0

    @property
    def life(self) -> float:
        """How many tasks a cutter lasts for."""
        return (self.robot.tool_change and self.robot.tool_change.life) or math.inf

    @property
    def ease(self) -> float:
        """The room that it needs in order not to be slow."""
        return max(self.pace.room_for(SLOW * self.speed) - self.creep, 0.0)

    def base_at(self, place: complex) -> complex:
        if self.rail is None:
            return self.base
        first, last = self.rail
        return first + min(max(((place - first) / (last - first)).real, 0.0), 1.0) * (last - first)

    def carriages(self, places: Points) -> Floats:
        """How far along its rail the carriage is, with the tool at each place."""
        first, last = self.mount
        along = ((places - first) * (last - first).conjugate()).real / (abs(last - first) or 1.0)
        return np.clip(along, 0.0, abs(last - first))

    def bases_at(self, places: Points) -> Points:
        first, last = self.mount
        return first + self.carriages(places) * ((last - first) / (abs(last - first) or 1.0))

    def from_base(self, places: Points) -> Floats:
        return np.abs(places - self.bases_at(places))

    def seconds(self, length: float, speed: float | None = None) -> float:
        """How long a move takes from rest to rest, at full speed unless told."""
        return moves.least_seconds(length, speed or self.speed, self.robot.acceleration)

    def least_seconds(self, lengths: Floats) -> Floats:
        """`seconds` for many moves."""
        if (rate := self.robot.acceleration) is None:
            return lengths / self.speed
        peak = np.minimum(np.sqrt(lengths * rate), self.speed)
        return lengths / self.speed + peak / rate * (2 - peak / self.speed)

    def braking_for(self, length: float) -> float:
        """Like `braking`, for a move that may be too short to reach full speed."""
        if (rate := self.robot.acceleration) is None:
            return self.braking
        return max(self.pace.room_for(math.sqrt(length * rate)) - self.creep, 0.0)

    def speed_within(self, room: float) -> float:
        """The highest speed at which it needs no more than `room`."""
        if room >= self.braking:
            return self.speed
        return self.pace.speed_within(max(room, 0.0) + self.creep + NOISE)

    def sweep(self, a: complex, b: complex) -> list[tuple[BaseGeometry, float]]:
        """All that a straight move covers, as core shapes with their radii."""
        ends = [(a.real, a.imag), (b.real, b.imag)]
        parts: list[tuple[Any, float]]
        parts = [(shapely.points(ends[0]) if a == b else shapely.linestrings(ends), self.radius)]
        if self.arm is not None:
            bases = [(base.real, base.imag) for base in (self.base_at(b), self.base_at(a))]
            parts.append((shapely.convex_hull(shapely.linestrings(ends + bases)), self.arm))
        return parts


def gap(
    one: Body, a: complex, b: complex, other: Body, c: complex, d: complex, enough: float = 0.0
) -> float:
    """The least clearance between `one` anywhere from a to b and `other` anywhere from c to d.

    It is exact below `enough`; above, it may be too small.
    """
    # No part of a robot moves further than its tool does.
    at_end = standing_gap(one, b, other, d)
    at_least = at_end - abs(b - a) - abs(d - c)
    if at_least >= enough or (a == b and c == d):
        return at_least
    if one.arm is None and other.arm is None:
        return _between(a, b, c, d) - one.radius - other.radius
    if c == d:
        return min(at_end, standing_gap(one, a, other, c), _gap_in_passing(one, a, b, other, c))
    theirs = other.sweep(c, d)
    return min(
        float(shapely.distance(core, their_core)) - radius - their_radius
        for core, radius in one.sweep(a, b)
        for their_core, their_radius in theirs
    )


def _gap_in_passing(one: Body, a: complex, b: complex, other: Body, c: complex) -> float:
    """The clearance of a sweep between its two ends, several times quicker than by Shapely."""
    sides, least, base = [(a, b, one.widest)], math.inf, other.base_at(c)
    if one.arm is not None:
        start, end = one.base_at(a), one.base_at(b)
        triangles = [(start, a, b)]
        if start != end:
            sides += [(start, end, one.arm), (start, b, one.arm), (end, a, one.arm)]
            triangles += [(start, end, a), (start, end, b)]
        if any(_in_triangle(c, *corners) for corners in triangles):
            least = -one.arm - other.widest
    for p, q, width in sides:
        least = min(least, _to_segment(c, p, q) - width - other.radius)
        if other.arm is not None:
            least = min(least, _between(p, q, base, c) - width - other.arm)
    return least


def standing_gap(one: Body, p: complex, other: Body, q: complex) -> float:
    """The clearance between two robots at rest."""
    least = abs(p - q) - one.radius - other.radius
    if one.arm is None and other.arm is None:
        return least
    base, other_base = one.base_at(p), other.base_at(q)
    to_arm = to_other_arm = 0.0
    if one.arm is not None:
        to_arm = _to_segment(q, base, p)
        least = min(least, to_arm - one.arm - other.radius)
    if other.arm is not None:
        to_other_arm = _to_segment(p, other_base, q)
        least = min(least, to_other_arm - one.radius - other.arm)
    if one.arm is not None and other.arm is not None:
        if _cross(base, p, other_base, q):
            return min(least, -one.arm - other.arm)
        bases = _to_segment(base, other_base, q), _to_segment(other_base, base, p)
        least = min(least, min(to_arm, to_other_arm, *bases) - one.arm - other.arm)
    return least


def out_of_range(one: Body, other: Body) -> float:
    """How far apart the two stay at the least, wherever they go."""
    return _between(*one.mount, *other.mount) - one.reach - other.reach - one.widest - other.widest


def _to_segment(p: complex, a: complex, b: complex) -> float:
    if a != b and (along := ((p - a) / (b - a)).real) > 0:
        return abs(p - b) if along >= 1 else abs(p - a - along * (b - a))
    return abs(p - a)


def _in_triangle(p: complex, a: complex, b: complex, c: complex) -> bool:
    a, b, c = a - p, b - p, c - p
    first, second = (a.conjugate() * b).imag, (b.conjugate() * c).imag
    return first * second > 0 and first * (c.conjugate() * a).imag > 0


def _between(a: complex, b: complex, c: complex, d: complex) -> float:
    if c == d:
        return _to_segment(c, a, b)
    if _cross(a, b, c, d):
        return 0.0
    return min(
        _to_segment(a, c, d), _to_segment(b, c, d), _to_segment(c, a, b), _to_segment(d, a, b)
    )


def _cross(a: complex, b: complex, c: complex, d: complex) -> bool:
    """Whether each segment has its ends on opposite sides of the other."""
    ab, cd = (b - a).conjugate(), (d - c).conjugate()
    return (ab * (c - a)).imag * (ab * (d - a)).imag < 0 and (
        (cd * (a - c)).imag * (cd * (b - c)).imag < 0
    )
