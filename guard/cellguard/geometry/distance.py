"""Distances between bare shapes, at rest and in motion. Every number must already be finite."""

import math
from collections.abc import Callable

import numpy as np
import shapely
from shapely import Geometry

MAX_EVALUATIONS = 1000


def closest_approach(x0: float, y0: float, x1: float, y1: float) -> float:
    """The least distance from the origin of a point that moves from (x0, y0) to (x1, y1).

    Given the offset between two points before and after they move steadily, this is how close they
    come.

    >>> closest_approach(-1.0, 0.5, 1.0, 0.5)
    0.5
    >>> closest_approach(3.0, 4.0, 3.0, 4.0)
    5.0
    """
    dx, dy = x1 - x0, y1 - y0
    if x0 * dx + y0 * dy >= 0:
        return math.hypot(x0, y0)
    if x1 * dx + y1 * dy <= 0:
        return math.hypot(x1, y1)
    return abs(x0 * dy - y0 * dx) / math.hypot(dx, dy)


def signed_distance(first: Geometry, second: Geometry) -> float:
    """The distance between two points, segments or polygons; if they overlap, minus the depth.

    The depth is exact for a point and for convex shapes. Others get that of their convex hulls,
    which is never less.

    >>> signed_distance(shapely.Point(3, 1), shapely.box(0, 0, 2, 2))
    1.0
    >>> signed_distance(shapely.Point(1.5, 1), shapely.box(0, 0, 2, 2))
    -0.5
    """
    if (distance := float(shapely.distance(first, second))) > 0:
        return distance
    for point, other in ((first, second), (second, first)):
        if isinstance(point, shapely.Point):
            return -point.distance(other.exterior) if isinstance(other, shapely.Polygon) else 0.0
    # Convex shapes overlap by as much as the origin lies inside the set of their differences.
    own, others = (shapely.get_coordinates(shapely.convex_hull(s)) for s in (first, second))
    differences = (own[:, np.newaxis] - others).reshape(-1, 2)
    return signed_distance(shapely.Point(0, 0), shapely.MultiPoint(differences).convex_hull)


def least_value(value_at: Callable[[float], float], slope: float, tolerance: float) -> float:
    """The least value on [0, 1] of a function that changes no faster than `slope`.

    The sign is what counts. The result is negative whenever the function is, anywhere. It is
    negative otherwise only if the function comes within `tolerance` of zero, or if
    `MAX_EVALUATIONS` could not prove it positive. A positive result is at most twice the truth,
    plus `tolerance`.

    >>> least_value(lambda share: abs(share - 0.3) - 0.001, slope=1.0, tolerance=1e-6) < 0
    True
    """
    first = value_at(0.0)
    last = value_at(1.0) if slope else first
    seen = proven = min(first, last)
    spans = [(0.0, first, 1.0, last)]
    evaluations = 0
    while spans and seen >= 0:
        start, at_start, end, at_end = spans.pop()
        bound = (at_start + at_end - slope * (end - start)) / 2
        if bound >= seen - max(tolerance, seen / 2) or evaluations == MAX_EVALUATIONS:
            proven = min(proven, bound)
            continue
        middle = (start + end) / 2
        at_middle = value_at(middle)
        evaluations += 1
        seen = min(seen, at_middle)
        spans += [(start, at_start, middle, at_middle), (middle, at_middle, end, at_end)]
    return proven if proven < 0 <= seen else seen
