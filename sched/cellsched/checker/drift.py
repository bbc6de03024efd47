"""The least difference in time at which two segments of motion conflict.

A conflict is a place on each segment where the bodies would be too close, whenever each got there.
"""

from typing import NamedTuple

import numpy as np

from cellsched.checker import discs
from cellsched.checker.arrays import Flags, Floats, Indices, cross, dot, join, ratio, take
from cellsched.checker.bodies import Body
from cellsched.checker.convex import signed_distance
from cellsched.checker.sweep import Limits


class Places(NamedTuple):
    """Fraction `u` of one body's segment `a`, and fraction `v` of the other's segment `b`."""

    a: Indices
    u: Floats
    b: Indices
    v: Floats


def lag(a: Body, b: Body, places: Places) -> Floats:
    """How much later `a` is at its place than `b`. Subtracts first, for large times."""
    i, u, j, v = places
    return (a.t[i] - b.t[j]) + u * (a.t[i + 1] - a.t[i]) - v * (b.t[j + 1] - b.t[j])


def disc_conflicts(a: Body, b: Body, i: Indices, j: Indices, limits: Limits) -> Places:
    """Conflicts among which the least lag is sure to be, if steady discs never meet on time.

    The conflicts of two segments fill an ellipse in (u, v), cut off by the unit square. The lag is
    linear in both, so it is least where the ellipse meets a side or touches a line of equal lag.
    """
    offset, p, q = a.path[i] - b.path[j], a.step(i), b.step(j)
    radius = a.radius[i] + b.radius[j] + limits.least
    found = []
    for side in (np.zeros(len(i)), np.ones(len(i))):
        hit, *ends = discs.inside(offset - side * q, p, radius)
        found += [take(Places(i, u, j, side), hit) for u in ends]
        hit, *ends = discs.inside(offset + side * p, -q, radius)
        found += [take(Places(i, side, j, v), hit) for v in ends]
    relative = p * (b.t[j + 1] - b.t[j]) - q * (a.t[i + 1] - a.t[i])
    normal, area = 1j * relative * ratio(radius, np.abs(relative)), cross(p, q)
    for touch in (normal - offset, -normal - offset):
        u, v = ratio(cross(touch, q), area), ratio(cross(touch, p), area)
        hit = (area != 0) & (u >= 0) & (u <= 1) & (v >= 0) & (v <= 1)
        found.append(take(Places(i, u, j, v), hit))
    return join(found)


class Patches(NamedTuple):
    """Rectangles of places, by their middles and half their sides."""

    a: Indices
    u: Floats
    b: Indices
    v: Floats
    du: Floats
    dv: Floats

    @classmethod
    def whole(cls, i: Indices, j: Indices) -> "Patches":
        half = np.full(len(i), 0.5)
        return cls(i, half, j, half, half, half)

    @property
    def middles(self) -> Places:
        return Places(*self[:4])

    def halved(self, along_u: Flags) -> "Patches":
        i, u, j, v, du, dv = self
        du, dv = np.where(along_u, du / 2, du), np.where(along_u, dv, dv / 2)
        u_step, v_step = du * along_u, dv * ~along_u
        return join([Patches(i, u + k * u_step, j, v + k * v_step, du, dv) for k in (-1, 1)])


class Survey(NamedTuple):
    """What is known of patches. No conflict in one has less lag than its `floor_s`.

    One that is `settled` counts as having a conflict with that lag, near its `soonest` place: it
    conflicts all over, or is smaller than the tolerance. The others are to be halved `along_u` or
    else along v.
    """

    floor_s: Floats
    middle_conflicts: Flags
    settled: Flags
    along_u: Flags
    soonest: Places


class _Plane(NamedTuple):
    """A linear function on patches: its value in the middle, and its rise to each side."""

    middle: Floats
    along_u: Floats
    along_v: Floats

    def negated(self) -> "_Plane":
        return _Plane(-self.middle, -self.along_u, -self.along_v)


def survey(a: Body, b: Body, patches: Patches, limits: Limits) -> Survey:
    """Bound the conflicts of any shapes."""
    i, u, j, v, du, dv = patches
    distance, direction = signed_distance(a.core(i, u), b.core(j, v))
    needed = a.radius[i] + b.radius[j] + limits.least
    # Along a fixed direction, a shape's nearest corner stays beyond the line between its two ends.
    a0, a1 = (dot(a.core(i, u + d), direction[:, None]).min(axis=1) for d in (-du, du))
    b0, b1 = (dot(b.core(j, v + d), direction[:, None]).max(axis=1) for d in (-dv, dv))
    astray = a.bulge(i, 2 * du) + a.lead(i, 2 * du) + b.bulge(j, 2 * dv) + b.lead(j, 2 * dv)
    spare = (a0 + a1 - b0 - b1) / 2 - astray - needed
    room = _Plane(spare, (a1 - a0) / 2, (b0 - b1) / 2)
    late = _Plane(
        lag(a, b, patches.middles), du * (a.t[i + 1] - a.t[i]), dv * (b.t[j] - b.t[j + 1])
    )
    floor_s = np.maximum(_least(late, room), _least(late.negated(), room)).clip(0)
    floor_s[room.middle >= np.abs(room.along_u) + np.abs(room.along_v)] = np.inf

    travel_a, travel_b = _travel(a, i, u, du), _travel(b, j, v, dv)
    settled = (distance + travel_a + travel_b < needed) | (travel_a + travel_b <= limits.coarse / 2)
    toward = ratio(late.middle, late.along_u - late.along_v).clip(-1, 1)
    soonest = Places(i, u - toward * du, j, v + toward * dv)
    return Survey(floor_s, distance < needed, settled, travel_a >= travel_b, soonest)


def _least(value: _Plane, room: _Plane) -> Floats:
    """The least `value` on the part of each patch where `room` is negative.

    That is a linear programme. Its dual is greatest at a multiplier that cancels a slope, or at 0.
    """
    cancelling = [-ratio(value.along_u, room.along_u), -ratio(value.along_v, room.along_v)]
    weight = np.array([np.zeros(len(value.middle)), *cancelling]).clip(0, 1e9)
    middle, along_u, along_v = (
        own + weight * other for own, other in zip(value, room, strict=True)
    )
    least: Floats = (middle - np.abs(along_u) - np.abs(along_v)).max(axis=0)
    return least


def _travel(body: Body, segment: Indices, u: Floats, du: Floats) -> Floats:
    """The furthest that any point of the body gets from where it is at `u`."""
    shift, bend = body.movement(segment, u - du, u + du)
    return (np.abs(shift) + bend) / 2 + body.lead(segment, 2 * du)
