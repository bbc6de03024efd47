"""Convex shapes, each a row of corners: one for a point, two for a segment, more for a polygon."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from cellsched.checker.arrays import Floats, Points, cross, dot

# Comparing two shapes costs the square of their corners, so larger polygons are cut up.
_MOST_CORNERS = 8


def separation(a: Points, b: Points, direction: Points) -> Floats:
    """How far `a` lies beyond `b` along a direction. For a unit one, at most their distance."""
    direction = direction[..., None]
    beyond: Floats = dot(a, direction).min(axis=-1) - dot(b, direction).max(axis=-1)
    return beyond


def signed_distance(a: Points, b: Points) -> tuple[Floats, Points]:
    """The distance between shapes, or minus their depth of overlap, and the way from `b` to `a`.

    It is their greatest separation, which lies along an edge's normal or from corner to corner.
    """
    rows = np.arange(len(a))
    offsets = (a[:, :, None] - b[:, None, :]).reshape(len(a), a.shape[1] * b.shape[1])
    candidates = [offsets[rows, dot(offsets, offsets).argmin(axis=1), None]]
    for shape in (a, b):
        if shape.shape[1] > 1:
            normals = 1j * (np.roll(shape, -1, axis=1) - shape)
            candidates += [normals, -normals] if shape.shape[1] > 2 else [normals]
    directions = np.concatenate(candidates, axis=1)
    directions[np.abs(directions) < 1e-100] = 1
    directions /= np.abs(directions)
    gaps = separation(a[:, None], b[:, None], directions)
    best = gaps.argmax(axis=1)
    return gaps[rows, best], directions[rows, best]


@lru_cache(maxsize=1024)
def convex_parts(polygon: tuple[tuple[float, float], ...]) -> tuple[Points, ...]:
    """Convex polygons that together are exactly this one: its triangles, merged if they can be."""
    triangles = shapely.constrained_delaunay_triangles(shapely.Polygon(polygon))
    left_of: dict[tuple[complex, complex], list[complex]] = {}
    for triangle in shapely.get_parts(shapely.orient_polygons(triangles)):
        part = [complex(x, y) for x, y in shapely.get_coordinates(triangle)[:3]]
        left_of.update(dict.fromkeys(_edges(part), part))
    for start, end in list(left_of):
        if (end, start) in left_of:
            merged = _from(left_of[start, end], end)[:-1] + _from(left_of[end, start], start)[:-1]
            if len(merged) <= _MOST_CORNERS and _is_convex(np.array(merged)):
                del left_of[start, end], left_of[end, start]
                left_of.update(dict.fromkeys(_edges(merged), merged))
    return tuple(np.array(part) for part in dict.fromkeys(map(tuple, left_of.values())))


def _edges(corners: Sequence[complex]) -> list[tuple[complex, complex]]:
    return list(zip(corners, [*corners[1:], corners[0]], strict=True))


def _from(corners: list[complex], first: complex) -> list[complex]:
    index = corners.index(first)
    return corners[index:] + corners[:index]


def _is_convex(corners: Points) -> bool:
    edges = np.roll(corners, -1) - corners
    return bool((cross(edges, np.roll(edges, -1)) >= 0).all())
