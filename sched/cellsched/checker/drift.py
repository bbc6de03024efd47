"""The least difference in time at which two segments of motion conflict.

A conflict is a place on each segment where the bodies would be too close, whenever each got there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cellsched.checker import discs
from cellsched.checker.arrays import Flags, Floats, Indices, cross, join, ratio, take
from cellsched.checker.bodies import Body
from cellsched.checker.convex import separation, signed_distance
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
    """Conflicts among which the least lag is sure to be, if the discs never meet on time.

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

    def least_lag(self, a: Body, b: Body) -> Floats:
        return np.abs(lag(a, b, self.soonest(a, b)))

    def soonest(self, a: Body, b: Body) -> Places:
        """The place in each where the lag is least."""
        i, u, j, v, du, dv = self
        spread_s = du * (a.t[i + 1] - a.t[i]) + dv * (b.t[j + 1] - b.t[j])
        toward = ratio(lag(a, b, self.middles), spread_s).clip(-1, 1)
        return Places(i, u - toward * du, j, v + toward * dv)


def refine(a: Body, b: Body, patches: Patches, limits: Limits) -> tuple[Patches, Patches, Places]:
    """Sort patches of any shapes: those that count as conflicts all over, the halves of those
    still in doubt, and middles seen to conflict. The rest are clear."""
    i, u, j, v, du, dv = patches
    distance, direction = signed_distance(a.core(i, u), b.core(j, v))
    ends_a = np.concatenate([a.core(i, u - du), a.core(i, u + du)], axis=1)
    ends_b = np.concatenate([b.core(j, v - dv), b.core(j, v + dv)], axis=1)
    low = separation(ends_a, ends_b, direction) - a.bulge(i, 2 * du) - b.bulge(j, 2 * dv)
    travel_a, travel_b = _travel(a, i, du), _travel(b, j, dv)
    travel, radii = travel_a + travel_b, a.radius[i] + b.radius[j]

    def too_close(distance: Floats) -> Flags:
        return limits.clearance(distance, radii) < limits.least

    doubtful = too_close(low)
    settled = too_close(distance + travel) | (travel <= limits.coarse / 2)
    halves = _halves(
        take(patches, doubtful & ~settled), (travel_a >= travel_b)[doubtful & ~settled]
    )
    return (
        take(patches, doubtful & settled),
        join(list(halves)),
        take(patches.middles, too_close(distance)),
    )


def _travel(body: Body, segment: Indices, du: Floats) -> Floats:
    shift, bend = body.movement(segment, du)
    return np.abs(shift) + bend


def _halves(patches: Patches, along_u: Flags) -> Iterator[Patches]:
    i, u, j, v, du, dv = patches
    du, dv = np.where(along_u, du / 2, du), np.where(along_u, dv, dv / 2)
    for sign in (-1, 1):
        yield Patches(i, u + sign * du * along_u, j, v + sign * dv * ~along_u, du, dv)
