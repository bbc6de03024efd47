"""Convex shapes: a point, a segment, or a polygon with its corners anticlockwise.

A point is a complex number, x + iy. An axis is a point at distance 1 from the origin.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Corners = Sequence[complex]

_MOST_STEPS = 64
_PRECISION = 1e-12


def closest_approach(start: complex, end: complex) -> complex:
    """The point of a segment that is nearest to the origin.

    Given the offset between two points before and after they move steadily, this is their offset
    when they are closest.

    >>> closest_approach(-1 + 0.5j, 1 + 0.5j), closest_approach(3 + 4j, 3 + 4j)
    (0.5j, (3+4j))
    """
    step = end - start
    if not step or (share := -(start / step).real) <= 0:
        return start
    # Built square to the segment, so that its direction is right however short it is.
    return end if share >= 1 else (start / step).imag * step * 1j


def front(corners: Corners, axis: complex) -> float:
    """How far a shape reaches along an axis."""
    turn, furthest = axis.conjugate(), -math.inf
    for corner in corners:
        if (along := (corner * turn).real) > furthest:
            furthest = along
    return furthest


def gap_along(one: Corners, other: Corners, axis: complex) -> float:
    """How far `other` lies beyond `one` along an axis. Their distance is never less."""
    return -front(other, -axis) - front(one, axis)


def separating_axis(one: Corners, other: Corners) -> complex | None:
    """The axis along which `other` is furthest beyond `one`; None if they touch.

    This is the algorithm of Gilbert, Johnson and Keerthi: it walks through the differences of the
    two shapes' points toward the origin. Rounding may spoil the axis, but never a `gap_along` it.

    >>> separating_axis([0j, 2 + 0j], [1 + 3j]), separating_axis([-1 + 0j, 1 + 0j], [-1j, 1j])
    (1j, None)
    """
    nearest = first = second = other[0] - one[0]
    for _ in range(_MOST_STEPS):
        if not nearest:
            return None
        axis = nearest / abs(nearest)
        third = _furthest(other, -axis) - _furthest(one, axis)
        if ((nearest - third) * axis.conjugate()).real <= _PRECISION * abs(third):
            break
        if _holds_origin(first, second, third):
            return None
        by_first, by_second = closest_approach(first, third), closest_approach(second, third)
        nearest, first = (
            (by_first, first) if abs(by_first) < abs(by_second) else (by_second, second)
        )
        second = third
    return axis


def differences(one: Corners, other: Corners) -> NDArray[np.complex128]:
    """The corners of the shape that holds every point of `one` less every point of `other`.

    `other` overlaps `one` when it is moved by any point inside that shape.
    """
    start, steps = 0j, []
    for corners in (np.array(one, dtype=complex), -np.array(other, dtype=complex)):
        edges = np.concatenate([corners[1:], corners[:1]]) - corners
        start += corners[np.angle(edges).argmin()]
        steps.append(edges[edges != 0])
    edges = np.concatenate(steps)
    return np.concatenate([[start], edges[np.angle(edges).argsort()]]).cumsum()


def shallowest_axis(one: Corners, other: Corners) -> complex:
    """For shapes that touch, the axis along which they overlap least."""
    corners = differences(one, other)
    edges = np.diff(corners)
    if not len(kept := np.flatnonzero(edges)):
        return 1 + 0j
    outward = -1j * edges[kept] / np.abs(edges[kept])
    return complex(outward[(corners[kept] * outward.conj()).real.argmin()])


def _furthest(corners: Corners, axis: complex) -> complex:
    turn, furthest, found = axis.conjugate(), -math.inf, 0j
    for corner in corners:
        if (along := (corner * turn).real) > furthest:
            furthest, found = along, corner
    return found


def _holds_origin(a: complex, b: complex, c: complex) -> bool:
    ab, bc, ca = (a.conjugate() * b).imag, (b.conjugate() * c).imag, (c.conjugate() * a).imag
    return (ab > 0 and bc >= 0 and ca >= 0) or (ab < 0 and bc <= 0 and ca <= 0)
