"""A robot as the planners see it, and the room between two of them.

Points are complex numbers, which keeps the inner loops short and quick.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import shapely
from shapely.geometry.base import BaseGeometry

from cellguard.cell import Cell, Robot
from cellguard.errors import InputError

# Rounding in our own arithmetic: a gap this far below zero is still clear.
NOISE = 1e-11


@dataclass(frozen=True, slots=True)
class Body:
    """`radius` and `arm` (its half width, or None) hold every margin that applies at rest."""

    robot: Robot
    base: complex
    park: complex
    reach: float
    speed: float
    radius: float
    arm: float | None
    creep: float
    """The part of `radius` that is kept for braking, so that a robot can always move slowly."""
    braking: float
    """How much more room the robot takes at full speed."""

    @classmethod
    def of(cls, cell: Cell, robot: Robot, padding: float = 0.0, creep: float = 0.0) -> Self:
        if robot.base is None or robot.park is None or robot.reach is None or robot.speed is None:
            keys = [key for key in ("base", "reach", "park", "speed") if not getattr(robot, key)]
            raise InputError(
                f"robot {robot.name!r} has no {', '.join(keys)}; "
                "planning needs base, reach, park and speed for every robot"
            )
        braking = robot.margin(robot.speed) - robot.pose_error
        creep = min(creep, braking)
        grown = robot.pose_error + padding + creep
        return cls(
            robot,
            complex(*robot.base),
            complex(*robot.park),
            robot.reach,
            robot.speed,
            # Plans give no yaw, so a tool counts as the disc that holds it at every yaw.
            radius=max(cell.radius(robot), robot.tool_radius) + grown,
            arm=robot.arm_width / 2 + grown if robot.arm_width else None,
            creep=creep,
            braking=braking - creep,
        )

    @property
    def name(self) -> str:
        return self.robot.name

    @property
    def widest(self) -> float:
        return max(self.radius, self.arm or 0.0)

    def speed_within(self, room: float) -> float:
        """The highest speed whose braking margin fits into `room`."""
        if room >= self.braking:
            return self.speed
        allowed, reaction = max(room, 0.0) + self.creep, self.robot.reaction_s
        root = math.sqrt(reaction**2 + 2 * allowed / (self.robot.deceleration or math.inf))
        return 2 * allowed / (reaction + root)

    def sweep(self, a: complex, b: complex) -> list[tuple[BaseGeometry, float]]:
        """All that a straight move covers, as core shapes with their radii."""
        ends = [(a.real, a.imag), (b.real, b.imag)]
        parts: list[tuple[Any, float]]
        parts = [(shapely.points(ends[0]) if a == b else shapely.linestrings(ends), self.radius)]
        if self.arm is not None:
            fan = shapely.convex_hull(
                shapely.linestrings([*ends, (self.base.real, self.base.imag)])
            )
            parts.append((fan, self.arm))
        return parts


def gap(
    one: Body, a: complex, b: complex, other: Body, c: complex, d: complex, enough: float = 0.0
) -> float:
    """The least clearance between `one` anywhere from a to b and `other` anywhere from c to d.

    It is exact below `enough`; above, it may be too small.
    """
    # No part of a robot moves further than its tool does.
    at_least = standing_gap(one, b, other, d) - abs(b - a) - abs(d - c)
    if at_least >= enough or (a == b and c == d):
        return at_least
    if one.arm is None and other.arm is None:
        return _between(a, b, c, d) - one.radius - other.radius
    theirs = other.sweep(c, d)
    return min(
        float(shapely.distance(core, their_core)) - radius - their_radius
        for core, radius in one.sweep(a, b)
        for their_core, their_radius in theirs
    )


def standing_gap(one: Body, p: complex, other: Body, q: complex) -> float:
    """The clearance between two robots at rest."""
    least = abs(p - q) - one.radius - other.radius
    to_arm = to_other_arm = 0.0
    if one.arm is not None:
        to_arm = _to_segment(q, one.base, p)
        least = min(least, to_arm - one.arm - other.radius)
    if other.arm is not None:
        to_other_arm = _to_segment(p, other.base, q)
        least = min(least, to_other_arm - one.radius - other.arm)
    if one.arm is not None and other.arm is not None:
        if _cross(one.base, p, other.base, q):
            return min(least, -one.arm - other.arm)
        bases = _to_segment(one.base, other.base, q), _to_segment(other.base, one.base, p)
        least = min(least, min(to_arm, to_other_arm, *bases) - one.arm - other.arm)
    return least


def _to_segment(p: complex, a: complex, b: complex) -> float:
    if a != b and (along := ((p - a) / (b - a)).real) > 0:
        return abs(p - b) if along >= 1 else abs(p - a - along * (b - a))
    return abs(p - a)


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
